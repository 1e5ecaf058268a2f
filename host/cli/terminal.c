// Progress, notes and signals.
#include "backend/cache.h"
#include "cli/cli.h"
#include "support/text.h"
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

enum { BAR_WIDTH = 30, GRACE_SECONDS = 1 };

static volatile sig_atomic_t caught;
static const char *last_words;
static struct {
    bool quiet, silent, on_terminal, for_program, drawn, has_compiled;
    double started, last_drawn;
    int64_t done_at_start;
} display;

void terminal_clear(void) {
    if (display.drawn) fputs("\r\033[K", stderr);
    display.drawn = false;
}

static void show_note(const char *message, void *unused) {
    (void)unused;
    if (display.silent || (display.quiet && strncmp(message, "warning", strlen("warning")) != 0)) return;
    bool compiles = same(message, COMPILING_NOTE); // a model has a few kernels, and one note serves for all
    if (compiles && display.has_compiled) return;
    display.has_compiled = display.has_compiled || compiles;
    terminal_clear();
    fprintf(stderr, "lagswarm: %s\n", message);
    display.started = 0; // what came before, such as reading checkpoints, says nothing of the pace
}

static int show_progress(int64_t done, int64_t members, void *unused) {
    (void)unused;
    double now = seconds_now();
    if (!display.started) {
        display.started = display.last_drawn = now;
        display.done_at_start = done;
    }
    if (display.for_program && now - display.last_drawn >= 0.1) {
        fprintf(stderr, "progress %lld %lld\n", (long long)done, (long long)members);
        display.last_drawn = now;
    }
    if (display.quiet || display.silent || now - display.last_drawn < (display.on_terminal ? 0.1 : 60) || !members)
        return caught;
    display.last_drawn = now;
    double share = (double)done / (double)members,
           left = (now - display.started) * (double)(members - done) / (double)(done - display.done_at_start);
    char bar[BAR_WIDTH + 1] = {0};
    EACH (i, BAR_WIDTH) bar[i] = i < share * BAR_WIDTH ? '#' : '.';
    fprintf(stderr, "%s[%s] %3.0f%%", display.on_terminal ? "\r\033[K" : "", bar, 100 * share);
    if (done > display.done_at_start)
        fprintf(stderr, "  %d:%02d:%02d left", (int)(left / 3600), (int)(left / 60) % 60, (int)left % 60);
    display.drawn = display.on_terminal;
    if (!display.on_terminal) fputc('\n', stderr);
    return caught;
}

void terminal_attach(lagswarm_job *job, bool quiet, bool silent) {
    display.quiet = quiet;
    display.silent = silent;
    display.on_terminal = isatty(STDERR_FILENO);
    display.for_program = getenv("LAGSWARM_PROGRESS") && !silent;
    lagswarm_on_note(job, show_note, NULL);
    lagswarm_on_progress(job, show_progress, NULL);
}

static void on_signal(int number) {
    if (caught) return;
    caught = number;
    alarm(GRACE_SECONDS);
}

// A call that cannot be interrupted is still going. The checkpoints are safe, so there is no need to wait.
static void on_alarm(int number) {
    (void)number;
    ssize_t written = write(STDERR_FILENO, last_words, strlen(last_words));
    (void)written;
    _exit(EXIT_SIGNALLED + caught);
}

static void handle_stops(void (*handler)(int)) {
    static const int numbers[] = {SIGINT, SIGTERM, SIGUSR1};
    EACH (i, LENGTH(numbers))
        sigaction(numbers[i], &(struct sigaction){.sa_handler = handler, .sa_flags = SA_RESTART}, NULL);
}

void signals_catch(const char *farewell) {
    last_words = farewell;
    sigaction(SIGALRM, &(struct sigaction){.sa_handler = on_alarm}, NULL);
    handle_stops(on_signal);
}

int signals_release(void) {
    alarm(0);
    if (last_words && !caught) handle_stops(SIG_DFL);
    return caught;
}

static void add_quoted(Text *text, const char *word) {
    bool plain =
        *word && !word[strspn(word, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-+=.,/:@")];
    text_add(text, plain ? " " : " '");
    for (; *word; word++) text_add(text, *word == '\'' ? "'\\''" : "%c", *word);
    if (!plain) text_add(text, "'");
}

// An MPI launcher under Slurm sets Slurm's variables too, so its own are asked for first.
static void add_launcher(Text *text, int ranks) {
    bool by_srun =
        environment("SLURM_STEP_ID") && !environment("OMPI_COMM_WORLD_SIZE") && !environment("MPI_LOCALNRANKS");
    const char *type = environment("SLURM_MPI_TYPE");
    if (by_srun) {
        text_add(text, "  srun");
        add_quoted(text, format(text->cx, "--mpi=%s", type ? type : environment("PMIX_RANK") ? "pmix" : "pmi2"));
    }
    text_add(text, "%s -n %d", by_srun ? "" : "  mpirun", ranks);
}

// --force stays: with --resume it keeps the checkpoints, and still lets the old output be replaced.
const char *resume_command(Context *cx, const Arguments *arguments, int ranks) {
    Text text = {.cx = cx};
    if (ranks)
        add_launcher(&text, ranks);
    else
        text_add(&text, " ");
    int last_flag = arguments->count;
    EACH (i, arguments->count)
        if (same(arguments->words[i], "--")) last_flag = MIN(last_flag, i);
    EACH (i, arguments->count + 1) {
        if (i == last_flag) add_quoted(&text, "--resume");
        if (i < arguments->count && !same(arguments->words[i], "--resume")) add_quoted(&text, arguments->words[i]);
    }
    return text.data;
}
