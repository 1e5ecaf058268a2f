// The sink for partial rank correlations. Ranks do not merge, so its state is a subsample, chosen by number alone.
#include "backend/mover.h"
#include "output/sinks/prcc.h"
#include "output/sinks/sink.h"
#include <stdlib.h>

enum { MOST_FACTORS = 100 };
// A sweep's points share the largest subsample, down to POINT_SAMPLE each. A wide model has a smaller one.
enum { LARGEST_SAMPLE = 8192, POINT_SAMPLE = 1024, LEAST_SAMPLE = 256, MOST_SAMPLED_VALUES = 1 << 21 };

// A record is a member's number, then its columns from the inputs on.
typedef struct {
    const Scope *scope;
    int inputs, results, width, size;
    size_t figures;
    Ranker ranker;
    Values sorted;
    double *found; // for one result

    Mover mover;
    const int *cells;
    int *listed, *ends; // the latest batch's sampled members, and where each pool's end among them
} Correlator;

static int sample_size(const Scope *scope, int width) {
    int64_t shared = MAX(LARGEST_SAMPLE / (scope->outline->members / scope->members), POINT_SAMPLE);
    return (int)MIN(MIN(shared, MAX(MOST_SAMPLED_VALUES / width, LEAST_SAMPLE)), scope->members);
}

// One member from each of `size` equal strata, at a place that varies so that no sweep's period is matched.
static int64_t sampled_member(const Correlator *c, int64_t index) {
    Range stratum = shard_range((Shard){index, c->size}, c->scope->members);
    return stratum.first + (int64_t)(scrambled((uint64_t)index) % (uint64_t)range_length(stratum));
}

static void open_on_device(Correlator *c) {
    const Scope *scope = c->scope;
    int *rows = NEW(scope->cx, int, c->width);
    EACH (k, c->width) rows[k] = scope->rows[k ? FIRST_INPUT + k - 1 : COLUMN_STATUS]; // the number replaces the status
    int most = (int)MIN(scope->capacity, (int64_t)scope->capacity * c->size / scope->members + 3);
    c->cells = device_share(scope->device, rows, sizeof(int) * (size_t)c->width);
    c->mover = mover_new(scope->device, most, c->width, false);
    c->listed = NEW(scope->cx, int, most);
    c->ends = NEW(scope->cx, int, scope->most_pools + 1);
}

static void *open_correlations(const Scope *scope, StateShape *shape) {
    Context *cx = scope->cx;
    const Outline *o = scope->outline;
    if (!o->factors.count || o->factors.count > MOST_FACTORS || o->per_point < 2) return NULL;
    Correlator *c = NEW(cx, Correlator, 1);
    // Over all of a sweep's members, the sweeps' effect is taken out too.
    *c = (Correlator){.scope = scope,
                      .inputs = o->factors.count + (scope->published ? 0 : o->sweeps.count),
                      .results = outline_results(o),
                      .width = 1 + o->columns.size - FIRST_INPUT};
    c->size = sample_size(scope, c->width);
    c->found = NEW(cx, double, c->inputs);
    c->ranker = ranker_new(cx, c->inputs, c->size);
    c->figures = figures_add(
        cx, scope->figures,
        (Figure){"prcc_members", "members in the subsample for rank correlations", "1", .counts = true, .size = 1});
    for (int i = o->first_result; i < o->columns.count; i++) {
        const char *name = o->columns.at[i].name;
        figures_add(cx, scope->figures,
                    (Figure){format(cx, "%s_prcc", name), format(cx, "partial rank correlation of %s", name), "1",
                             .axis = "factor", .shape = o->columns.at[i].shape, .size = (size_t)c->inputs});
    }
    if (scope->device) open_on_device(c);
    *shape = (StateShape){0, (size_t)c->width, (size_t)c->size};
    return c;
}

static void add_correlations(void *sink, const Batch *batch) {
    Correlator *c = sink;
    int64_t span = c->scope->members, length = range_length(batch->members) / batch->pools,
            first = batch->members.first % span;
    int count = 0;
    EACH (pool, batch->pools) {
        for (int64_t i = first * c->size / span, member;
             i < c->size && (member = sampled_member(c, i)) < first + length; i++)
            if (member >= first) c->listed[count++] = (int)(pool * length + member - first);
        c->ends[pool + 1] = count;
    }
    double *record = mover_fetch(&c->mover, (Selection){batch->table, c->listed, c->cells, 0}, count);
    for (int k = 0; k < count; k++, record += c->width) {
        EACH (i, record[0] > VERDICT_STOPPED ? c->results : 0) record[c->width - 1 - i] = NAN;
        record[0] = (double)(batch->members.first + c->listed[k]);
    }
}

static Values take_correlations(void *sink, int pool) {
    const Correlator *c = sink;
    return values_view(mover_values(&c->mover) + (size_t)c->ends[pool] * (size_t)c->width,
                       (size_t)(c->ends[pool + 1] - c->ends[pool]) * (size_t)c->width);
}

static void merge_correlations(void *sink, Values *state, Values other) {
    values_append(((const Correlator *)sink)->scope->cx, state, other.at, other.count);
}

// In the members' order, so that the sums are the same however the run was split.
static void finish_correlations(void *sink, Values state, double *figures) {
    Correlator *c = sink;
    int members = (int)MIN(state.count / (size_t)c->width, (size_t)c->size);
    c->sorted.count = 0;
    values_append(c->scope->cx, &c->sorted, state.at, state.count);
    qsort(c->sorted.at, (size_t)members, sizeof(double) * (size_t)c->width, compare_doubles);
    ranker_forget(&c->ranker);
    figures[c->figures] = members;
    const Outline *o = c->scope->outline;
    for (const Quantity *q = &o->columns.at[o->first_result]; q < o->columns.at + o->columns.count; q++)
        EACH (k, q->size) {
            double *own = c->found,
                   *all = figures + c->figures + 1 + (size_t)(q->first - o->first_result) * (size_t)c->inputs;
            EACH (i, c->inputs) own[i] = NAN;
            partial_correlations(&c->ranker, c->sorted.at + 1, c->sorted.at + 1 + q->first + k - FIRST_INPUT, c->width,
                                 members, own);
            EACH (i, c->inputs) all[(size_t)i * (size_t)q->size + (size_t)k] = own[i];
        }
}

const Sink CORRELATIONS_SINK = {open_correlations,  add_correlations,    take_correlations,
                                merge_correlations, finish_correlations, .accumulates = false};
