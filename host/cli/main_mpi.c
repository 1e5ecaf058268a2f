// lagswarm-mpi. Only requests for work cross the network: each rank saves its own batches beside the output.
#include "api/job.h"
#include "cli/cli.h"
#include "support/threads.h"
#include <mpi.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

enum { TAG_CLAIM, TAG_RANGE, TAG_GOODBYE };
static const double POLL_SECONDS = 0.0005; // blocking calls would spin, and take a core from the workers

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static int goodbyes;

static Range claim_from_leader(Claim claim) {
    Range range;
    pthread_mutex_lock(&turn);
    MPI_Send(&claim, sizeof claim, MPI_BYTE, 0, TAG_CLAIM, MPI_COMM_WORLD);
    for (int answered = 0; MPI_Iprobe(0, TAG_RANGE, MPI_COMM_WORLD, &answered, MPI_STATUS_IGNORE), !answered;)
        sleep_seconds(POLL_SECONDS / 5);
    MPI_Recv(&range, sizeof range, MPI_BYTE, 0, TAG_RANGE, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    pthread_mutex_unlock(&turn);
    return range;
}

// With no schedule, there is no more work.
static void answer_one(Schedule *schedule) {
    int waiting = 0;
    MPI_Status from;
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &waiting, &from);
    if (!waiting) {
        sleep_seconds(POLL_SECONDS);
        return;
    }
    Claim claim = {0};
    MPI_Recv(&claim, sizeof claim, MPI_BYTE, from.MPI_SOURCE, from.MPI_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    goodbyes += from.MPI_TAG == TAG_GOODBYE;
    if (from.MPI_TAG == TAG_GOODBYE) return;
    Range range = schedule ? schedule_claim(schedule, claim) : (Range){0};
    MPI_Send(&range, sizeof range, MPI_BYTE, from.MPI_SOURCE, TAG_RANGE, MPI_COMM_WORLD);
}

static void serve(Schedule *schedule, const atomic_bool *stop) {
    while (!*stop) answer_one(schedule);
}

// The ranks of a node split its GPUs, and the cores that they have in common.
static void share_node(Resources *resources) {
    MPI_Comm node;
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_rank(node, &resources->node_rank);
    MPI_Comm_size(node, &resources->node_ranks);
    cpu_set_t own, common, *all = calloc((size_t)resources->node_ranks, sizeof own);
    if (!all || sched_getaffinity(0, sizeof own, &own)) CPU_ZERO(&own);
    if (!all) MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    MPI_Allgather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, node);
    int sharers = 0, before = 0;
    EACH (rank, all ? resources->node_ranks : 0) {
        CPU_AND(&common, &own, &all[rank]);
        sharers += CPU_COUNT(&common) > 0;
        before += CPU_COUNT(&common) > 0 && rank < resources->node_rank;
    }
    resources->threads = MAX((usable_cores() + before) / MAX(sharers, 1), 1);
    free(all);
    MPI_Comm_free(&node);
}

int main(int count, char **words) {
    Team team = {.claim = claim_from_leader, .serve = serve};
    int level = 0;
    MPI_Init_thread(&count, &words, MPI_THREAD_SERIALIZED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &team.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &team.size);
    lagswarm_job *job = lagswarm_job_new();
    if (!job || level < MPI_THREAD_SERIALIZED) {
        fputs(job ? "lagswarm: this MPI library does not allow threads (MPI_THREAD_SERIALIZED)\n"
                  : "lagswarm: out of memory\n",
              stderr);
        return MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    }
    share_node(&job->options.resources);
    job->options.team = &team;
    int status = cli_run(job, count, words, team.rank, team.size);
    lagswarm_job_free(job);
    fflush(NULL);
    if (status) MPI_Abort(MPI_COMM_WORLD, status); // no rank is left waiting
    if (team.rank) MPI_Send(NULL, 0, MPI_BYTE, 0, TAG_GOODBYE, MPI_COMM_WORLD);
    while (!team.rank && goodbyes < team.size - 1) answer_one(NULL);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
