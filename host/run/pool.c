#include "run/pool.h"
#include "run/evaluate.h"
#include <stdio.h>
#include <time.h>

enum { PATIENCE_NANOSECONDS = 20000000, SHARE_VECTORS = 48 }; // a smaller share would leave lanes idle at its end

struct Pool {
    const Study *study;
    const Machine *machine;
    Wanted wanted;
    atomic_bool *cancelled;
    atomic_int started;
    pthread_mutex_t lock; // for the rest
    pthread_cond_t posted, finished;
    Request request;
    int64_t claimed;
    int busy;
    bool closed;
    lagswarm_status status;
    char message[sizeof(((Context *)0)->message)], note[512];
};

typedef struct {
    Pool *pool;
    int number;
    Evaluator *evaluator; // made when it is first needed
    Mover rows, trace;
    const int *cells;
    Range share;
} Worker;

static void equip(Evaluator *e, void *data) {
    Worker *w = data;
    Wanted wanted = w->pool->wanted;
    w->rows = mover_new(e->device, e->capacity, wanted.count, false);
    w->trace = mover_new(e->device, e->capacity, e->line ? e->line->simulator->series_cells : 0, false);
    w->cells = device_share(e->device, wanted.rows, sizeof(int) * (size_t)wanted.count);
}

static void fetch(const Mover *mover, Selection from, int count, double *to, size_t spacing) {
    const double *values = mover_fetch(mover, from, count);
    size_t width = (size_t)mover->width;
    for (size_t i = 0; i < (size_t)count; i++) memcpy(to + i * spacing, values + i * width, sizeof(double) * width);
}

static void evaluate_share(Context *cx, void *data) {
    Worker *w = data;
    const Pool *p = w->pool;
    if (!w->evaluator)
        w->evaluator = evaluator_new(cx, p->study, p->machine, w->number, p->wanted.trace, (Equipment){equip, w});
    Evaluator *e = w->evaluator;
    size_t width = (size_t)w->rows.width + (size_t)w->trace.width;
    evaluator_steer(e, p->request.steering);
    for (int64_t first = w->share.first; first < w->share.end; first += e->capacity) {
        int count = (int)MIN(w->share.end - first, e->capacity);
        evaluate(e, (Range){first, first + count}, p->request.checked);
        double *values = p->request.values + (size_t)first * width;
        if (w->rows.width) fetch(&w->rows, (Selection){e->members->table, .cells = w->cells}, count, values, width);
        if (w->trace.width)
            fetch(&w->trace, (Selection){.sheet = e->line->simulator->series}, count, values + w->rows.width, width);
    }
}

// A GPU takes an even part. On a CPU, shares shrink toward the end, so that the workers finish together.
static Range claim(Pool *p) {
    const Machine *m = p->machine;
    int64_t lanes = m->engine ? m->engine->lanes : 1, left = p->request.count - p->claimed,
            size = (p->request.count + m->workers - 1) / m->workers;
    if (m->workers > 1 && !same(m->backend, "cuda"))
        size = MIN(size, MAX(left / 2 / m->workers, SHARE_VECTORS * lanes));
    Range share = {p->claimed, p->claimed + MIN((size + lanes - 1) / lanes * lanes, left)};
    p->claimed = share.end;
    return share;
}

static void keep_note(const char *message, void *data) {
    Pool *p = data;
    pthread_mutex_lock(&p->lock);
    if (!*p->note) snprintf(p->note, sizeof p->note, "%s", message);
    pthread_mutex_unlock(&p->lock);
}

// The first failure stops the others.
static void keep_failure(Pool *p, const Context *cx) {
    if (p->status) return;
    p->status = cx->status;
    memcpy(p->message, cx->message, sizeof p->message);
    p->claimed = p->request.count;
    *p->cancelled = true;
}

static void work(Context *cx, void *data) {
    Pool *p = data;
    Worker worker = {.pool = p, .number = p->started++};
    cx->on_note = keep_note;
    cx->note_data = p;
    pthread_mutex_lock(&p->lock);
    while (!p->closed) {
        if (p->claimed == p->request.count) {
            pthread_cond_wait(&p->posted, &p->lock);
            continue;
        }
        worker.share = claim(p);
        p->busy++;
        pthread_mutex_unlock(&p->lock);
        bool done = context_try(cx, evaluate_share, &worker);
        if (!done) context_release(cx, NULL), worker.evaluator = NULL;
        pthread_mutex_lock(&p->lock);
        if (!done) keep_failure(p, cx);
        if (!--p->busy) pthread_cond_signal(&p->finished);
    }
    pthread_mutex_unlock(&p->lock);
}

static void dismiss(void *data) {
    Pool *p = data;
    pthread_mutex_lock(&p->lock);
    p->closed = true;
    pthread_cond_broadcast(&p->posted);
    pthread_mutex_unlock(&p->lock);
}

Pool *pool_start(Context *cx, const Study *study, const Machine *machine, Wanted wanted, atomic_bool *cancelled) {
    Pool *p = NEW(cx, Pool, 1);
    *p = (Pool){study,
                machine,
                wanted,
                cancelled,
                .lock = PTHREAD_MUTEX_INITIALIZER,
                .posted = PTHREAD_COND_INITIALIZER,
                .finished = PTHREAD_COND_INITIALIZER};
    EACH (i, machine->workers) {
        thread_start(cx, work, p);
        context_defer(cx, dismiss, p);
    }
    return p;
}

// Returns false if the patience ran out.
static bool wait_for_workers(Pool *p) {
    struct timespec deadline;
    clock_gettime(CLOCK_REALTIME, &deadline);
    deadline.tv_nsec += PATIENCE_NANOSECONDS;
    deadline.tv_sec += deadline.tv_nsec / 1000000000;
    deadline.tv_nsec %= 1000000000;
    return !pthread_cond_timedwait(&p->finished, &p->lock, &deadline);
}

void pool_run(Context *cx, Pool *p, Request request) {
    pthread_mutex_lock(&p->lock);
    p->request = request;
    p->claimed = 0;
    p->status = LAGSWARM_OK;
    *p->cancelled = false;
    pthread_cond_broadcast(&p->posted);
    while (p->busy || p->claimed < request.count) {
        bool has_news = wait_for_workers(p);
        char news[sizeof p->note];
        memcpy(news, p->note, sizeof news);
        *p->note = 0;
        pthread_mutex_unlock(&p->lock);
        if (*news) note(cx, "%s", news);
        if (!has_news && request.cancels && request.cancels(request.data)) *p->cancelled = true;
        pthread_mutex_lock(&p->lock);
    }
    pthread_mutex_unlock(&p->lock);
    if (p->status) fail(cx, p->status, "%s", p->message);
    check_cancelled(cx, p->cancelled);
}
