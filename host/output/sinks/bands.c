// The sink for bands: each variable's mean, deviation and quantiles at each output time.
#include "output/sinks/bands.h"
#include "output/sinks/sketcher.h"

typedef struct {
    Sketcher sketcher;
    double *given; // by the latest batch
    size_t counts; // the figures' offset; each variable's mean, deviation and quantiles follow
} Bands;

static void *open_bands(const Scope *scope, StateShape *shape) {
    const Outline *o = scope->outline;
    if (!scope->published || !o->times) return NULL;
    Context *cx = scope->cx;
    size_t times = (size_t)o->times;
    Bands *b = NEW(cx, Bands, 1);
    b->sketcher = sketcher_new(scope, o->times * o->shown.size, BAND_RESOLUTION);
    b->counts = figures_add(cx, scope->figures,
                            (Figure){"ensemble_count", .kind = FIGURE_LAID_OUT, .counts = true, .size = times});
    EACH (i, o->shown.count) {
        const char *const suffixes[] = {"ensemble_mean", "ensemble_std", "quantile"};
        EACH (k, LENGTH(suffixes))
            figures_add(cx, scope->figures,
                        (Figure){format(cx, "%s_%s", o->shown.at[i].name, suffixes[k]), .kind = FIGURE_LAID_OUT,
                                 .shape = o->shown.at[i].shape,
                                 .size = times * (size_t)(k < 2 ? 1 : o->quantiles.count)});
    }
    shape->fixed = b->sketcher.size * (size_t)b->sketcher.cells;
    return b;
}

static void add_bands(void *sink, const Batch *batch) {
    ((Bands *)sink)->given = batch->bands;
    if (batch->series.at) sketcher_add(sink, batch->series, batch);
}

static Values take_bands(void *sink, int pool) {
    const Bands *b = sink;
    size_t layer = b->sketcher.size * (size_t)b->sketcher.cells;
    return b->given ? values_view(b->given + layer * (size_t)pool, layer) : sketcher_take(sink, pool);
}

static void finish_bands(void *sink, Values state, double *figures) {
    const Bands *b = sink;
    const Outline *o = b->sketcher.scope->outline;
    size_t times = (size_t)o->times;
    EACH (i, o->shown.count) {
        const Quantity *q = &o->shown.at[i];
        size_t cells = times * (size_t)q->size;
        double *own = figures + b->counts + times * (1 + (size_t)q->first * (size_t)(2 + o->quantiles.count));
        EACH (time, o->times)
            for (int element = q->first; element < q->first + q->size; element++, own++) {
                double count = sketcher_read(&b->sketcher, state, time * o->shown.size + element, own, own + cells,
                                             own + 2 * cells, cells);
                if (!element) figures[b->counts + (size_t)time] = count;
            }
    }
}

const Sink BANDS_SINK = {open_bands, add_bands, take_bands, sketcher_merge, finish_bands, .accumulates = true};
