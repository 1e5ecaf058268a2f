// Under chance, one member's change in a finer run says little, and their mean is the step's bias. An event counts by
// whether it held.
#include "output/sinks/bias.h"
#include "output/sinks/sink.h"

enum { COUNT, MEAN, SQUARES, MOMENTS, FEWEST_MEMBERS = 8 };

typedef struct {
    const Scope *scope;
    int results;
    size_t means, errors;
    double *state;
} Bias;

static void *open_bias(const Scope *scope, StateShape *shape) {
    if (!scope->whole || !outline_has_fixed_steps(scope->outline)) return NULL;
    Bias *b = NEW(scope->cx, Bias, 1);
    *b = (Bias){.scope = scope, .results = outline_results(scope->outline)};
    b->means = figures_add(scope->cx, scope->figures,
                           (Figure){BIAS_MEANS, .kind = FIGURE_PRIVATE, .size = (size_t)b->results});
    b->errors = figures_add(scope->cx, scope->figures,
                            (Figure){BIAS_ERRORS, .kind = FIGURE_PRIVATE, .size = (size_t)b->results});
    b->state = NEW(scope->cx, double, shape->fixed = MOMENTS * (size_t)b->results);
    return b;
}

static void merge_moments(double *own, const double *other) {
    double count = own[COUNT] + other[COUNT], gap = other[MEAN] - own[MEAN];
    if (!other[COUNT]) return;
    own[SQUARES] += other[SQUARES] + gap * gap * own[COUNT] * other[COUNT] / count;
    own[MEAN] += gap * other[COUNT] / count;
    own[COUNT] = count;
}

static void add_bias(void *sink, const Batch *batch) {
    Bias *b = sink;
    const Outline *o = b->scope->outline;
    const Reruns *r = &batch->reruns;
    memset(b->state, 0, sizeof(double) * MOMENTS * (size_t)b->results);
    EACH (k, b->results) {
        int own = o->first_result + k, column = b->scope->rows[own] - r->first_row;
        EACH (member, column >= 0 && column < r->columns ? r->count : 0) {
            size_t cell = (size_t)member * (size_t)r->columns + (size_t)column;
            double change = outline_is_event(o, own) ? !isnan(r->fine[cell]) - !isnan(r->coarse[cell])
                                                     : r->fine[cell] - r->coarse[cell];
            if (r->is_sound[member] && isfinite(change))
                merge_moments(b->state + MOMENTS * k, (double[]){1, change, 0});
        }
    }
}

static Values take_bias(void *sink, int pool) {
    (void)pool;
    const Bias *b = sink;
    return values_view(b->state, MOMENTS * (size_t)b->results);
}

static void merge_bias(void *sink, Values *state, Values other) {
    EACH (k, ((const Bias *)sink)->results) merge_moments(state->at + MOMENTS * k, other.at + MOMENTS * k);
}

static void finish_bias(void *sink, Values state, double *figures) {
    const Bias *b = sink;
    EACH (k, b->results) {
        const double *own = state.at + MOMENTS * k;
        if (own[COUNT] < FEWEST_MEMBERS) continue;
        figures[b->means + (size_t)k] = own[MEAN];
        figures[b->errors + (size_t)k] = sqrt(own[SQUARES] / (own[COUNT] - 1) / own[COUNT]);
    }
}

const Sink BIAS_SINK = {open_bias, add_bias, take_bias, merge_bias, finish_bias, .accumulates = false};
