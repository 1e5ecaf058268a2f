#include "output/sinks/sketcher.h"

// If a level lies beyond the usual ones, points crowd toward the ends from TAIL on.
static const double USUAL_LEVEL = 0.0499, TAIL = 1 / 8.0, FARTHEST_LEVEL = 1e-9;
enum { TILE_IN_POINTS = 3 };        // a GPU's tile, so that its sketches take much less room than the values
enum { LONGEST_ONE_LAUNCH = 1024 }; // a tile that one GPU thread sorts sooner than a launch for each round would

// Shares grow evenly up to `farthest`, then geometrically up to TAIL, then evenly again. `position` counts points,
// in units of the resolution.
static double share_at(double position, double farthest) {
    double bend = TAIL * (1 + log(TAIL / farthest));
    return position < TAIL   ? position * farthest / TAIL
           : position < bend ? farthest * exp(position / TAIL - 1)
                             : TAIL + position - bend;
}

Ranks ranks_for(Context *cx, const Outline *outline, int64_t members, int resolution) {
    double farthest = TAIL;
    EACH (i, outline->quantiles.count) {
        double tail = fmin(outline->quantiles.at[i], 1 - outline->quantiles.at[i]);
        if (tail > 0 && tail < USUAL_LEVEL) farthest = fmax(fmin(tail, farthest), FARTHEST_LEVEL);
    }
    double half = 0.5 + TAIL * log(TAIL / farthest);
    int points = 2 * (int)ceil(half * resolution);
    if (members <= points) return (Ranks){NULL, (int)members};
    double *edges = NEW(cx, double, points + 1);
    EACH (j, points / 2 + 1) {
        edges[j] = share_at(2 * half * j / points, farthest);
        edges[points - j] = 1 - edges[j];
    }
    return (Ranks){edges, points};
}

// Sketches lie in layers, one for each tile of a pool. The first layer is kept while batches continue a pool.
static void open_on_device(Sketcher *s) {
    const Scope *scope = s->scope;
    Device *d = scope->device;
    for (s->tile_length = 1; s->tile_length < (d->is_gpu ? TILE_IN_POINTS * s->ranks.points : scope->capacity);)
        s->tile_length *= 2;
    size_t tiles = most_tiles(scope, s->tile_length), layer_bytes = sizeof(double) * s->size * (size_t)s->cells;
    s->sketches = buffer_new(d, (tiles + 1) * layer_bytes, (size_t)scope->most_pools * layer_bytes);
    s->sketching = (Sketching){.ranks = s->ranks, .spare = s->spare, .cells = s->cells};
    if (!d->is_gpu) return;
    s->sketching.spare = DEVICE_ARRAY(d, double, (tiles / 2 + 1) * (size_t)s->cells * (size_t)s->ranks.points);
    if (s->ranks.edges)
        s->sketching.ranks.edges = device_share(d, s->ranks.edges, sizeof(double) * (size_t)(s->ranks.points + 1));
}

Sketcher sketcher_new(const Scope *scope, int cells, int resolution) {
    Sketcher s = {
        .scope = scope, .cells = cells, .ranks = ranks_for(scope->cx, scope->outline, scope->members, resolution)};
    s.size = SKETCH_POINTS + (size_t)s.ranks.points;
    s.spare = NEW(scope->cx, double, s.ranks.points);
    if (scope->device) open_on_device(&s);
    return s;
}

static void sort_tiles(const Sketcher *s, Sheet values, Tiling tiling, const double *status) {
    Device *d = s->scope->device;
    int group = d->is_gpu ? GPU_GROUP : CPU_GROUP, strips = (s->cells + values.strip - 1) / values.strip;
    Sorting sorting = {values, tiling, status, .groups = 1, .whole = !d->is_gpu || tiling.length <= LONGEST_ONE_LAUNCH};
    while (sorting.groups * group < tiling.length) sorting.groups *= 2;
    int64_t items = (int64_t)strips * (d->is_gpu ? WARP : 1) * tiling.pools * tiling.tiles;
    do {
        device_pass(d, PASS_sort, &sorting, sorting.whole ? items : items * sorting.groups);
        sorting.round = round_after(sorting.round, group);
    } while (!sorting.whole && sorting.round.half < tiling.length);
}

// Joins `layers` layers, from the sketching's first, in pairs until one is left.
static void join_layers(const Sketcher *s, Sketching *sketching, int layers) {
    for (sketching->distance = 1; sketching->distance < layers; sketching->distance *= 2) {
        int pairs = (layers + sketching->distance - 1) / (2 * sketching->distance);
        sketching->seed = scrambled(sketching->seed);
        device_pass(s->scope->device, PASS_merge, sketching, (int64_t)pairs * sketching->tiling.pools * s->cells);
    }
}

void sketcher_add(Sketcher *s, Sheet values, const Batch *batch) {
    Sketching *sketching = &s->sketching;
    Tiling tiling = tiling_of(batch->pools, (int)range_length(batch->members) / batch->pools, s->tile_length);
    // Whether a member is accepted is 0 or 1, so as a status it says that none has failed.
    int status = s->keeps_failed ? outline_accepted_column(s->scope->outline) : COLUMN_STATUS;
    sort_tiles(s, values, tiling, sheet_column(batch->table, s->scope->rows[status]));
    sketching->sorted = values;
    sketching->tiling = tiling;
    sketching->seed = scrambled((uint64_t)batch->members.end);
    sketching->sketches = (double *)s->sketches.at + (batch->continues ? s->size * (size_t)s->cells : 0);
    device_pass(s->scope->device, PASS_thin, sketching, (int64_t)tiling.pools * tiling.tiles * s->cells);
    join_layers(s, sketching, tiling.tiles);
    sketching->sketches = s->sketches.at;
    if (batch->continues) join_layers(s, sketching, 2);
    s->pools = batch->pools;
    s->fetched = false;
}

Values sketcher_take(void *sketcher, int pool) {
    Sketcher *s = sketcher;
    size_t layer = s->size * (size_t)s->cells;
    if (!s->pools) return (Values){0};
    if (!s->fetched) buffer_get(s->scope->device, s->sketches, sizeof(double) * layer * (size_t)s->pools);
    s->fetched = true;
    return values_view((double *)s->sketches.host + layer * (size_t)pool, layer);
}

void sketcher_merge(void *sketcher, Values *state, Values other) {
    Sketcher *s = sketcher;
    EACH (cell, s->cells) {
        double *sketch = state->at + s->size * (size_t)cell;
        const double *more = other.at + s->size * (size_t)cell;
        if (!s->ranks.edges && !(sketch[SKETCH_COUNT] + more[SKETCH_COUNT] <= s->ranks.points))
            fail(s->scope->cx, LAGSWARM_BAD_INPUT, "stored figures count more members than the ensemble has");
        sketch_merge(sketch, more, s->ranks, s->spare, scrambled(double_bits(sketch[SKETCH_COUNT])) + s->merges++);
    }
}

static double between(double low, double high, double share) { return share > 0 ? low + share * (high - low) : low; }
static double middle_of(Ranks ranks, int j) { return (ranks.edges[j] + ranks.edges[j + 1]) / 2; }

double sketch_quantile(const double *sketch, Ranks ranks, double level) {
    const double *points = sketch + SKETCH_POINTS;
    int held = points_held(sketch, ranks), above = 0;
    if (!held) return NAN;
    if (sketch[SKETCH_COUNT] <= held || !ranks.edges) {
        int below = (int)(level * (held - 1));
        return between(points[below], points[MIN(below + 1, held - 1)], level * (held - 1) - below);
    }
    for (int end = held; above < end;) {
        int middle = (above + end) / 2;
        if (middle_of(ranks, middle) <= level)
            above = middle + 1;
        else
            end = middle;
    }
    double from = above ? middle_of(ranks, above - 1) : 0, to = above < held ? middle_of(ranks, above) : 1;
    if (level == 1) return sketch[SKETCH_MOST];
    return between(above ? points[above - 1] : sketch[SKETCH_LEAST], above < held ? points[above] : sketch[SKETCH_MOST],
                   (level - from) / (to - from));
}

double sketcher_read(const Sketcher *s, Values state, int cell, double *mean, double *deviation, double *quantiles,
                     size_t spacing) {
    const Outline *outline = s->scope->outline;
    const double *sketch = state.at + s->size * (size_t)cell;
    double moments[SKETCH_POINTS];
    int held = points_held(sketch, s->ranks);
    if (!held) return 0;
    // Where every value is at hand, the moments need not depend on the order of the merges.
    if (sketch[SKETCH_COUNT] == held)
        sketch_measure(moments, sketch + SKETCH_POINTS, 1, held);
    else
        memcpy(moments, sketch, sizeof moments);
    *mean = moments[SKETCH_MEAN];
    *deviation = moments[SKETCH_DEVIATION];
    EACH (i, quantiles ? outline->quantiles.count : 0)
        quantiles[spacing * (size_t)i] = sketch_quantile(sketch, s->ranks, outline->quantiles.at[i]);
    return sketch[SKETCH_COUNT];
}
