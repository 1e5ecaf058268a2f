// A sketch is one value's count, moments, range and quantiles over any number of members, in bounded memory.
//
// Its points are sorted. While the count is no more than there are points, they are all the values, and quantiles are
// exact. Beyond that, point j stands for the ranks between two fixed shares of the count, edges[j] and edges[j + 1].
// Thinning picks the value at a random place between them, so the errors of many merges cancel rather than add up.
#pragma once
#include "reduce/sort.h"

enum { SKETCH_COUNT, SKETCH_MEAN, SKETCH_DEVIATION, SKETCH_LEAST, SKETCH_MOST, SKETCH_POINTS };

typedef struct {
    const double *edges;
    int points;
} Ranks;

PORTABLE int points_held(const double *sketch, Ranks ranks) {
    return sketch[SKETCH_COUNT] > 0 ? (int)lesser(sketch[SKETCH_COUNT], ranks.points) : 0;
}

// There are no edges where the points can hold the whole ensemble.
PORTABLE bool is_thinned(Ranks ranks, double count) { return ranks.edges && count > ranks.points; }

// Strictly between 0 and 1.
PORTABLE double random_place(uint64_t seed) { return ((double)(int)(scrambled(seed) >> 44) + 0.5) * 0x1p-20; }

// The rank that point j is to have, out of `count`.
PORTABLE double wanted_rank(Ranks ranks, double count, int j, double place) {
    return is_thinned(ranks, count) ? count * (ranks.edges[j] + place * (ranks.edges[j + 1] - ranks.edges[j]))
                                    : j + 0.5;
}

// Fills the points from `held` sorted values, each of which stands for an equal share of the sketch's count.
PORTABLE void sketch_thin(double *sketch, Ranks ranks, const double *sorted, int spacing, int held, uint64_t seed) {
    double count = sketch[SKETCH_COUNT], place = random_place(seed), scale = held / count;
    int points = points_held(sketch, ranks);
    EACH (j, points) {
        int index = fewer((int)(wanted_rank(ranks, count, j, place) * scale), held - 1);
        sketch[SKETCH_POINTS + j] = sorted[(int64_t)index * spacing];
    }
    EACH_ITEM(j, points, ranks.points) sketch[SKETCH_POINTS + j] = 0;
}

// Sets the moments and the range from all of the values. The sums are about the median, against cancellation, and in
// units of the range, so that no square overflows or vanishes.
PORTABLE void sketch_measure(double *sketch, const double *sorted, int spacing, int count) {
    enum { WAYS = 4 }; // so that no addition waits for the last
    EACH (k, SKETCH_POINTS) sketch[k] = 0;
    if (!count) return;
    double least = sorted[0], most = sorted[(int64_t)(count - 1) * spacing],
           median = sorted[(int64_t)(count / 2) * spacing],
           unit = bits_double(double_bits(greater(0.5 * most - 0.5 * least, 0x1p-1000)) & 0x7ff0000000000000U),
           per_unit = 1 / unit, sum[WAYS] = {0}, squares[WAYS] = {0};
    for (int i = 0; i < count; i += WAYS) FIXED_LOOP EACH (k, WAYS) {
            double distance = i + k < count ? (sorted[(int64_t)(i + k) * spacing] - median) * per_unit : 0;
            sum[k] += distance;
            squares[k] += distance * distance;
        }
    double mean = ((sum[0] + sum[1]) + (sum[2] + sum[3])) / count,
           square = ((squares[0] + squares[1]) + (squares[2] + squares[3])) / count;
    sketch[SKETCH_COUNT] = count;
    sketch[SKETCH_MEAN] = median + mean * unit;
    sketch[SKETCH_DEVIATION] = sqrt(greater(square - mean * mean, 0)) * unit;
    sketch[SKETCH_LEAST] = least;
    sketch[SKETCH_MOST] = most;
}

// Chan, Golub and LeVeque's formula.
PORTABLE void moments_merge(double *sketch, const double *other) {
    double total = sketch[SKETCH_COUNT] + other[SKETCH_COUNT], share = other[SKETCH_COUNT] / total,
           rest = sketch[SKETCH_COUNT] / total, gap = other[SKETCH_MEAN] - sketch[SKETCH_MEAN],
           unit = greater(greater(fabs(gap), 0x1p-1000), greater(sketch[SKETCH_DEVIATION], other[SKETCH_DEVIATION])),
           own = sketch[SKETCH_DEVIATION] / unit, theirs = other[SKETCH_DEVIATION] / unit, apart = gap / unit;
    sketch[SKETCH_COUNT] = total;
    sketch[SKETCH_MEAN] += gap * share;
    sketch[SKETCH_DEVIATION] = unit * sqrt(rest * own * own + share * theirs * theirs + rest * share * apart * apart);
    sketch[SKETCH_LEAST] = lesser(sketch[SKETCH_LEAST], other[SKETCH_LEAST]);
    sketch[SKETCH_MOST] = greater(sketch[SKETCH_MOST], other[SKETCH_MOST]);
}

// The members that a sketch's first points stand for.
PORTABLE double members_under(Ranks ranks, double count, int points) {
    return is_thinned(ranks, count) ? count * ranks.edges[points] : points;
}

// Adds `other` to `sketch`. `spare` has room for the points.
PORTABLE void sketch_merge(double *sketch, const double *other, Ranks ranks, double *spare, uint64_t seed) {
    int own = points_held(sketch, ranks), theirs = points_held(other, ranks), a = 0, b = 0;
    if (!own)
        EACH (k, SKETCH_POINTS + ranks.points) sketch[k] = other[k];
    if (!own || !theirs) return;
    double own_count = sketch[SKETCH_COUNT], their_count = other[SKETCH_COUNT], place = random_place(seed), value = 0,
           passed = 0;
    moments_merge(sketch, other);
    int points = points_held(sketch, ranks);
    EACH (j, points) {
        for (double rank = wanted_rank(ranks, own_count + their_count, j, place);
             passed <= rank && a + b < own + theirs;) {
            double first = a < own ? sketch[SKETCH_POINTS + a] : INFINITY,
                   second = b < theirs ? other[SKETCH_POINTS + b] : INFINITY;
            int takes_own = (b == theirs) | ((a < own) & (first <= second));
            value = lesser(first, second);
            a += takes_own;
            b += 1 - takes_own;
            passed = members_under(ranks, own_count, a) + members_under(ranks, their_count, b);
        }
        spare[j] = value;
    }
    EACH (j, points) sketch[SKETCH_POINTS + j] = spare[j];
}

// The passes. Sketches lie as [tile][pool][cell].
typedef struct {
    Sheet sorted;
    Tiling tiling;
    Ranks ranks;
    double *sketches, *spare;
    int cells;
    int distance; // for a merge: tiles this far apart are joined, into the first
    uint64_t seed;
} Sketching;

PORTABLE double *sketch_at(const Sketching *s, int64_t index) {
    return s->sketches + index * (SKETCH_POINTS + s->ranks.points);
}

// An item is one cell of one tile.
PORTABLE void thin_pass(const Sketching *s, int first, int end) {
    EACH_ITEM(item, first, end) {
        Tile tile = tile_at(&s->tiling, item / s->cells);
        const double *values = sheet_column(s->sorted, item % s->cells) + (int64_t)tile.first * STRIP;
        int count = 0;
        for (int missing = tile.length; count < missing;) {
            int middle = (count + missing) / 2;
            if (values[(int64_t)middle * STRIP] < INFINITY)
                count = middle + 1;
            else
                missing = middle;
        }
        sketch_measure(sketch_at(s, item), values, STRIP, count);
        sketch_thin(sketch_at(s, item), s->ranks, values, STRIP, count, s->seed + (uint64_t)item);
    }
}

// An item is one cell of one pair of tiles.
PORTABLE void merge_pass(const Sketching *s, int first, int end) {
    int layer = s->tiling.pools * s->cells;
    EACH_ITEM(item, first, end) {
        int64_t index = (int64_t)(item / layer) * 2 * s->distance * layer + item % layer;
        sketch_merge(sketch_at(s, index), sketch_at(s, index + (int64_t)s->distance * layer), s->ranks,
                     s->spare + (ON_GPU ? (int64_t)item * s->ranks.points : 0), s->seed + (uint64_t)item);
    }
}
