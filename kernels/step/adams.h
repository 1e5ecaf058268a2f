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
#define MOULTON_NEWEST (36799 / 120960.0) // the weight of the slope at the step's end
TABLE double BASHFORTH[ADAMS_SLOPES] = {ADDING_UP_TO(1, 60480.0, -134472, 407139, -688256, 705549, -447288, 198721)};
TABLE double MOULTON[ADAMS_SLOPES] = {
    ADDING_UP_TO(1 - ROUNDED(MOULTON_NEWEST), 120960.0, -11351, 41499, -88547, 123133, -121797, 139849)};

// Of the eight values that end at `newest`. For the slopes, it is the corrected value less the predicted one, over
// MOULTON_NEWEST.
INLINE real seventh_difference(const Stored(real) * newest) {
    const double weights[4] = {1, -7, 21, -35}; // the other four mirror these
    real sum = newest[0] - newest[-7];
    FOR_UNROLLED (int k = 1; k < 4; k++) sum = fused(R(weights[k]), newest[-k] - newest[k - 7], sum);
    return sum;
}
