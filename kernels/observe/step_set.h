// A set of a block's steps for each lane, a bit each, with the earliest lowest. Going through the few that are marked
// costs less than a branch on every step.
#pragma once
#include "step/block.h"

typedef whole StepSet;
#define NO_STEPS WHOLE(0)

// Moves every step one later, and says whether the first is in the set.
INLINE StepSet steps_prepend(StepSet set, mask first) { return doubled(set) + one_if(first); }

INLINE StepSet steps_in(StepSet set, mask lanes) { return whole_choose(lanes, set & WHOLE(~0U), NO_STEPS); }

// Takes each lane's own earliest step out of its set, and returns their numbers. An empty set gives the block's last.
INLINE whole steps_take(StepSet *set) {
    whole step = NO_STEPS;
    EACH_FIXED (lane, LANES) LANE(step, lane) = trailing_zeros((unsigned)LANE(*set, lane) | 1U << (BLOCK_STEPS - 1));
    *set = without_lowest_bit(*set);
    return step;
}
