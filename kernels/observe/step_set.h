// A set of a block's steps for each lane, a bit each, with the latest lowest. Going through the few that are marked
// costs less than a branch on every step.
#pragma once
#include "step/block.h"

typedef whole StepSet;
#define NO_STEPS WHOLE(0)

// Moves every step one earlier, and says whether the latest is in the set.
INLINE StepSet steps_append(StepSet set, mask latest) { return doubled(set) + one_if(latest); }

INLINE StepSet steps_in(StepSet set, mask lanes) { return whole_choose(lanes, set & WHOLE(~0U), NO_STEPS); }

// The steps that are in some lane's set.
INLINE unsigned steps_of_any_lane(StepSet set) {
    unsigned all = 0;
    EACH_FIXED (lane, LANES) all |= (unsigned)LANE(set, lane);
    return all;
}

// Takes the earliest out of those steps and returns its number. `lanes` gets the lanes whose set has it.
INLINE int steps_take(unsigned *all, StepSet set, mask *lanes) {
    int step = leading_zeros(*all);
    unsigned bit = 0x80000000U >> step;
    *all ^= bit;
    *lanes = (set & WHOLE(bit)) != NO_STEPS;
    return step;
}

// Takes each lane's own latest step out of its set, and returns their numbers.
INLINE whole steps_take_latest(StepSet *set) {
    whole step = NO_STEPS;
    EACH_FIXED (lane, LANES) {
        unsigned own = (unsigned)LANE(*set, lane);
        LANE(step, lane) = leading_zeros((own & -own) | 1);
    }
    *set = without_lowest_bit(*set);
    return step;
}
