// A set of a block's steps for each lane, a bit each, with the earliest lowest. Going through the few that are marked
// costs less than a branch on every step.
#pragma once
#include "step/block.h"

typedef whole StepSet;
#define NO_STEPS WHOLE(0)

// Moves every step one later, and says whether the first is in the set.
INLINE StepSet steps_prepend(StepSet set, mask first) { return bits_up(set, 1) + one_if(first); }

// The steps that end above the level. The set is made by quarters, so that no addition waits for the last.
INLINE StepSet steps_ending_above(const Stored(real) * points, real level) {
    enum { QUARTER = BLOCK_STEPS / 4 };
    StepSet all = NO_STEPS;
    EACH_FIXED (quarter, 4) {
        StepSet part = NO_STEPS;
        FOR_UNROLLED (int j = QUARTER; j > 0; j--) part = steps_prepend(part, level < points[quarter * QUARTER + j]);
        all |= bits_up(part, quarter * QUARTER);
    }
    return all;
}

INLINE StepSet steps_in(StepSet set, mask lanes) { return whole_choose(lanes, set & WHOLE(~0U), NO_STEPS); }

// Takes each lane's own earliest step out of its set, and returns their numbers. An empty set gives the block's last.
INLINE whole steps_take(StepSet *set) {
    whole step = NO_STEPS;
    EACH_FIXED (lane, LANES) LANE(step, lane) = trailing_zeros((unsigned)LANE(*set, lane) | 1U << (BLOCK_STEPS - 1));
    *set = without_lowest_bit(*set);
    return step;
}
