// The sink for the member that explains the data best, and for how many can explain them at all.
#include "backend/mover.h"
#include "output/sinks/sink.h"

enum { POSSIBLE, BEST, MEMBER, STATE_SIZE };

typedef struct {
    const Scope *scope;
    size_t figures;
    Mover mover;
    int64_t first_number; // of the latest batch
    int length;           // of each of its pools
    double state[STATE_SIZE];
} Likeliest;

static void *open_likeliest(const Scope *scope, StateShape *shape) {
    static const Figure figures[STATE_SIZE] = {
        {"possible_count", "members with a finite log-likelihood", "1", .counts = true, .size = 1},
        {"greatest_log_likelihood", "greatest log-likelihood of a member", "1", .size = 1},
        {"likeliest_member", "number of the member with the greatest log-likelihood", "1", .size = 1}};
    if (!scope->outline->has_data) return NULL;
    Likeliest *l = NEW(scope->cx, Likeliest, 1);
    *l = (Likeliest){.scope = scope, .figures = scope->figures->size};
    EACH (k, STATE_SIZE) figures_add(scope->cx, scope->figures, figures[k]);
    if (scope->device) l->mover = mover_new(scope->device, scope->capacity, 1, false);
    shape->fixed = STATE_SIZE;
    return l;
}

static void add_likeliest(void *sink, const Batch *batch) {
    Likeliest *l = sink;
    int count = (int)range_length(batch->members), row = l->scope->rows[outline_likelihood_column(l->scope->outline)];
    l->first_number = batch->members.first;
    l->length = count / batch->pools;
    mover_fetch(&l->mover, (Selection){batch->table, .first_cell = row}, count);
}

static void join_states(double *own, const double *other) {
    own[POSSIBLE] += other[POSSIBLE];
    if (other[BEST] > own[BEST] || (other[BEST] == own[BEST] && other[MEMBER] < own[MEMBER]))
        own[BEST] = other[BEST], own[MEMBER] = other[MEMBER];
}

static Values take_likeliest(void *sink, int pool) {
    Likeliest *l = sink;
    l->state[POSSIBLE] = 0, l->state[BEST] = -INFINITY, l->state[MEMBER] = NAN;
    for (int i = pool * l->length; i < (pool + 1) * l->length; i++) {
        double value = mover_values(&l->mover)[i];
        join_states(l->state, (double[]){isfinite(value) != 0, value, (double)(l->first_number + i)});
    }
    return values_view(l->state, STATE_SIZE);
}

static void merge_likeliest(void *sink, Values *state, Values other) {
    (void)sink;
    join_states(state->at, other.at);
}

static void finish_likeliest(void *sink, Values state, double *figures) {
    memcpy(figures + ((const Likeliest *)sink)->figures, state.at, sizeof(double) * STATE_SIZE);
}

const Sink LIKELIEST_SINK = {open_likeliest,  add_likeliest,    take_likeliest,
                             merge_likeliest, finish_likeliest, .accumulates = false};
