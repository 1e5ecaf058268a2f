// Switches in the equations: `if`, comparisons, min, max, abs, floor, mod and a series' rows. Each is held on one
// side during a step, so that the step sees smooth equations, and the step is then cut where the first one ends.
//
// Switches that chatter, or give NaN beyond their side, are trouble. Past a limit they are unlocked: they follow their
// conditions within the step, and error control alone gets the member across. One that may be sliding is handed on
// instead.
#pragma once
#include "events/crossing.h"
#include "step/attempt.h"

#define TROUBLE_LIMIT 8                            // in chattering steps
#define TROUBLE_RELIEF 0.125                       // for each step that meets no switch
#define CHATTERING_FRACTION (1e-5 + 100 * EPSILON) // of a step: a switch that comes this soon is taken for chatter
#define SWITCHING_MEMORY 0.99                      // about a hundred steps

INLINE mask switches_unlocked(const Member *m) { return SWITCHES ? m->adaptive.trouble >= R(TROUBLE_LIMIT) : NONE; }

// Holds the modes that the rates were just evaluated in.
INLINE void switches_hold(Member *m, const Attempt *a, mask lanes) {
    mask changed = NONE;
    EACH_UNROLLED (k, SWITCHES) {
        changed |= m->model.mode[k] != a->rates.mode[k];
        SET(m->model.mode[k], lanes, a->rates.mode[k]);
    }
    if (SWITCHES) SET(m->adaptive.trouble, lanes & changed & a->unlocked, R(0)); // it is across
}

// Ends an accepted attempt at its first switch. Returns the lanes that had one; `cut` gets those that it shortens.
INLINE mask switches_land(const Launch *launch, Member *m, Attempt *a, mask *cut, mask accepted) {
    *cut = NONE;
    if (!SWITCHES) return NONE;
    Adaptive *p = &m->adaptive;
    Block block = block_of_segment(&a->segment);
    RECORDS(Enclosure, box, WATCHED);
    block_enclose(&block, box);
    mask near = accepted & no(a->unlocked | block_bounds(launch, &m->model, SWITCH_SET, &block, box).clear);
    Crossing crossing = {a->end, NONE, NONE};
    if (any(near)) crossing = first_crossing(launch, &m->model, SWITCH_SET, &a->segment, a->segment.start, near);
    mask switched = crossing.crossed;
    if (SELDOM(any(crossing.exhausted)))
        member_fail(m, VERDICT_STEP_LIMIT, WHOLE(CAUSE_CHATTER), WHOLE(-1), crossing.exhausted);
    m->state.stale |= switched | (accepted & a->unlocked);
    SET(p->trouble, accepted & no(switched), maximum(p->trouble - R(TROUBLE_RELIEF), R(0)));
    SET(p->switching, accepted,
        fused(R(SWITCHING_MEMORY), p->switching, choose(switched | a->unlocked, R(1 - SWITCHING_MEMORY), R(0))));
    if (!any(switched)) return switched;
    mask chattering = segment_fraction(&a->segment, crossing.time) < R(CHATTERING_FRACTION);
    SET(p->trouble, switched, choose(chattering, p->trouble + R(1), R(0)));
    if (HANDS_ON_SLIDING) member_leave(m, VERDICT_SLIDES, switched & (p->trouble >= R(TROUBLE_LIMIT)));
    *cut = attempt_cut(m, a, crossing.time, switched);
    return switched;
}
