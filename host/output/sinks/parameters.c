// The sink for what `require` does to each drawn parameter.
#include "output/sinks/parameters.h"
#include "output/sinks/bands.h"
#include "output/sinks/sketcher.h"

enum { MOST_FACTORS = 1000 };

// Its cells are the factors of all members, and then those of the accepted ones.
typedef struct {
    Sketcher sketcher;
    Copy copy;
    size_t first;
} Parameters;

static void *open_parameters(const Scope *scope, StateShape *shape) {
    static const char *const meanings[STATISTICS] = {"mean", "standard deviation", "5% quantile", "95% quantile"};
    const Outline *o = scope->outline;
    Context *cx = scope->cx;
    int factors = o->factors.count;
    if (!o->criteria.count || o->fitted || !factors || factors > MOST_FACTORS) return NULL;
    Parameters *p = NEW(cx, Parameters, 1);
    *p = (Parameters){sketcher_new(scope, 2 * factors, BAND_RESOLUTION), .first = scope->figures->size};
    p->sketcher.keeps_failed = true;
    EACH (after, 2)
        EACH (k, STATISTICS)
            figures_add(
                cx, scope->figures,
                (Figure){format(cx, "%s%s", after ? PARAMETERS_AFTER : PARAMETERS_BEFORE, STATISTIC_NAMES[k]),
                         format(cx, "%s of the parameter over %s members", meanings[k], after ? "the accepted" : "all"),
                         .axis = "factor", .size = (size_t)factors});
    shape->fixed = p->sketcher.size * (size_t)p->sketcher.cells;
    if (!scope->device) return p;
    int *rows = NEW(cx, int, 2 * factors);
    EACH (k, 2 * factors) rows[k] = scope->rows[FIRST_INPUT + k % factors];
    p->copy = (Copy){.from.cells = device_share(scope->device, rows, sizeof(int) * 2 * (size_t)factors),
                     .to.sheet = device_strips(scope->device, 2 * factors, scope->capacity),
                     .width = 2 * factors};
    return p;
}

static void add_parameters(void *sink, const Batch *batch) {
    Parameters *p = sink;
    const Scope *scope = p->sketcher.scope;
    int factors = scope->outline->factors.count;
    p->copy.from.sheet = batch->table;
    device_pass(scope->device, PASS_copy, &p->copy, range_length(batch->members));
    scope_blank_rejected(scope, batch, (Selection){p->copy.to.sheet, .first_cell = factors}, factors);
    sketcher_add(&p->sketcher, p->copy.to.sheet, batch);
}

static void finish_parameters(void *sink, Values state, double *figures) {
    const Parameters *p = sink;
    size_t factors = (size_t)p->sketcher.scope->outline->factors.count;
    for (size_t cell = 0; cell < 2 * factors; cell++) {
        const double *sketch = state.at + p->sketcher.size * cell;
        double *own = figures + p->first + cell / factors * STATISTICS * factors + cell % factors;
        if (!sketcher_read(&p->sketcher, state, (int)cell, own, own + STATISTIC_STD * factors, NULL, 0)) continue;
        own[STATISTIC_LOW * factors] = sketch_quantile(sketch, p->sketcher.ranks, PARAMETER_TAIL);
        own[STATISTIC_HIGH * factors] = sketch_quantile(sketch, p->sketcher.ranks, 1 - PARAMETER_TAIL);
    }
}

const Sink PARAMETERS_SINK = {open_parameters, add_parameters,    sketcher_take,
                              sketcher_merge,  finish_parameters, .accumulates = true};
