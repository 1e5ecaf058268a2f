// lagswarm-mpi. Ranks ask rank 0 for members, and send it their results.
#include "api/job.h"
#include "cli/cli.h"
#include "support/threads.h"
#include <mpi.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>

enum { TAG_CLAIM, TAG_RANGE, TAG_DELIVERY, TAG_GOODBYE };
static const double POLL_SECONDS = 0.0005; // blocking calls would spin, and take a core from the workers

static pthread_mutex_t turn = PTHREAD_MUTEX_INITIALIZER;
static int goodbyes;

static void wait_for(MPI_Request *request) {
    for (int done = 0; MPI_Test(request, &done, MPI_STATUS_IGNORE), !done;) sleep_seconds(POLL_SECONDS / 5);
}

static Range claim_from_leader(Claim claim) {
    Range range;
    MPI_Request answer;
    pthread_mutex_lock(&turn);
    MPI_Irecv(&range, sizeof range, MPI_BYTE, 0, TAG_RANGE, MPI_COMM_WORLD, &answer);
    MPI_Send(&claim, sizeof claim, MPI_BYTE, 0, TAG_CLAIM, MPI_COMM_WORLD);
    wait_for(&answer);
    pthread_mutex_unlock(&turn); // NOLINT(clang-analyzer-optin.mpi.MPI-Checker): it does not know MPI_Test
    return range;
}

static void send_to_leader(Values packed) {
    MPI_Request sending;
    pthread_mutex_lock(&turn);
    MPI_Isend(packed.at, (int)packed.count, MPI_DOUBLE, 0, TAG_DELIVERY, MPI_COMM_WORLD, &sending);
    wait_for(&sending);
    pthread_mutex_unlock(&turn); // NOLINT(clang-analyzer-optin.mpi.MPI-Checker)
}

// Returns false, after a pause, if no message is waiting.
static bool look(MPI_Status *from) {
    int waiting = 0;
    MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &waiting, from);
    if (!waiting)
        MPI_Iprobe(MPI_ANY_SOURCE, MPI_ANY_TAG, MPI_COMM_WORLD, &waiting, from); // the first may only fetch it
    if (!waiting) sleep_seconds(POLL_SECONDS);
    return waiting;
}

// With no schedule, there is no more work.
static void answer(const MPI_Status *from, Schedule *schedule) {
    Claim claim = {0};
    MPI_Recv(&claim, sizeof claim, MPI_BYTE, from->MPI_SOURCE, from->MPI_TAG, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    goodbyes += from->MPI_TAG == TAG_GOODBYE;
    if (from->MPI_TAG == TAG_GOODBYE) return;
    Range range = schedule ? schedule_claim(schedule, claim) : (Range){0};
    MPI_Send(&range, sizeof range, MPI_BYTE, from->MPI_SOURCE, TAG_RANGE, MPI_COMM_WORLD);
}

static void serve(Context *cx, const Service *service) {
    Values packed = {0};
    for (MPI_Status from; !*service->stop;) {
        if (!look(&from)) continue;
        if (from.MPI_TAG != TAG_DELIVERY) {
            answer(&from, service->schedule);
            continue;
        }
        int count = 0;
        MPI_Get_count(&from, MPI_DOUBLE, &count);
        MPI_Recv(values_resize(cx, &packed, (size_t)count), count, MPI_DOUBLE, from.MPI_SOURCE, TAG_DELIVERY,
                 MPI_COMM_WORLD, MPI_STATUS_IGNORE);
        service->receive(cx, service->data, packed);
    }
}

// A fit waits for these often and briefly, so the pauses start short.
static void wait_briefly(MPI_Request *request) {
    double since = seconds_now();
    for (int done = 0; MPI_Test(request, &done, MPI_STATUS_IGNORE), !done;)
        sleep_seconds(MIN((seconds_now() - since) / 16, POLL_SECONDS));
}

static void broadcast(Context *cx, Values *values) {
    int64_t count = (int64_t)values->count;
    MPI_Request request;
    MPI_Ibcast(&count, 1, MPI_INT64_T, 0, MPI_COMM_WORLD, &request);
    wait_briefly(&request);
    // NOLINTNEXTLINE(clang-analyzer-optin.mpi.MPI-Checker)
    MPI_Bcast(values_resize(cx, values, (size_t)count), (int)count, MPI_DOUBLE, 0, MPI_COMM_WORLD);
}

static void add_up(Values values) {
    int rank = 0;
    MPI_Request request;
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Ireduce(rank ? values.at : MPI_IN_PLACE, values.at, (int)values.count, MPI_DOUBLE, MPI_SUM, 0, MPI_COMM_WORLD,
                &request);
    wait_briefly(&request);
} // NOLINT(clang-analyzer-optin.mpi.MPI-Checker)

static void list_gpus(Context *cx, void *uuids) { *(Uuids *)uuids = cuda_uuids(cx); }

// The result lasts as long as the process.
static const Uuids *gather_gpus(MPI_Comm node, int ranks) {
    static Uuids *all;
    Context cx = {0};
    Uuids own = {0};
    context_try(&cx, list_gpus, &own);
    context_release(&cx, NULL);
    if (!(all = calloc((size_t)ranks, sizeof own))) MPI_Abort(MPI_COMM_WORLD, EXIT_FAILURE);
    MPI_Allgather(&own, sizeof own, MPI_BYTE, all, sizeof own, MPI_BYTE, node);
    return all;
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
    resources->node_gpus = gather_gpus(node, resources->node_ranks);
    free(all);
    MPI_Comm_free(&node);
}

// The tasks that a launcher says it has started, or 0.
static long launched_tasks(void) {
    static const char *const names[] = {"OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS"};
    EACH (i, LENGTH(names))
        if (environment(names[i])) return strtol(environment(names[i]), NULL, 10);
    return environment("SLURM_PROCID") && environment("SLURM_NTASKS") ? strtol(environment("SLURM_NTASKS"), NULL, 10)
                                                                      : 0;
}

// Open MPI would abort in MPI_Init, with a page about how it was built.
static bool lacks_process_manager(void) {
#ifdef OPEN_MPI
    return !environment("OMPI_COMM_WORLD_SIZE") && !environment("PMIX_RANK") && !environment("PMI_RANK");
#else
    return false;
#endif
}

static int refuse_lone_tasks(void) {
    fprintf(stderr,
            "lagswarm: %ld tasks were started, but each thinks that it is alone, since MPI does not join them. Under "
            "Slurm, use srun --mpi=pmix with Open MPI or --mpi=pmi2 with MPICH; elsewhere, use the mpirun of the MPI "
            "that lagswarm-mpi was built with\n",
            launched_tasks());
    return EXIT_USAGE;
}

int main(int count, char **words) {
    Team team = {
        .claim = claim_from_leader, .send = send_to_leader, .serve = serve, .broadcast = broadcast, .add_up = add_up};
    int level = 0;
    if (launched_tasks() > 1 && lacks_process_manager()) return refuse_lone_tasks();
    MPI_Init_thread(&count, &words, MPI_THREAD_SERIALIZED, &level);
    MPI_Comm_rank(MPI_COMM_WORLD, &team.rank);
    MPI_Comm_size(MPI_COMM_WORLD, &team.size);
    if (launched_tasks() > 1 && team.size == 1) return MPI_Finalize(), refuse_lone_tasks();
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
    for (MPI_Status from; !team.rank && goodbyes < team.size - 1;)
        if (look(&from)) answer(&from, NULL);
    MPI_Finalize();
    return EXIT_SUCCESS;
}
