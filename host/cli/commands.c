#include "cli/cli.h"
#include "output/destination.h"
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
} Session;

static void print_text(Context *cx, const Session *s) {
    size_t size = 0;
    const char *text = lagswarm_text(s->job, &size);
    terminal_clear();
    if (!s->silent && (fwrite(text, 1, size, stdout) != size || fflush(stdout)))
        fail(cx, LAGSWARM_FAILED, "cannot write to standard output: %s", strerror(errno));
}

static void require(Context *cx, const Session *s, lagswarm_status status) {
    if (status) fail(cx, status, "%s", lagswarm_error(s->job));
}

static void load_model(Context *cx, const Session *s) {
    require(cx, s, lagswarm_load_file(s->job, s->arguments.files[0]));
    EACH (i, s->arguments.assignment_count) require(cx, s, lagswarm_override(s->job, s->arguments.assignments[i]));
}

// An output in which every member failed still has a summary, which says how.
static void summarise(Context *cx, const Session *s, lagswarm_status status, const char *output) {
    const char *error = format(cx, "%s", lagswarm_error(s->job));
    if (status && status != LAGSWARM_ALL_FAILED) fail(cx, status, "%s", error);
    signals_release();
    if (!s->arguments.quiet && !s->silent) {
        require(cx, s, lagswarm_summary(s->job, output));
        print_text(cx, s);
    }
    if (status) fail(cx, status, "%s", error);
}

static void run(Context *cx, const Session *s) {
    const Arguments *a = &s->arguments;
    if (!a->output && (s->ranks || a->needs_output))
        fail(cx, LAGSWARM_BAD_INPUT, "%s needs -o OUT.nc", s->ranks ? "a run under MPI" : "a shard or a resumed run");
    load_model(cx, s);
    const char *output = a->output ? a->output : path_from(cx, folder_temporary(cx, NULL), "output.nc"),
               *checkpoints = format(cx, "%s.parts", output);
    const char *advice =
        a->output ? format(cx, "; finished batches are kept. To go on:\n%s", resume_command(cx, a, s->ranks)) : "";
    if (!a->output && !a->quiet)
        fprintf(stderr, "lagswarm: only the summary is printed; add -o OUT.nc to keep the results\n");
    signals_catch(s->silent ? "" : format(cx, "\nlagswarm: interrupted%s\n", advice));
    lagswarm_status status = lagswarm_run(s->job, output);
    if (!a->output) folder_remove(checkpoints);
    if (status == LAGSWARM_CANCELLED || (status == LAGSWARM_FAILED && path_exists(checkpoints) && !s->silent))
        fail(cx, status, "%s%s", lagswarm_error(s->job), advice);
    summarise(cx, s, status, output);
}

static void write_kernel(Context *cx, const Session *s) {
    const Arguments *a = &s->arguments;
    if (!a->output && same(a->emit, "cubin") && isatty(STDOUT_FILENO))
        fail(cx, LAGSWARM_BAD_INPUT, "a CUBIN is not text; add -o FILE");
    if (a->output) destination_check(cx, a->output, a->force);
    require(cx, s, lagswarm_kernel(s->job, a->emit));
    Piece kernel = {0};
    kernel.bytes = lagswarm_text(s->job, &kernel.size);
    if (a->output)
        file_publish(cx, a->output, &kernel, 1);
    else
        print_text(cx, s);
}

static void dispatch(Context *cx, void *data) {
    static const struct {
        const char *name;
        lagswarm_status (*call)(lagswarm_job *);
    } plain[] = {{"check", lagswarm_check},   {"equilibria", lagswarm_equilibria}, {"prepare", lagswarm_prepare},
                 {"models", lagswarm_models}, {"devices", lagswarm_devices},       {"selftest", lagswarm_selftest}};
    Session *s = data;
    Arguments *a = &s->arguments;
    a->files = NEW(cx, const char *, a->count);
    a->assignments = NEW(cx, const char *, a->count);
    if (a->count > 1 && same(a->words[1], "plot")) plot_command(cx, a->count, a->words);
    arguments_parse(cx, s->job, a);
    terminal_attach(s->job, a->quiet || same(a->command, "selftest"), s->silent);
    if (s->silent && (a->help || !same(a->command, "run"))) return;
    if (a->help)
        print_help();
    else if (same(a->command, "--version"))
        printf("lagswarm %s\n", lagswarm_version());
    else if (same(a->command, "run"))
        run(cx, s);
    else if (same(a->command, "merge")) {
        signals_catch("\nlagswarm: interrupted\n");
        summarise(cx, s, lagswarm_merge(s->job, a->files, a->file_count, a->output), a->output);
    } else if (same(a->command, "summary")) {
        require(cx, s, lagswarm_summary(s->job, a->files[0]));
        print_text(cx, s);
    } else {
        if (a->file_count) load_model(cx, s);
        if (same(a->command, "kernel")) write_kernel(cx, s);
        EACH (i, LENGTH(plain))
            if (same(a->command, plain[i].name)) {
                lagswarm_status status = plain[i].call(s->job);
                print_text(cx, s);
                require(cx, s, status);
            }
    }
}

int cli_run(lagswarm_job *job, int count, char **words, int rank, int ranks) {
    Context cx = {0};
    Session session = {.job = job, .arguments = {.count = count, .words = words}, .ranks = ranks, .silent = rank > 0};
    signal(SIGXFSZ, SIG_IGN); // a file size limit then gives an error, not death
    bool done = context_try(&cx, dispatch, &session);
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
