// A batch's time series to moments and evenly ranked values, for each cell and sweep point.
// Sorting is by a bitonic network: its comparisons are the same for every cell, so lanes and threads run in step.
#pragma once
#include "base/lanes.h"

#define IN_STRIP(array, index) (array)[(index)*LANE_STRIDE]

typedef struct {
    int first, length;
} Pool;

INLINE Pool pool_at(const Reduction *r, int index) {
    Pool s = {index ? r->first_length + (index - 1) * r->length : 0, index ? r->length : r->first_length};
    if (s.length > r->members - s.first) s.length = r->members - s.first;
    return s;
}

INLINE real *strip_column(const Reduction *r, int strip, int lane) {
    return (real *)r->series + (long long)strip * r->capacity * LANE_STRIDE + lane;
}

// Missing values sort last.
INLINE void mark_missing(const Reduction *r, real *column, int member) {
    real value = IN_STRIP(column, member);
    IN_STRIP(column, member) = r->counted[member] ? choose(is_finite(value), value, R(UNBOUNDED)) : R(UNBOUNDED);
}

INLINE void order_pair(real *column, int first, int second) {
    real a = IN_STRIP(column, first), b = IN_STRIP(column, second);
    IN_STRIP(column, first) = minimum(a, b);
    IN_STRIP(column, second) = maximum(b, a);
}

INLINE void summarise_pool(const Reduction *r, int strip, int lane_in_group, int index) {
    Pool s = pool_at(r, index);
    const real *values = &IN_STRIP(strip_column(r, strip, lane_in_group), s.first);
    wide count = W(0), sum = W(0), squares = W(0), lowest = widen(IN_STRIP(values, 0));
    EACH (i, s.length) {
        mask present = is_finite(IN_STRIP(values, i));
        count += wide_choose(present, W(1), W(0));
        sum += wide_choose(present, widen(IN_STRIP(values, i)) - lowest, W(0));
    }
    wide mean = lowest + sum / count;
    EACH (i, s.length)
        squares += wide_choose(is_finite(IN_STRIP(values, i)),
                               (widen(IN_STRIP(values, i)) - mean) * (widen(IN_STRIP(values, i)) - mean), W(0));
    EACH_LANE (lane) {
        int cell = strip * GROUP_LANES + lane_in_group + lane, n = (int)LANE(count, lane),
            points = n < r->points ? n : r->points;
        if (cell >= r->cells) continue;
        double *band = r->bands + ((long long)index * r->cells + cell) * (BAND_POINTS + r->points),
               spacing = (double)n / points;
        band[BAND_COUNT] = n;
        band[BAND_MEAN] = n ? LANE(mean, lane) : 0;
        band[BAND_SQUARES] = LANE(squares, lane);
        EACH (j, r->points)
            band[BAND_POINTS + j] =
                j < points ? LANE(IN_STRIP(values, (int)((j + 0.5 - (j % 2) * 1e-6) * spacing)), lane) : 0;
    }
}

#if LANES == 1
// The host launches the passes; partner 0 marks the missing values.
extern "C" __global__ void lagswarm_sort_pass(const __grid_constant__ Reduction r) {
    int member = THREAD / WARP % r.members, strip = THREAD / WARP / r.members;
    if (strip * WARP >= r.cells) return;
    real *column = strip_column(&r, strip, THREAD % WARP);
    Pool s = pool_at(&r, member < r.first_length ? 0 : 1 + (member - r.first_length) / r.length);
    int own = member - s.first, other = own ^ r.partner;
    if (!r.partner)
        mark_missing(&r, column, member);
    else if (own < other && other < s.length)
        order_pair(column, member, s.first + other);
}

extern "C" __global__ void lagswarm_reduce(const __grid_constant__ Reduction r) {
    int strip = THREAD / WARP / r.pools;
    if (strip * WARP < r.cells) summarise_pool(&r, strip, THREAD % WARP, THREAD / WARP % r.pools);
}
#else
// The passes from `distance` down, a half at a time so that they stay in the cache.
RARE void merge_halves(real *values, int length, int distance) {
    if (distance == 4 && length >= 8) {
        real held[8];
        EACH_FIXED (i, 8) held[i] = values[i];
        FOR_UNROLLED (int d = 4; d; d /= 2)
            EACH_FIXED (i, 8)
                if (!(i & d)) order_pair(held, i, i + d);
        EACH_FIXED (i, 8) values[i] = held[i];
        return;
    }
    if (!distance || length < 2) return;
    for (int i = 0; i < distance && i + distance < length; i++) order_pair(values, i, i + distance);
    merge_halves(values, length < distance ? length : distance, distance / 2);
    merge_halves(values + distance, length - distance, distance / 2);
}

RARE void sort_block(real *values, int length, int half) {
    if (!half || length < 2) return;
    int lower = length < half ? length : half;
    sort_block(values, lower, half / 2);
    if (length <= half) return;
    sort_block(values + half, length - half, half / 2);
    for (int i = half; i < length; i++) order_pair(values, 2 * half - 1 - i, i);
    merge_halves(values, lower, half / 2);
    merge_halves(values + half, length - half, half / 2);
}

void lagswarm_reduce(const Reduction *r) {
    EACH (strip, (r->cells + LANES - 1) / LANES) {
        real *column = strip_column(r, strip, 0);
        EACH (member, r->members) mark_missing(r, column, member);
        EACH (index, r->pools) {
            Pool s = pool_at(r, index);
            int half = 1;
            while (2 * half < s.length) half *= 2;
            sort_block(column + s.first, s.length, half);
            summarise_pool(r, strip, 0, index);
        }
    }
}
#endif
