#include "run/crew.h"
#include "run/batch.h"
#include "support/threads.h"
#include <semaphore.h>
#include <stdio.h>
#include <time.h>

// A slow model gets small batches, so that an interruption loses little.
static const double LONGEST_BATCH_SECONDS = 20;
enum { FIRST_BATCH = 512 };

struct Crew {
    Context *cx;
    Orders orders;
    LIST(Thread *) threads;
    Thread *server;
    atomic_int started;
    sem_t news;
    atomic_int note_state; // 0: none yet, 1: being written, 2: ready, 3: passed on
    char note[512];
};

// Every worker meets the same conditions, so one note speaks for all.
static void keep_first_note(const char *message, void *data) {
    Crew *crew = data;
    if (!atomic_compare_exchange_strong(&crew->note_state, &(int){0}, 1)) return;
    snprintf(crew->note, sizeof crew->note, "%s", message);
    crew->note_state = 2;
}

static void announce(void *data) { sem_post(&((Crew *)data)->news); }

static void work(Context *cx, void *data) {
    Crew *crew = data;
    const Orders *o = &crew->orders;
    cx->on_note = keep_first_note;
    cx->note_data = crew;
    context_defer(cx, announce, crew);
    Batcher *batcher = batcher_new(cx, o->study, o->machine, crew->started++);
    Claim claim = {.least = o->machine->least_batch, .workers = o->machine->workers * (o->team ? o->team->size : 1)};
    for (double limit = MAX(FIRST_BATCH, claim.least);;) {
        claim.most = (int)MIN(MAX(limit, o->machine->least_batch), batcher_capacity(batcher));
        Range range = o->team && o->team->rank ? o->team->claim(claim) : schedule_claim(o->schedule, claim);
        if (range.first == range.end) return;
        claim.finished = (int)(range.end - range.first);
        double since = seconds_now();
        part_save(batcher_run(batcher, range.first, claim.finished), o->folder, o->fingerprint);
        announce(crew);
        // Sizes grow by rule, and the clock only holds them back, so that a quick run's batches never vary.
        limit = MIN(4.0 * claim.most, claim.finished * LONGEST_BATCH_SECONDS / (seconds_now() - since));
        check_cancelled(cx, o->cancelled);
    }
}

static void serve(Context *cx, void *data) {
    const Orders *o = data;
    (void)cx;
    o->team->serve(o->schedule, o->cancelled);
}

static void cancel(void *flag) { *(atomic_bool *)flag = true; }

static Thread *start(Crew *crew, void (*body)(Context *, void *), void *data) {
    Thread *thread = thread_start(crew->cx, body, data);
    context_defer(crew->cx, cancel, crew->orders.cancelled);
    return thread;
}

Crew *crew_start(Context *cx, Orders orders) {
    Crew *crew = NEW(cx, Crew, 1);
    crew->cx = cx;
    crew->orders = orders;
    sem_init(&crew->news, 0, 0);
    if (orders.team && orders.schedule) crew->server = start(crew, serve, &crew->orders);
    int64_t batches = orders.schedule
                          ? (orders.schedule->unclaimed + orders.machine->least_batch - 1) / orders.machine->least_batch
                          : orders.machine->workers;
    EACH (i, MIN(orders.machine->workers, batches)) PUSH(cx, crew->threads, start(crew, work, crew));
    return crew;
}

bool crew_watch(Crew *crew, double seconds) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec += (long)(1e9 * seconds);
    deadline.tv_sec += deadline.tv_nsec / 1000000000;
    deadline.tv_nsec %= 1000000000;
    if (seconds > 0) sem_timedwait(&crew->news, &deadline);
    if (atomic_compare_exchange_strong(&crew->note_state, &(int){2}, 3)) note(crew->cx, "%s", crew->note);
    bool working = false;
    EACH (i, crew->threads.count) {
        if (crew->threads.at[i]->failed) thread_join(crew->cx, crew->threads.at[i]);
        working = working || !crew->threads.at[i]->done;
    }
    return working;
}
