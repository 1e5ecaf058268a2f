// The sink for Sobol indices, from the sums of kernels/reduce/saltelli.h. Each index is a ratio of two means over the
// rows, so the delta method gives its interval; for quasi-random rows that interval is cautious.
//
// A state is each summary's sums, then a record for each member of a row that is not whole yet: its number and its
// summaries. A shard, for one, may end within a row.
#include "backend/mover.h"
#include "output/sinks/sink.h"
#include "support/sort.h"
#include <stdlib.h>

enum { GPU_TILE = 256 }; // in rows

typedef struct {
    const Scope *scope;
    int factors, summaries, row_length;
    size_t sums, fixed, record, figures; // sums: of one summary
    double *moved;

    Saltelli saltelli;
    Buffer tiles;
    Mover strays; // the latest batch's members outside its whole rows
    int *listed, stray_count;
    int64_t first_number;
    Values state;
} Indexer;

static int tile_length(const Scope *scope) { return scope->device->is_gpu ? GPU_TILE : scope->capacity; }

static void open_on_device(Indexer *x) {
    const Scope *scope = x->scope;
    size_t tiles = (size_t)(scope->capacity / x->row_length / tile_length(scope) + scope->most_pools);
    x->tiles = BUFFER(scope->device, double, tiles * x->fixed);
    x->saltelli = (Saltelli){.summaries = scope_cells(scope, scope->outline->first_result, x->summaries),
                             .summary_count = x->summaries,
                             .factors = x->factors,
                             .sums = x->tiles.at};
    x->strays = mover_new(scope->device, 2 * x->row_length, x->summaries, false);
    x->listed = NEW(scope->cx, int, 2 * x->row_length);
}

static void *open_sobol(const Scope *scope, StateShape *shape) {
    static const char *const suffixes[] = {"first", "total", "first_ci", "total_ci", "left_out"};
    const Outline *o = scope->outline;
    if (!scope->published || !outline_is_saltelli(o)) return NULL;
    Indexer *x = NEW(scope->cx, Indexer, 1);
    *x = (Indexer){.scope = scope,
                   .factors = o->factors.count,
                   .summaries = o->summaries.size,
                   .row_length = o->factors.count + 2,
                   .sums = (size_t)saltelli_sums(o->factors.count),
                   .record = 1 + (size_t)o->summaries.size,
                   .figures = scope->figures->size};
    x->fixed = x->sums * (size_t)x->summaries;
    x->moved = NEW(scope->cx, double, x->sums);
    EACH (s, o->summaries.count)
        EACH (k, LENGTH(suffixes))
            figures_add(scope->cx, scope->figures,
                        (Figure){format(scope->cx, "%s_sobol_%s", o->summaries.at[s].name, suffixes[k]),
                                 .shape = o->summaries.at[s].shape, .kind = FIGURE_LAID_OUT,
                                 .size = k < 4 ? (size_t)x->factors : 1});
    if (scope->device) open_on_device(x);
    *shape = (StateShape){x->fixed, x->record, 2 * (size_t)x->row_length};
    return x;
}

static void add_sobol(void *sink, const Batch *batch) {
    Indexer *x = sink;
    int count = (int)range_length(batch->members),
        skipped = (int)MIN((x->row_length - batch->members.first % x->row_length) % x->row_length, count),
        rows = (count - skipped) / x->row_length;
    x->saltelli.table = batch->table;
    x->saltelli.skipped = skipped;
    x->saltelli.tiling = tiling_of(batch->pools, rows / batch->pools, tile_length(x->scope));
    size_t tiles = (size_t)batch->pools * (size_t)x->saltelli.tiling.tiles;
    device_pass(x->scope->device, PASS_saltelli, &x->saltelli, (int64_t)tiles * x->summaries);
    buffer_get(x->scope->device, x->tiles, sizeof(double) * tiles * x->fixed);
    x->first_number = batch->members.first;
    x->stray_count = count - rows * x->row_length;
    EACH (k, x->stray_count) x->listed[k] = k < skipped ? k : k + rows * x->row_length;
    mover_fetch(&x->strays, (Selection){batch->table, x->listed, x->saltelli.summaries, 0}, x->stray_count);
}

// Moving the centre by e takes e from m, and e d from F, and turns V into V - 2 e m + e^2.
static void recentre(double *s, int factors, double centre) {
    double e = centre - s[SUM_CENTRE], n = s[SUM_ROWS];
    EACH (i, factors) {
        double *own = s + COMMON_SUMS + FACTOR_SUMS * i;
        own[SUM_FF] += e * (2 * e * own[SUM_T] - 2 * own[SUM_FD]);
        own[SUM_FD] -= 2 * e * own[SUM_T];
        own[SUM_FV] -= e * own[SUM_DV];
        own[SUM_FM] -= e * own[SUM_DM];
        own[SUM_F] -= e * own[SUM_D];
        const int terms[][3] = {{SUM_D, SUM_DM, SUM_DV}, {SUM_F, SUM_FM, SUM_FV}, {SUM_T, SUM_TM, SUM_TV}};
        EACH (k, LENGTH(terms)) {
            own[terms[k][2]] += e * (e * own[terms[k][0]] - 2 * own[terms[k][1]]);
            own[terms[k][1]] -= e * own[terms[k][0]];
        }
    }
    s[SUM_VV] += e * (-4 * s[SUM_VM] + e * (4 * s[SUM_MM] + 2 * s[SUM_V] + e * (-4 * s[SUM_M] + e * n)));
    s[SUM_VM] += e * (-s[SUM_V] - 2 * s[SUM_MM] + e * (3 * s[SUM_M] - e * n));
    s[SUM_V] += e * (e * n - 2 * s[SUM_M]);
    s[SUM_MM] += e * (e * n - 2 * s[SUM_M]);
    s[SUM_M] -= e * n;
    s[SUM_CENTRE] = centre;
}

static double mean_of(const double *sums) {
    return sums[SUM_CENTRE] + (sums[SUM_ROWS] > 0 ? sums[SUM_M] / sums[SUM_ROWS] : 0);
}

// About the mean of both.
static void merge_sums(const Indexer *x, double *all, const double *others) {
    EACH (s, x->summaries) {
        double *sums = all + x->sums * (size_t)s,
               *other = memcpy(x->moved, others + x->sums * (size_t)s, sizeof(double) * x->sums);
        double centre = !(sums[SUM_ROWS] > 0) ? mean_of(other)
                                              : mean_of(sums) + (mean_of(other) - mean_of(sums)) * other[SUM_ROWS] /
                                                                    (sums[SUM_ROWS] + other[SUM_ROWS]);
        recentre(sums, x->factors, centre);
        recentre(other, x->factors, centre);
        for (size_t k = SUM_SEEN; k < x->sums; k++) sums[k] += other[k];
    }
}

static Values take_sobol(void *sink, int pool) {
    Indexer *x = sink;
    Context *cx = x->scope->cx;
    const Tiling *tiling = &x->saltelli.tiling;
    memset(values_resize(cx, &x->state, x->fixed), 0, sizeof(double) * x->fixed);
    EACH (tile, tiling->tiles)
        merge_sums(x, x->state.at, (const double *)x->tiles.host + x->fixed * (size_t)(tile * tiling->pools + pool));
    EACH (k, x->stray_count) {
        pack_whole(cx, &x->state, x->first_number + x->listed[k]);
        values_append(cx, &x->state, mover_values(&x->strays) + k * x->summaries, (size_t)x->summaries);
    }
    return x->state;
}

static void merge_sobol(void *sink, Values *state, Values other) {
    const Indexer *x = sink;
    merge_sums(x, state->at, other.at);
    values_append(x->scope->cx, state, other.at + x->fixed, other.count - x->fixed);
    double *records = state->at + x->fixed, *end = state->at + state->count, *kept = records;
    size_t row = x->record * (size_t)x->row_length;
    qsort(records, (size_t)(end - records) / x->record, sizeof(double) * x->record, compare_doubles);
    for (const double *record = records; record < end;) {
        bool whole = (size_t)(end - record) >= row && fmod(record[0], x->row_length) == 0 &&
                     record[row - x->record] == record[0] + x->row_length - 1;
        EACH (s, whole ? x->summaries : 0)
            saltelli_add_row(state->at + x->sums * (size_t)s, record + 1 + s, (int64_t)x->record, x->factors);
        if (!whole) kept = (double *)memmove(kept, record, sizeof(double) * x->record) + x->record;
        record += whole ? row : x->record;
    }
    state->count = (size_t)(kept - state->at);
}

static void finish_sobol(void *sink, Values state, double *figures) {
    static const int terms[][3] = {{SUM_F, SUM_FF, SUM_FV}, {SUM_T, SUM_TT, SUM_TV}};
    const Indexer *x = sink;
    EACH (s, x->summaries) {
        const Quantity *q = quantity_holding(&x->scope->outline->summaries, s);
        double *sums = memcpy(x->moved, state.at + x->sums * (size_t)s, sizeof(double) * x->sums),
               *indices = figures + x->figures + (size_t)q->first * (size_t)(4 * x->factors + 1) + (s - q->first);
        recentre(sums, x->factors, mean_of(sums));
        bool varies = sums[SUM_V] > 1e-28 * sums[SUM_ROWS] * sums[SUM_CENTRE] * sums[SUM_CENTRE];
        EACH (k, sums[SUM_ROWS] > 0 ? LENGTH(terms) : 0)
            EACH (i, x->factors) {
                const double *own = sums + COMMON_SUMS + FACTOR_SUMS * i;
                double index = own[terms[k][0]] / sums[SUM_V],
                       spread = own[terms[k][1]] - 2 * index * own[terms[k][2]] + index * index * sums[SUM_VV];
                indices[(k * x->factors + i) * q->size] = varies ? index : 0;
                indices[((2 + k) * x->factors + i) * q->size] =
                    varies ? 1.959964 * sqrt(fmax(spread, 0)) / sums[SUM_V] : 0;
            }
        indices[4 * x->factors * q->size] = sums[SUM_SEEN] - sums[SUM_ROWS];
    }
}

const Sink SOBOL_SINK = {open_sobol, add_sobol, take_sobol, merge_sobol, finish_sobol, .accumulates = false};
