// Moving a member between the explicit method and the implicit one. Each method reports its step times the fastest
// rate of decay. Near the explicit method's limit, that shows a step which stability holds back. A low value under the
// implicit method shows one which the explicit method could take for less.
#pragma once
#include "step/attempt.h"

#if HAS_IMPLICIT
enum {
    FIRST_PATIENCE = 4, // in looks
    MOST_PATIENCE = 4096,
    SLOW_TO_SETTLE = 3,        // repeats of a step that is longer than a lag, which show a stiff delayed term
    MILD_STEPS = 24,           // in a row, before a member goes back
    LEAST_IMPLICIT_STEPS = 200 // the rest of the run must be worth as many
};
#define HELD_BACK 1.5 // the explicit method is stable up to 3.5
#define SLOWED 0.1    // where a fast value only follows the slow ones, its error holds the step back sooner
#define WORTHWHILE 20 // times the implicit method's cost: a stay that has reached this leaves no grudge

INLINE void stiffness_start(Stiffness *s) {
    s->signs = WHOLE(0);
    s->patience = WHOLE(FIRST_PATIENCE);
    s->has_trend = NONE;
}

INLINE void stiffness_watch_explicit(const Launch *launch, Member *m, const Attempt *a, mask lanes) {
    Stiffness *s = &m->stiffness;
    mask held_back =
        (a->stiffness > choose(a->outpaced, R(SLOWED), R(HELD_BACK))) | (m->adaptive.repeats >= WHOLE(SLOW_TO_SETTLE));
    WHOLE_SET(s->signs, lanes, s->signs + one_if(held_back) - one_if(no(held_back) & (s->signs > WHOLE(0))));
    if (!SELDOM(any(lanes &= s->signs >= s->patience)) || launch->fixed_step) return;
    WHOLE_SET(s->signs, lanes, WHOLE(0));
    SET(s->explicit_stiffness, lanes, clamp(a->stiffness, R(SLOWED), R(HELD_BACK)));
    s->has_trend &= no(lanes);
    wide steps_left = (W(launch->end) - m->state.time) / widen(m->adaptive.proposal);
    member_leave(m, VERDICT_IMPLICIT, lanes & wide_less(W(LEAST_IMPLICIT_STEPS * IMPLICIT_COST), steps_left));
}

// A stay that was not worthwhile makes the member slower to try again.
INLINE void stiffness_watch_implicit(Member *m, const Attempt *a, mask accepted) {
    Stiffness *s = &m->stiffness;
    real even = R(IMPLICIT_COST) * s->explicit_stiffness;
    WHOLE_SET(s->patience, accepted & (a->stiffness > R(WORTHWHILE) * even), WHOLE(FIRST_PATIENCE / 2));
    WHOLE_SET(s->signs, accepted, whole_choose(a->stiffness < even, s->signs + WHOLE(1), WHOLE(0)));
    mask mild = m->state.live & (s->signs >= WHOLE(MILD_STEPS));
    if (!any(mild)) return;
    WHOLE_SET(s->signs, mild, WHOLE(0));
    WHOLE_SET(s->patience, mild & (s->patience < WHOLE(MOST_PATIENCE)), doubled(s->patience));
    m->state.stale |= mild;
    member_leave(m, VERDICT_ADAPTIVE, mild);
}
#endif
