#include "cli/cli.h"
#include "output/storage/destination.h"
#include "support/files.h"
#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

typedef struct {
    lagswarm_job *job;
    Arguments arguments;
    int ranks;
    bool silent;
} Invocation;

static void print_text(Context *cx, const Invocation *call) {
    size_t size = 0;
    const char *text = lagswarm_text(call->job, &size);
    terminal_clear();
    if (!call->silent && (fwrite(text, 1, size, stdout) != size || fflush(stdout)))
        fail(cx, LAGSWARM_FAILED, "cannot write to standard output: %s", strerror(errno));
}

static void require(Context *cx, const Invocation *call, lagswarm_status status) {
    if (status) fail(cx, status, "%s", lagswarm_error(call->job));
}

static void load_model(Context *cx, const Invocation *call) {
    require(cx, call, lagswarm_load_file(call->job, call->arguments.files[0]));
    EACH (i, call->arguments.assignment_count)
        require(cx, call, lagswarm_override(call->job, call->arguments.assignments[i]));
}

// An output in which every member failed still has a summary, which says how.
static void summarise(Context *cx, const Invocation *call, lagswarm_status status, const char *output) {
    const char *error = format(cx, "%s", lagswarm_error(call->job));
    if (status && status != LAGSWARM_ALL_FAILED) fail(cx, status, "%s", error);
    signals_release();
    if (!call->arguments.quiet && !call->silent) {
        require(cx, call, lagswarm_summary(call->job, output));
        print_text(cx, call);
    }
    if (status) fail(cx, status, "%s", error);
}

static void run(Context *cx, const Invocation *call) {
    const Arguments *a = &call->arguments;
    if (!a->output && (call->ranks || a->needs_output))
        fail(cx, LAGSWARM_BAD_INPUT, "%s needs -o OUT.nc",
             call->ranks ? "a run under MPI" : "a shard or a resumed run");
    load_model(cx, call);
    const char *output = a->output ? a->output : path_from(cx, folder_temporary(cx, NULL), "output.nc"),
               *checkpoints = destination_folder(cx, output);
    const char *advice =
        a->output ? format(cx, "; finished batches are kept. To go on:\n%s", resume_command(cx, a, call->ranks)) : "";
    if (!a->output && !a->quiet)
        fprintf(stderr, "lagswarm: only the summary is printed; add -o OUT.nc to keep the results\n");
    signals_catch(call->silent ? "" : format(cx, "\nlagswarm: interrupted%s\n", advice));
    lagswarm_status status = (same(a->command, "fit") ? lagswarm_fit : lagswarm_run)(call->job, output);
    if (!a->output) folder_remove(checkpoints);
    if (status == LAGSWARM_CANCELLED || (status == LAGSWARM_FAILED && path_exists(checkpoints) && !call->silent))
        fail(cx, status, "%s%s", lagswarm_error(call->job), advice);
    summarise(cx, call, status, output);
}

static void write_kernel(Context *cx, const Invocation *call) {
    const Arguments *a = &call->arguments;
    if (!a->output && same(a->emit, "cubin") && isatty(STDOUT_FILENO))
        fail(cx, LAGSWARM_BAD_INPUT, "a CUBIN is not text; add -o FILE");
    if (a->output) destination_check(cx, a->output, a->force);
    require(cx, call, lagswarm_kernel(call->job, a->emit));
    Piece kernel = {0};
    kernel.bytes = lagswarm_text(call->job, &kernel.size);
    if (a->output)
        file_publish(cx, path_target(cx, a->output), &kernel, 1);
    else
        print_text(cx, call);
}

static void dispatch(Context *cx, void *data) {
    static const struct {
        const char *name;
        lagswarm_status (*call)(lagswarm_job *);
    } plain[] = {{"check", lagswarm_check},   {"equilibria", lagswarm_equilibria}, {"prepare", lagswarm_prepare},
                 {"models", lagswarm_models}, {"devices", lagswarm_devices},       {"selftest", lagswarm_selftest}};
    Invocation *call = data;
    Arguments *a = &call->arguments;
    a->files = NEW(cx, const char *, a->count);
    a->assignments = NEW(cx, const char *, a->count);
    static const char *const in_python[] = {"plot", "report", "import"};
    if (a->count > 1 && find_word(in_python, LENGTH(in_python), a->words[1]) >= 0)
        python_command(cx, a->count, a->words);
    arguments_parse(cx, call->job, a);
    terminal_attach(call->job, a->quiet || same(a->command, "selftest"), call->silent);
    bool computes = same(a->command, "run") || same(a->command, "fit");
    if (call->silent && (a->help || !computes)) return;
    if (a->help)
        print_help();
    else if (same(a->command, "--version"))
        printf("lagswarm %s\n", lagswarm_version());
    else if (computes)
        run(cx, call);
    else if (same(a->command, "merge")) {
        signals_catch("\nlagswarm: interrupted\n");
        summarise(cx, call, lagswarm_merge(call->job, a->files, a->file_count, a->output), a->output);
    } else if (same(a->command, "summary")) {
        require(cx, call, lagswarm_summary(call->job, a->files[0]));
        print_text(cx, call);
    } else {
        if (a->file_count) load_model(cx, call);
        if (same(a->command, "kernel")) write_kernel(cx, call);
        EACH (i, LENGTH(plain))
            if (same(a->command, plain[i].name)) {
                lagswarm_status status = plain[i].call(call->job);
                print_text(cx, call);
                require(cx, call, status);
            }
    }
}

int cli_run(lagswarm_job *job, int count, char **words, int rank, int ranks) {
    Context cx = {0};
    Invocation invocation = {
        .job = job, .arguments = {.count = count, .words = words}, .ranks = ranks, .silent = rank > 0};
    signal(SIGXFSZ, SIG_IGN); // a file size limit then gives an error, not death
    bool done = context_try(&cx, dispatch, &invocation);
    int caught = signals_release();
    terminal_clear();
    // Every rank meets the same bad input. Rank 0 reports it, and ends the job while the others wait.
    if (!done && rank && cx.status != LAGSWARM_FAILED) sleep_seconds(cx.status == LAGSWARM_CANCELLED ? 1 : 5);
    if (!done) fprintf(stderr, "lagswarm: %s%s\n", rank ? format(&cx, "rank %d: ", rank) : "", cx.message);
    context_release(&cx, NULL);
    return done                              ? EXIT_SUCCESS
           : cx.status == LAGSWARM_CANCELLED ? EXIT_SIGNALLED + caught
           : cx.status == LAGSWARM_BAD_INPUT ? EXIT_USAGE
                                             : EXIT_FAILURE;
}

int cli_leave(int status) {
    fflush(NULL);
    if (status == EXIT_FAILURE) _exit(status);
    return status;
}
