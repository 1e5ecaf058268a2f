// The pass that sorts each cell's values within each tile. Values that are missing, or a failed member's, sort last.
//
// It is a bitonic network, whose comparisons are the same for every cell, so a strip's cells run in step: as a CPU's
// lanes, or as a warp's threads. A round takes values in groups that fit in registers, and does several levels of the
// network on each.
#pragma once
#include "reduce/sheet.h"
#include "reduce/tiling.h"

enum { CPU_GROUP = 8, GPU_GROUP = 16, SORT_GROUP = ON_GPU ? GPU_GROUP : CPU_GROUP };
enum { STRIP = ON_GPU ? WARP : CPU_STRIP, ITEM_CELLS = ON_GPU ? 1 : CPU_STRIP };

// A stage merges sorted runs of `half` values in pairs. Its levels compare at `half`, half of that, and so on, and the
// first level is mirrored. A round starts at the level `distance`. The first round has no `half`: it sorts each group.
typedef struct {
    int half, distance;
} Round;

PORTABLE Round round_after(Round r, int group) {
    Round next = {r.half, r.distance / group};
    if (!next.distance) next.half = next.distance = r.half ? 2 * r.half : group;
    return next;
}

typedef struct {
    Sheet sheet;
    Tiling tiling;
    const double *status;
    int groups; // in a tile, once its length is rounded up to a power of two
    // An item is one group of one tile, for this round. With `whole` it is a tile, for every round.
    bool whole;
    Round round;
} Sorting;

// One member's values in an item's cells. Compilers do not find the CPU's vectors by themselves here.
#if ON_GPU
typedef double Cells;
#else
typedef double Cells __attribute__((vector_size(ITEM_CELLS * sizeof(double)), aligned(sizeof(double)), may_alias));
typedef int64_t CellBits __attribute__((vector_size(sizeof(Cells))));
#endif

typedef struct {
    Cells of[SORT_GROUP];
} Held;

PORTABLE void order_pair(Held *h, int low, int high) {
    Cells a = h->of[low], b = h->of[high];
#if ON_GPU
    h->of[low] = lesser(a, b);
    h->of[high] = greater(b, a);
#else
    CellBits swap = ((CellBits)a ^ (CellBits)b) & ~(CellBits)(a < b);
    h->of[low] = (Cells)((CellBits)a ^ swap);
    h->of[high] = (Cells)((CellBits)b ^ swap);
#endif
}

PORTABLE void order_levels(Held *h, int distance, bool mirrored) {
    FIXED_LOOP for (int d = SORT_GROUP / 2; d; d /= 2) {
        if (d > distance) continue;
        FIXED_LOOP EACH (i, SORT_GROUP) if (!(i & d))
            order_pair(h, i, mirrored && d == distance ? i ^ (2 * d - 1) : i + d);
    }
}

// The group's lower half starts at `low` and its upper half at `high`. Each kind of round has its own copy of this.
PORTABLE void order_group(double *values, int length, int low, int high, int spacing, int distance, bool mirrored) {
    enum { HALF = SORT_GROUP / 2 };
    Held h;
    const Cells zero = {0}, absent = zero + INFINITY;
    FIXED_LOOP EACH (i, SORT_GROUP) {
        int member = (i < HALF ? low : high) + i % HALF * spacing;
        h.of[i] = member < length ? *(const Cells *)&values[member * STRIP] : absent;
    }
    if (distance)
        order_levels(&h, distance, mirrored);
    else
        FIXED_LOOP for (int half = 1; half < SORT_GROUP; half *= 2) order_levels(&h, half, true);
    FIXED_LOOP EACH (i, SORT_GROUP) {
        int member = (i < HALF ? low : high) + i % HALF * spacing;
        if (member < length) *(Cells *)&values[member * STRIP] = h.of[i];
    }
}

PORTABLE void mark_missing(double *values, const double *status, int first, int end) {
    EACH_ITEM(i, first, end) {
        double limit = status[i] > VERDICT_STOPPED ? 0 : INFINITY;
        FIXED_LOOP EACH (k, ITEM_CELLS) values[i * STRIP + k] =
            fabs(values[i * STRIP + k]) < limit ? values[i * STRIP + k] : INFINITY;
    }
}

// With `length` past every index, the compiler drops the tests for the tile's end.
PORTABLE void order_round(double *values, int length, Round r, int low, int high, int spacing) {
    if (!r.half)
        order_group(values, length, low, high, 1, 0, false);
    else if (r.distance == r.half)
        order_group(values, length, low, high, spacing, SORT_GROUP / 2, true);
    else if (r.distance >= SORT_GROUP / 2)
        order_group(values, length, low, high, spacing, SORT_GROUP / 2, false);
    else
        FIXED_LOOP for (int d = 1; d < SORT_GROUP / 2; d *= 2) if (r.distance == d)
            order_group(values, length, low, high, 1, d, false);
}

PORTABLE void sort_groups(double *values, const double *status, int length, Round r, int first, int end) {
    int spacing = 2 * r.distance > SORT_GROUP ? 2 * r.distance / SORT_GROUP : 1;
    EACH_ITEM(group, first, end) {
        int within = group & (spacing - 1), block = (group - within) * SORT_GROUP, low = block + within,
            high = block + SORT_GROUP / 2 * spacing + (r.distance == r.half ? spacing - 1 - within : within);
        if (low >= length) return;
        if (!r.half) mark_missing(values, status, low, fewer(low + SORT_GROUP, length));
        if (!ON_GPU && high + (SORT_GROUP / 2 - 1) * spacing < length)
            order_round(values, 0x7fffffff, r, low, high, spacing);
        else
            order_round(values, length, r, low, high, spacing);
    }
}

PORTABLE void sort_pass(const Sorting *s, int first, int end) {
    int lanes = STRIP / ITEM_CELLS, parts = s->whole ? 1 : s->groups, tiles = s->tiling.pools * s->tiling.tiles;
    EACH_ITEM(item, first, end) {
        int part = item / lanes % parts, place = item / lanes / parts;
        Tile tile = tile_at(&s->tiling, place % tiles);
        double *values = sheet_column(s->sheet, place / tiles * STRIP + item % lanes) + (int64_t)tile.first * STRIP;
        Round r = s->round;
        do {
            sort_groups(values, s->status + tile.first, tile.length, r, part, s->whole ? s->groups : part + 1);
            r = round_after(r, SORT_GROUP);
        } while (s->whole && r.half < tile.length);
    }
}
