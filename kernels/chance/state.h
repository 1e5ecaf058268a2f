// What a member with chance keeps between steps.
#pragma once
#include "chance/path.h"
#include "chance/queue.h"

#if CHANCE
typedef struct {
    Stored(wide) sample;
    Stored(real) amounts[SOME(AMOUNTS)];
    Stored(real) delays[SOME(COMPLETIONS * DELAY_ARGUMENTS * TRANSITIONS)]; // [argument][transition]
#if FIXED_STEPS
    Path path;
#endif
#if COMPLETIONS
    Queue queue;
#endif
#if LEAPS
    Stored(real) leapt[TRANSITIONS]; // in the last step, and not carried out yet
#endif
#if EXACT
    Stored(wide) fires_at; // if the last step was to end at an event
    Stored(real) firing;   // its transition
    // For each transition's next event, what a delay is drawn from.
    Stored(real) delay_levels[SOME(DRAWS_DELAYS * TRANSITIONS)];
#endif
} Chance;

// The entries that it may add to its queue before it next takes a step.
INLINE real chance_room_wanted(const Chance *c) {
    real wanted = R(EXACT);
#if LEAPS
    EACH_UNROLLED (k, TRANSITIONS)
        if (DELAY_KIND(k) != DELAY_NONE) wanted += DELAY_KIND(k) == DELAY_FIXED ? R(2) : (real)c->leapt[k];
#endif
    return wanted;
}
#endif
