// `lagswarm check`: the size of a run, and its time from a few of its members.
#include "backend/cache.h"
#include "output/writer.h"
#include "run/batch.h"
#include "run/run.h"
#include "support/threads.h"
#include <math.h>

static const double LONGEST_TIMING = 8, ENOUGH_SECONDS = 0.05, BASE_BYTES = 30e6, WRITING_BYTES_PER_SECOND = 4e8;
static const double PAUSE = 0.005;
enum { PLACES = 4 };

typedef struct {
    const Study *study;
    Machine machine;
    atomic_bool cancelled;
    double seconds_per_member;
} Timing;

static void discard(void *data, const Delivery *delivery) {
    (void)data;
    (void)delivery;
}

// The first round also compiles, so at least two are run.
static void time_members(Context *cx, void *data) {
    Timing *t = data;
    Batcher *batcher = batcher_new(cx, t->study, &t->machine, 0);
    int64_t members = t->study->model->ensemble.members;
    for (int round = 0, size = 16;; size *= round++ ? 4 : 1) {
        size = MIN(size, batcher_capacity(batcher));
        int places = (int)MIN(PLACES, members / size);
        double since = seconds_now();
        EACH (place, places) {
            int64_t first = (members - size) * (2 * place + 1) / (2 * (int64_t)places);
            for (Range left = {first, first + size}, claim; left.first < left.end; left.first = claim.end)
                batcher_run(batcher, claim = outline_cut(&t->study->outline, left, size), discard, NULL);
        }
        double seconds = seconds_now() - since;
        if (round) t->seconds_per_member = seconds / (places * size);
        if (round && (seconds > ENOUGH_SECONDS || size == batcher_capacity(batcher))) return;
    }
}

static const char *estimate_time(Context *cx, Timing *t, int64_t members, double file_bytes) {
    Thread *thread = thread_start(cx, time_members, t);
    bool has_compiled = false;
    for (double waited = 0; !thread->done && waited < LONGEST_TIMING; sleep_seconds(PAUSE)) {
        bool compiles = cache_is_compiling();
        if (compiles && !has_compiled) note(cx, "%s", COMPILING_NOTE);
        has_compiled = has_compiled || compiles;
        waited += compiles ? 0 : PAUSE;
    }
    t->cancelled = true;
    while (!thread->done) sleep_seconds(PAUSE);
    if (thread->failed && thread->cx.status == LAGSWARM_BAD_INPUT) thread_join(cx, thread);
    if (!t->seconds_per_member)
        return thread->cx.status == LAGSWARM_CANCELLED
                   ? format(cx, "unknown: a few members took more than %g s", LONGEST_TIMING)
                   : format(cx, "unknown: %s", thread->cx.message);
    double at_once = same(t->machine.backend, "cuda")
                         ? (double)t->machine.workers / WORKERS_PER_GPU
                         : fmin(t->machine.workers, ceil((double)members / t->machine.least_batch));
    return format(cx, "about %s on %s",
                  format_duration(cx, t->seconds_per_member * (double)members / fmax(at_once, 1) +
                                          file_bytes / WRITING_BYTES_PER_SECOND),
                  t->machine.description);
}

void check_study(Context *cx, const Study *study, const RunOptions *options, Text *text) {
    const Model *model = study->model;
    const EnsembleSettings *ensemble = &model->ensemble;
    Range range = shard_range(options->shard, ensemble->members);
    int64_t members = range.end - range.first;
    Timing *timing = NEW(cx, Timing, 1);
    timing->study = study;
    timing->machine = machine_open(cx, study, &options->resources, members, &timing->cancelled);
    const Machine *m = &timing->machine;
    Outline outline = study->outline;
    outline.shard = options->shard;
    const Ledger *ledger = ledger_new(cx, &outline);
    // With sweeps, each worker may have a sweep point under way. A worker holds two tallies, and the ledger its tiers,
    // their total and its packed form.
    double file_bytes = writer_bytes(study->layout, ledger), batches = ceil((double)members / m->capacity),
           busy = fmin(m->workers, ceil((double)members / m->least_batch)), tally_bytes = ledger_bytes(ledger),
           under_way =
               ledger->pool_sinks ? fmin(busy, (double)ensemble->points - 1) * sinks_bytes(ledger->pool_sinks) : 0,
           memory = BASE_BYTES + busy * (m->capacity * m->bytes_per_member + 2 * tally_bytes) +
                    (fmin(2 + log2(fmax(batches, 1)) / 6, TIERS) + 2) * (tally_bytes + under_way);
    text_add(text, "%s is valid\nmembers         %lld",
             model->title ? format(cx, "'%s'", shown(cx, model->title)) : "The model", (long long)members);
    if (ensemble->points > 1 && members == ensemble->members)
        text_add(text, " (%lld sweep points x %lld)", (long long)ensemble->points, (long long)ensemble->per_point);
    text_add(text, "\nmemory          about %s", format_bytes(cx, memory));
    if (m->engine && m->engine->growth_bytes)
        text_add(
            text, ", and at most %s if members need long delay buffers",
            format_bytes(cx, memory + busy * (double)m->engine->growth_bytes *
                                          (1 + !!m->fallbacks[FALLBACK_CLASSES] + !!m->fallbacks[FALLBACK_SLIDING])));
    text_add(text, "\nfile size       about %s, and at most %s more in checkpoints while it runs\n",
             format_bytes(cx, file_bytes), format_bytes(cx, 2 * (tally_bytes + under_way)));
    text_add(text, "estimated time  %s\n", estimate_time(cx, timing, members, file_bytes));
}
