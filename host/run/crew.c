#include "run/crew.h"
#include "run/batch.h"
#include <semaphore.h>
#include <stdio.h>
#include <time.h>

// A claim is several batches, whose tallies are merged where they were made and delivered once. A slow model gets small
// claims, so that an interruption loses little. With more workers they last longer, so that rank 0 is no busier.
static const double LONGEST_CLAIM_SECONDS = 20, CLAIM_SECONDS_PER_WORKER = 0.25;
enum { FIRST_CLAIM = 512, MOST_BATCHES = 16 }; // each further batch adds to the error of the claim's sketches

typedef struct Parcel {
    struct Parcel *next;
    const Delivery *delivery;
    bool taken;
} Parcel;

enum { NOTE_NONE, NOTE_BEING_WRITTEN, NOTE_READY, NOTE_PASSED_ON };
typedef struct {
    atomic_int state;
    char text[512];
} Note;

struct Crew {
    Context *cx;
    Orders orders;
    LIST(Thread *) threads;
    atomic_int started;
    sem_t news;
    pthread_mutex_t lock;
    pthread_cond_t released;
    Parcel *waiting; // the oldest first
    bool closed;
    Note notes[2]; // the second is a warning
};

// Every worker meets the same conditions, so one note of each kind speaks for all.
static void keep_first_note(const char *message, void *data) {
    Note *kept = &((Crew *)data)->notes[!strncmp(message, "warning", strlen("warning"))];
    if (!atomic_compare_exchange_strong(&kept->state, &(int){NOTE_NONE}, NOTE_BEING_WRITTEN)) return;
    snprintf(kept->text, sizeof kept->text, "%s", message);
    kept->state = NOTE_READY;
}

static void announce(void *data) { sem_post(&((Crew *)data)->news); }

static void hand_over(Crew *crew, const Delivery *delivery) {
    Parcel parcel = {.delivery = delivery}, **last = &crew->waiting;
    pthread_mutex_lock(&crew->lock);
    while (*last) last = &(*last)->next;
    if (!crew->closed) *last = &parcel;
    announce(crew);
    while (!parcel.taken && !crew->closed) pthread_cond_wait(&crew->released, &crew->lock);
    pthread_mutex_unlock(&crew->lock);
}

typedef struct {
    Context *cx;
    Crew *crew;
    Values packed;
} Worker;

static void deliver(void *data, const Delivery *delivery) {
    Worker *w = data;
    const Orders *o = &w->crew->orders;
    if (o->schedule) {
        hand_over(w->crew, delivery);
        return;
    }
    delivery_pack(w->cx, &w->packed, delivery);
    o->team->send(w->packed);
}

static void work(Context *cx, void *data) {
    Crew *crew = data;
    const Orders *o = &crew->orders;
    cx->on_note = keep_first_note;
    cx->note_data = crew;
    context_defer(cx, announce, crew);
    Worker worker = {.cx = cx, .crew = crew};
    Batcher *batcher = batcher_new(cx, o->study, o->machine, crew->started++);
    double batch = batcher_capacity(batcher);
    Claim claim = {.least = (int64_t)fmin(o->machine->least_batch, batch),
                   .workers = o->machine->workers * (o->team ? o->team->size : 1)};
    for (double limit = fmin(FIRST_CLAIM, batch);;) {
        claim.most = MAX((int64_t)limit, claim.least);
        Range range = o->team && !o->schedule ? o->team->claim(claim) : schedule_claim(o->schedule, claim);
        if (!range_length(range)) return;
        double since = seconds_now();
        batcher_run(batcher, range, deliver, &worker);
        // Sizes grow by rule, and the clock only holds them back.
        double pace = (double)range_length(range) / (seconds_now() - since),
               wanted = fmax(batch, pace * CLAIM_SECONDS_PER_WORKER * claim.workers);
        limit = fmin(fmin(4.0 * (double)claim.most, MOST_BATCHES * batch), fmin(wanted, pace * LONGEST_CLAIM_SECONDS));
        if (limit > batch) limit -= fmod(limit, batch);
    }
}

static void receive(Context *cx, void *crew, Values packed) {
    Delivery delivery = delivery_unpack(cx, packed);
    hand_over(crew, &delivery);
}

static void serve(Context *cx, void *data) {
    Crew *crew = data;
    crew->orders.team->serve(cx, &(Service){crew->orders.schedule, receive, crew, crew->orders.cancelled});
}

static void dismiss(void *data) {
    Crew *crew = data;
    *crew->orders.cancelled = true;
    pthread_mutex_lock(&crew->lock);
    crew->closed = true;
    crew->waiting = NULL;
    pthread_cond_broadcast(&crew->released);
    pthread_mutex_unlock(&crew->lock);
}

static void start(Crew *crew, void (*body)(Context *, void *)) {
    crew->threads.at[crew->threads.count] = thread_start(crew->cx, body, crew);
    crew->threads.count++;
    context_defer(crew->cx, dismiss, crew);
}

Crew *crew_start(Context *cx, Orders orders) {
    Crew *crew = NEW(cx, Crew, 1);
    *crew = (Crew){.cx = cx, .orders = orders, .lock = PTHREAD_MUTEX_INITIALIZER, .released = PTHREAD_COND_INITIALIZER};
    crew->threads.at = NEW(cx, Thread *, orders.machine->workers + 1);
    sem_init(&crew->news, 0, 0);
    if (orders.team && orders.team->size > 1 && orders.schedule) start(crew, serve);
    int64_t batches = orders.schedule
                          ? (orders.schedule->unclaimed + orders.machine->least_batch - 1) / orders.machine->least_batch
                          : orders.machine->workers;
    EACH (i, MIN(orders.machine->workers, batches)) start(crew, work);
    return crew;
}

static const Delivery *oldest_waiting(Crew *crew) {
    pthread_mutex_lock(&crew->lock);
    const Delivery *delivery = crew->waiting ? crew->waiting->delivery : NULL;
    pthread_mutex_unlock(&crew->lock);
    return delivery;
}

const Delivery *crew_next(Crew *crew, double seconds) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec += (long)(1e9 * seconds);
    deadline.tv_sec += deadline.tv_nsec / 1000000000;
    deadline.tv_nsec %= 1000000000;
    sem_timedwait(&crew->news, &deadline);
    EACH (k, LENGTH(crew->notes))
        if (atomic_compare_exchange_strong(&crew->notes[k].state, &(int){NOTE_READY}, NOTE_PASSED_ON))
            note(crew->cx, "%s", crew->notes[k].text);
    EACH (i, crew->threads.count)
        if (crew->threads.at[i]->failed) thread_join(crew->cx, crew->threads.at[i]);
    return oldest_waiting(crew);
}

void crew_release(Crew *crew) {
    pthread_mutex_lock(&crew->lock);
    crew->waiting->taken = true;
    crew->waiting = crew->waiting->next;
    pthread_cond_broadcast(&crew->released);
    pthread_mutex_unlock(&crew->lock);
}

bool crew_is_working(const Crew *crew) {
    EACH (i, crew->threads.count)
        if (!crew->threads.at[i]->done || crew->threads.at[i]->failed) return true;
    return false;
}
