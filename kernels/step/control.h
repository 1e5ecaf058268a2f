// Choosing the next step from the last one's error. An error is in tolerances, so 1 is just acceptable.
#pragma once
#include "base/lanes.h"

// Adaptive steps

#define SAFETY 0.75        // under the usual 0.9: fewer rejections, and more accuracy for the work
#define LEAST_FACTOR 0.2   // as in Hairer's DOPRI5
#define LARGEST_FACTOR 5   // half of DOPRI5's, since growth is halved below
#define UNSOUND_FACTOR 0.3 // after a step that gave no usable error: not finite, or past a singular point

// x^(-13/64) to 7%, from the exponent's bits: all that choosing a step needs.
#define THIRTEEN_64THS(bits) (bits_down(bits, 3) + bits_down(bits, 4) + bits_down(bits, 6))
INLINE real rough_inverse_fifth_root(real x) {
    return from_bits(bits_of(R(1)) + THIRTEEN_64THS(bits_of(R(1))) - THIRTEEN_64THS(bits_of(x)));
}

// A step grows by half of what its error allows, which keeps it from overshooting and being rejected.
INLINE real adaptive_factor(real error) {
    real factor = R(SAFETY) * rough_inverse_fifth_root(error + R(1e-10));
    return clamp(minimum(factor, fused(R(0.5), factor, R(0.5))), R(LEAST_FACTOR), R(LARGEST_FACTOR));
}

// The grid. A change of step costs a resampling, so the step stays as it is within a band of errors.

#define GRID_REDO_ERROR 4      // with more, a single poor block early in a run can set its whole error
#define GRID_SHRINK_ERROR 2.32 // from which the step shrinks, by 0.9
#define GRID_GROW_ERROR 0.466  // from which it grows, by GRID_LEAST_GROWTH
#define GRID_LEAST_GROWTH 1.1
#define GRID_LEAST_FACTOR 0.5   // a wilder error is instability, which says nothing of the right step
#define GRID_WILD_ERROR 256     // what a halving of the step makes up for
#define GRID_LARGEST_FACTOR 1.3 // more would extrapolate the slopes too far into the past
#define GRID_ERROR_MEMORY 0.6   // the share of a block's error that still counts against growth a block later

INLINE real inverse_eighth_root(real x) { return R(1) / real_sqrt(real_sqrt(real_sqrt(x))); }
INLINE real eighth_power(real x) {
    real square = x * x, fourth = square * square;
    return fourth * fourth;
}

INLINE mask grid_accepts(real error) { return error <= R(GRID_REDO_ERROR); }

// A long lag will read old points again, and makes a change of step dear. So an error then counts for longer: several
// lags.
INLINE real grid_recent_error(real recent, real error, real blocks_in_lag) {
    return maximum(error, recent * (R(1) - R(1 - GRID_ERROR_MEMORY) / fused(R(3), blocks_in_lag, R(1))));
}

// Shrinks on the last block's error, but grows only on the largest recent one. An error that is NaN halves the step.
INLINE real grid_factor(real error, real recent_error) {
    mask shrinks = no(error <= R(GRID_SHRINK_ERROR));
    real factor =
        clamp(inverse_eighth_root(choose(shrinks, error, recent_error)), R(GRID_LEAST_FACTOR), R(GRID_LARGEST_FACTOR));
    return choose(shrinks | (recent_error < R(GRID_GROW_ERROR)), factor, R(1));
}

#define LANDING_STRETCH 1.02 // a block may be this much longer than wanted, rather than leave a sliver
#define LANDING_BLOCKS 6     // from here, landing shortens the step by a sixth at most

// A step that is already near the largest is left alone.
INLINE wide grid_wanted_step(wide step, real factor, wide largest) {
    wide wanted = step * widen(factor);
    return wide_choose(
        wide_at_most(wanted, largest), wanted,
        wide_choose(wide_at_most(step, largest * W(LANDING_STRETCH)) & wide_less(largest, step * W(GRID_LEAST_GROWTH)),
                    wide_minimum(step, wanted), largest));
}

// The length of the next block. It is `wanted` or a little less, so that whole blocks fill the `remaining` time, and
// it stays at `current` wherever that will do.
INLINE wide grid_block_length(wide current, wide wanted, wide remaining) {
    wide blocks = -wide_floor(-remaining / (wanted * W(LANDING_STRETCH))), even = remaining / blocks;
    mask unchanged = wide_at_most(wanted, current) & wide_at_most(current, wanted),
         far = wide_less(W(LANDING_BLOCKS), blocks);
    return wide_choose(unchanged & far, current, even);
}
