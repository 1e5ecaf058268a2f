// The sink for each result's mean, deviation and quantiles over the members.
#include "output/sinks/bands.h"
#include "output/sinks/sketcher.h"

// A few results can afford finer sketches than the bands' many cells.
enum { FEW_RESULTS = 64, FINE_RESOLUTION = 4096 };

typedef struct {
    Sketcher sketcher;
    size_t first, each; // of the figures: a result's mean, deviation, quantiles, and for all members its count
    Copy copy;          // from the table, whose order must not change
} Results;

static void add_figures(const Scope *scope, const Quantity *result) {
    Context *cx = scope->cx;
    const char *name = result->name;
    Figure figures[] = {{format(cx, "%s_ensemble_mean", name), format(cx, "mean of %s over the members", name),
                         result->units, .size = 1},
                        {format(cx, "%s_ensemble_std", name),
                         format(cx, "standard deviation of %s over the members", name), result->units, .size = 1},
                        {format(cx, "%s_quantile", name), format(cx, "quantile of %s over the members", name),
                         result->units, .axis = "quantile", .size = (size_t)scope->outline->quantiles.count},
                        {format(cx, "%s present", name), .kind = FIGURE_PRIVATE, .counts = true, .size = scope->whole}};
    EACH (i, LENGTH(figures)) {
        figures[i].shape = result->shape;
        figures_add(cx, scope->figures, figures[i]);
    }
}

static void *open_results(const Scope *scope, StateShape *shape) {
    const Outline *o = scope->outline;
    int count = outline_results(o);
    Results *r = NEW(scope->cx, Results, 1);
    r->sketcher = sketcher_new(scope, count, count <= FEW_RESULTS ? FINE_RESOLUTION : BAND_RESOLUTION);
    r->first = scope->figures->size;
    r->each = 2 + (size_t)o->quantiles.count + scope->whole;
    for (int i = o->first_result; i < o->columns.count; i++) add_figures(scope, &o->columns.at[i]);
    if (scope->device)
        r->copy = (Copy){.from.cells = scope_cells(scope, o->first_result, count),
                         .to.sheet = device_strips(scope->device, count, scope->capacity),
                         .width = count};
    shape->fixed = r->sketcher.size * (size_t)count;
    return r;
}

static void add_results(void *sink, const Batch *batch) {
    Results *r = sink;
    r->copy.from.sheet = batch->table;
    device_pass(r->sketcher.scope->device, PASS_copy, &r->copy, range_length(batch->members));
    sketcher_add(&r->sketcher, r->copy.to.sheet, batch);
}

static void finish_results(void *sink, Values state, double *figures) {
    const Results *r = sink;
    const Outline *o = r->sketcher.scope->outline;
    for (const Quantity *q = &o->columns.at[o->first_result]; q < o->columns.at + o->columns.count; q++) {
        int first = q->first - o->first_result;
        size_t size = (size_t)q->size;
        EACH (k, q->size) {
            double *own = figures + r->first + r->each * (size_t)first + k,
                   count = sketcher_read(&r->sketcher, state, first + k, own, own + size, own + 2 * size, size);
            if (r->sketcher.scope->whole) own[(r->each - 1) * size] = count;
        }
    }
}

const Sink RESULTS_SINK = {open_results,   add_results,    sketcher_take,
                           sketcher_merge, finish_results, .accumulates = true};
