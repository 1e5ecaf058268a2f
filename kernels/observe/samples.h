// One value over a block, as the observers of values see it: a quartic over a single step or piece of a step, or
// evenly spaced values and slopes over the grid's block.
#pragma once
#include "step/block.h"

typedef struct {
    int steps; // 1 with a curve, or BLOCK_STEPS with values
    wide duration;
    Quartic curve;
    const Stored(real) * values, *slopes; // the slopes go back before the first point, as in Points
} Samples;

INLINE Samples samples_of_curve(Quartic curve, wide duration) {
    Samples s = {1, duration, curve, 0, 0};
    return s;
}

INLINE Samples samples_of_points(const Stored(real) * values, const Stored(real) * slopes, wide duration) {
    Samples s = {BLOCK_STEPS, duration, {{R(0)}}, values, slopes};
    return s;
}

INLINE Samples samples_of_block(const Block *b, int i) {
    return b->steps == 1 ? samples_of_curve(b->segment->of[i], b->end - b->start)
                         : samples_of_points(b->points->values[i], SLOPES_OF(b->points, i), b->end - b->start);
}

// A quadrature rule with a step as its unit. On a curve it is Gauss's, which is exact for the curve's square. On
// values it is Gregory's: the trapezoid rule with end corrections up to the sixth difference, of order 8.
enum { GAUSS_POINTS = 5, GREGORY_POINTS = 7 };
TABLE double GAUSS_PLACES[GAUSS_POINTS] = {0.046910077030668004, 0.23076534494715845, 0.5, 0.76923465505284155,
                                           0.953089922969332};
TABLE double GAUSS_WEIGHTS[GAUSS_POINTS] = {0.11846344252809454, 0.23931433524968324, 64.0 / 225, 0.23931433524968324,
                                            0.11846344252809454};
TABLE double GREGORY_WEIGHTS[GREGORY_POINTS] = {5257 / 17280.0,   22081 / 15120.0, 54851 / 120960.0, 103 / 70.0,
                                                89437 / 120960.0, 16367 / 15120.0, 23917 / 24192.0};

INLINE int samples_count(const Samples *s) { return s->steps == 1 ? GAUSS_POINTS : BLOCK_STEPS + 1; }

INLINE real samples_node(const Samples *s, int k) {
    return s->steps == 1 ? quartic_value(&s->curve, R(GAUSS_PLACES[k])) : (real)s->values[k];
}

INLINE double samples_weight(const Samples *s, int k) {
    int from_end = k < BLOCK_STEPS - k ? k : BLOCK_STEPS - k;
    return s->steps == 1 ? GAUSS_WEIGHTS[k] : from_end < GREGORY_POINTS ? GREGORY_WEIGHTS[from_end] : 1;
}
