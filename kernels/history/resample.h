// Evenly spaced values at another spacing, when the grid's step changes. Each new value comes from Newton's polynomial
// through the eight nearest old ones.
#pragma once
#include "step/block.h"

enum { RESAMPLING_POINTS = 8 };

// Newton's backward differences of eight values, given newest first.
INLINE void backward_differences(real *values) {
    FOR_UNROLLED (int order = 1; order < RESAMPLING_POINTS; order++)
        FOR_UNROLLED (int k = RESAMPLING_POINTS - 1; k >= order; k--) values[k] = values[k - 1] - values[k];
}

// The factors of Newton's form, `back` points before the newest.
typedef struct {
    real of[RESAMPLING_POINTS - 1];
} Factors;

INLINE Factors backward_factors(real back) {
    Factors f;
    EACH_FIXED (k, RESAMPLING_POINTS - 1) f.of[k] = fused(back, R(-1.0 / (k + 1)), R(k / (k + 1.0)));
    return f;
}

INLINE real backward_value(const real *differences, Factors f) {
    real value = differences[RESAMPLING_POINTS - 1];
    FOR_UNROLLED (int k = RESAMPLING_POINTS - 2; k >= 0; k--) value = fused(f.of[k], value, differences[k]);
    return value;
}

// Replaces the `known` evenly spaced values that end at `newest` by `wanted` values, `ratio` times as far apart.
// Newton's form starts from the oldest of its points, so that taking in one more costs one row of differences.
RARE void resample(Stored(real) * newest, whole known, whole wanted, real ratio, Stored(real) * scratch, mask lanes) {
    enum { OLDEST = RESAMPLING_POINTS - 1 };
    int count = largest_of(whole_choose(lanes, wanted, WHOLE(0)));
    real differences[RESAMPLING_POINTS], reach = R(OLDEST),
                                         last = narrow(counted(whole_choose(lanes, known - WHOLE(1), WHOLE(OLDEST))));
    whole oldest = WHOLE(-OLDEST);
    EACH_FIXED (k, RESAMPLING_POINTS) differences[k] = newest[k - OLDEST];
    backward_differences(differences);
    FOR_ROLLED (int point = 1; point < count; point++) {
        real back = R(point) * ratio, centred = minimum(real_floor(back) + R(0.5 * RESAMPLING_POINTS), last);
        for (mask short_of; any(short_of = reach < centred);) {
            SET(reach, short_of, reach + R(1));
            oldest -= one_if(short_of);
            real next = gather(newest, oldest);
            EACH_FIXED (k, RESAMPLING_POINTS) {
                real before = differences[k];
                SET(differences[k], short_of, next);
                next -= before;
            }
        }
        scratch[point] = backward_value(differences, backward_factors(reach - back));
    }
    FOR_ROLLED (int point = 1; point < count; point++) SET(newest[-point], lanes, scratch[point]);
}

// The same for the slopes before a block, which are rates times the step.
INLINE void slopes_change_step(Points *points, real ratio, mask lanes) {
    Factors factors[EARLIER_SLOPES];
    EACH_SELDOM (k, EARLIER_SLOPES) factors[k] = backward_factors(R(k + 1) * ratio);
    EACH (i, STATES) {
        Stored(real) *slopes = SLOPES_OF(points, i);
        real differences[RESAMPLING_POINTS];
        EACH_FIXED (k, RESAMPLING_POINTS) differences[k] = ratio * slopes[-k];
        backward_differences(differences);
        SET(slopes[0], lanes, differences[0]);
        EACH_FIXED (k, EARLIER_SLOPES) SET(slopes[-1 - k], lanes, backward_value(differences, factors[k]));
    }
}
