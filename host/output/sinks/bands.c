// Gathers the bands of one sweep point after another, and writes each when the next begins.
#include "output/sinks/bands.h"
#include "output/sinks/sketch.h"
#include <math.h>
#include <string.h>

// A tier takes FAN_IN merges and then empties into the next, so that no value is thinned more than a few dozen times.
enum { FAN_IN = 8, STATISTICS = 3 };
const char BAND_STATE[] = "_band_state";

typedef struct {
    Dataset *d;
    const Outline *outline;
    int times, cells, points, levels;
    size_t band_size;
    double *tiers[BAND_TIERS], *spare, *row, *quantiles;
    int merges[BAND_TIERS];
    Field count, *fields; // [variable][mean, deviation, quantile]
    int64_t pool;
    uint64_t random;
} Bands;

double band_state_bytes(int64_t cells, int64_t pool_members) {
    return 16.0 * (double)cells * (BAND_POINTS + sketch_points(pool_members));
}

void band_state_define(Dataset *d, int64_t cells, int64_t pool_members) {
    int dimensions[] = {dataset_dimension(d, "_end", 2), dataset_dimension(d, "_cell", cells),
                        dataset_dimension(d, "_point", BAND_POINTS + sketch_points(pool_members))};
    dataset_set_text(d, dataset_define(d, BAND_STATE, NC_DOUBLE, dimensions, 3, true), "long_name",
                     "sketches for lagswarm merge");
}

static void *open_bands(Target *target) {
    Dataset *d = target->d;
    const Outline *outline = target->outline;
    static const char *const suffixes[] = {"ensemble_mean", "ensemble_std", "quantile"};
    if (!dataset_has(d, "ensemble_count") || dataset_field(d, "ensemble_count").type != NC_INT64) return NULL;
    Context *cx = d->cx;
    Bands *b = NEW(cx, Bands, 1);
    *b = (Bands){.d = d,
                 .outline = outline,
                 .times = (int)dataset_field(d, "time").shape[0],
                 .points = sketch_points(outline_pool(outline)),
                 .count = dataset_field(d, "ensemble_count"),
                 .pool = -1};
    b->cells = b->times * outline->shown.count;
    b->band_size = (size_t)(BAND_POINTS + b->points);
    b->random = (uint64_t)outline->shard.index;
    if (dataset_length(d, "quantile")) {
        Field levels = dataset_field(d, "quantile");
        b->levels = (int)levels.shape[0];
        b->quantiles = NEW(cx, double, b->levels);
        field_read(d, &levels, 0, b->levels, b->quantiles);
    }
    b->fields = NEW(cx, Field, STATISTICS * outline->shown.count);
    EACH (i, outline->shown.count)
        EACH (k, STATISTICS - !b->levels)
            b->fields[STATISTICS * i + k] = dataset_field(d, format(cx, "%s_%s", outline->shown.at[i], suffixes[k]));
    b->spare = NEW(cx, double, b->points);
    b->row = NEW(cx, double, (size_t)b->times *(size_t)MAX(b->levels, 1));
    return b;
}

static double *band_at(const Bands *b, int tier, int cell) { return b->tiers[tier] + (size_t)cell * b->band_size; }

static void merge_into(Bands *b, int tier, const double *pieces, int points) {
    if (!b->tiers[tier]) b->tiers[tier] = NEW(b->d->cx, double, (size_t)b->cells * b->band_size);
    EACH (cell, b->cells) {
        if (!b->merges[tier]) memset(band_at(b, tier, cell), 0, BAND_POINTS * sizeof(double));
        band_merge(band_at(b, tier, cell), b->points, pieces + (size_t)cell * (size_t)(BAND_POINTS + points), points,
                   b->spare, &b->random);
    }
    b->merges[tier]++;
}

static void empty_into(Bands *b, int from, int to) {
    merge_into(b, to, b->tiers[from], b->points);
    b->merges[from] = 0;
}

static void transfer_pool(Bands *b, Dataset *from, const Field *field, int64_t pool) {
    int64_t first = b->outline->by_sweep ? pool : 0, rows = b->outline->by_sweep ? 1 : (int64_t)field->shape[0];
    if (from) {
        Field source = dataset_field(from, field->name);
        field_read(from, &source, first, rows, b->row);
    }
    field_write(b->d, field, first, rows, b->row);
}

static void keep_state(Bands *b, int tier) {
    Range own = shard_range(b->outline->shard, b->outline->members);
    Field state = dataset_field(b->d, BAND_STATE);
    int64_t ends[] = {own.first / outline_pool(b->outline), (own.end - 1) / outline_pool(b->outline)};
    EACH (end, 2)
        if (b->pool == ends[end]) field_write(b->d, &state, end, 1, b->tiers[tier]);
}

static void finish_pool(void *state) {
    Bands *b = state;
    int top = -1, shown = b->outline->shown.count;
    EACH (tier, BAND_TIERS)
        if (b->merges[tier]) {
            if (top >= 0) empty_into(b, top, tier);
            top = tier;
        }
    if (top < 0) return;
    b->merges[top] = 0;
    if (b->outline->shard.count) keep_state(b, top);
    EACH (time, b->times) b->row[time] = band_at(b, top, time * shown)[BAND_COUNT];
    transfer_pool(b, NULL, &b->count, b->pool);
    EACH (i, shown)
        EACH (k, STATISTICS - !b->levels) {
            EACH (time, b->times) {
                const double *band = band_at(b, top, time * shown + i);
                if (k < 2)
                    b->row[time] = !band[BAND_COUNT] ? NAN
                                   : k               ? sqrt(band[BAND_SQUARES] / band[BAND_COUNT])
                                                     : band[BAND_MEAN];
                else
                    EACH (level, b->levels)
                        b->row[(size_t)level * (size_t)b->times + (size_t)time] =
                            band_quantile(band, b->points, b->quantiles[level]);
            }
            transfer_pool(b, NULL, &b->fields[STATISTICS * i + k], b->pool);
        }
}

// `pieces` has a band of `points` for each cell. Pools come in rising order.
static void add_pieces(Bands *b, int64_t pool, const double *pieces, int points) {
    if (pool != b->pool) finish_pool(b);
    b->pool = pool;
    merge_into(b, 0, pieces, points);
    EACH (tier, BAND_TIERS - 1)
        if (b->merges[tier] == FAN_IN) empty_into(b, tier, tier + 1);
}

static void add_bands(void *state, const Part *part) {
    size_t pool_values = (size_t)part->cells * (size_t)(BAND_POINTS + part->points);
    EACH (pool, part->pools)
        add_pieces(state, part->first_pool + pool, part->bands + (size_t)pool * pool_values, part->points);
}

// Takes a shard's finished pools as they are, and its first and last as pieces to merge.
static void merge_bands(void *bands, Dataset *shard, Range members) {
    Bands *b = bands;
    if (members.first == members.end) return;
    int64_t first = members.first / outline_pool(b->outline), last = (members.end - 1) / outline_pool(b->outline);
    Field state = dataset_field(shard, BAND_STATE);
    if (state.row_size != (size_t)b->cells * b->band_size)
        fail(shard->cx, LAGSWARM_BAD_INPUT, "%s has bands of another shape", shard->name);
    double *pieces = NEW(shard->cx, double, state.row_size);
    EACH (end, 1 + (last > first)) {
        field_read(shard, &state, end, 1, pieces);
        add_pieces(b, end ? last : first, pieces, b->points);
    }
    for (int64_t pool = first + 1; pool < last; pool++) {
        transfer_pool(b, shard, &b->count, pool);
        EACH (i, b->outline->shown.count)
            EACH (k, STATISTICS - !b->levels) transfer_pool(b, shard, &b->fields[STATISTICS * i + k], pool);
    }
}

const Sink BANDS_SINK = {open_bands, add_bands, merge_bands, finish_pool};
