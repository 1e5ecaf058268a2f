// The Adams pair of the grid: Bashforth's formula of order 7 predicts, and Moulton's of order 8 corrects. Their
// weights are the integrals of Lagrange's basis over one step. The unit tests check both orders.
#pragma once
#include "base/lanes.h"

enum { ADAMS_SLOPES = 7 };

// Weights of the last seven slopes, oldest first. The oldest takes up the others' rounding, so that they add up to
// `total` in single precision too, and nothing drifts.
#define ADDING_UP_TO(total, over, a, b, c, d, e, f)                                                                    \
    (total) - ROUNDED((a) / (over)) - ROUNDED((b) / (over)) - ROUNDED((c) / (over)) - ROUNDED((d) / (over)) -          \
        ROUNDED((e) / (over)) - ROUNDED((f) / (over)),                                                                 \
        (a) / (over), (b) / (over), (c) / (over), (d) / (over), (e) / (over), (f) / (over)
TABLE double BASHFORTH[ADAMS_SLOPES] = {ADDING_UP_TO(1, 60480.0, -134472, 407139, -688256, 705549, -447288, 198721)};

// Moulton's formula is Bashforth's, plus this times the seventh difference of the slopes up to the step's end.
#define MOULTON_NEWEST (36799 / 120960.0)

// The binomial weights of a seventh difference, newest first. The other four mirror these.
TABLE double SEVENTH_DIFFERENCE[4] = {1, -7, 21, -35};

// Of the eight values that end at `newest`.
INLINE real seventh_difference(const Stored(real) * newest) {
    real sum = newest[0] - newest[-7];
    FOR_UNROLLED (int k = 1; k < 4; k++) sum = fused(R(SEVENTH_DIFFERENCE[k]), newest[-k] - newest[k - 7], sum);
    return sum;
}

// These two take the last seven slopes, oldest first.
INLINE real bashforth_sum(real start, const real *slopes) {
    EACH_FIXED (k, ADAMS_SLOPES) start = fused(R(BASHFORTH[k]), slopes[k], start);
    return start;
}

// The slope that would come next if their seventh difference were zero.
INLINE real extrapolated_slope(const real *slopes) {
    real sum = slopes[0];
    FOR_UNROLLED (int k = 3; k > 0; k--) sum = fused(R(SEVENTH_DIFFERENCE[k]), slopes[k] - slopes[7 - k], sum);
    return sum;
}
