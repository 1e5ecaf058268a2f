// An attempt at one adaptive step: what the driver asks of a method, and what the method returns.
#pragma once
#include "storage/member.h"

// A CPU advances several vectors a stage at a time, so that each fills the others' waits.
enum { PACK = LANES > 1 && SMALL_MODEL && !DENSITIES ? 3 : 1 };
#define EACH_VECTOR(v, count) EACH (v, PACK > 1 ? (count) : 1)

#define ORDINARY_SIZE (SINGLE ? 1e15 : 1e100) // beyond this, a NaN is more likely an overflow than a domain error

typedef struct {
    // Asked. The step runs from the member's time to `end`.
    wide end;
    wide step_time; // inside the step
    real h;
    mask lands;    // it ends on a breakpoint, or on another time that must be met
    mask unlocked; // switches follow their conditions, not their modes

    // Returned.
    Segment segment;
    ARRAY(next, TRACKED);
    ARRAY(lost, TRACKED);
    ARRAY(error, TRACKED); // absolute
    Rates rates;           // at the end, with their terms
    real stiffness;        // the step times the fastest rate at which neighbouring solutions part or meet
    mask outpaced;         // that rate is far above the solution's own
    mask unsolved;         // the implicit method's iteration failed
    mask flipped;          // a guard changed its sign
    mask remote;           // as in Rates, at any stage
    mask undefined;        // if a rate is not finite: the first such is NaN, at a state of ordinary size
    whole culprit;         // that rate, or -1
} Attempt;

// The explicit method works out `stiffness` only for these lanes, unless the grid needs it.
INLINE mask stiffness_is_wanted(const Member *m) {
    enum { ONE_IN = 8 };
    return HAS_IMPLICIT ? m->state.live & ((m->adaptive.attempts & WHOLE(ONE_IN - 1)) == WHOLE(ONE_IN - 1)) : NONE;
}

INLINE void attempt_point(const Attempt *a, wide time, ConstRow past, Point *point) {
    point->time = time;
    point->step_time = a->step_time;
    point->unlocked = a->unlocked;
    point->past = past;
}

// The lanes in which a guard has left the side that it started on.
INLINE mask guards_flipped(const State *s, const Rates *rates) {
    mask flipped = NONE;
    EACH_UNROLLED (k, GUARDS) flipped |= choose(s->guard[k] < R(0), -rates->guard[k], rates->guard[k]) <= R(0);
    return flipped;
}

// Ends an accepted attempt early. Returns the lanes that this shortens.
INLINE mask attempt_cut(Member *m, Attempt *a, wide time, mask lanes) {
    ARRAY(there, TRACKED);
    lanes &= wide_less(time, a->end);
    segment_values(&a->segment, time, there);
    EACH_UNROLLED (i, TRACKED) {
        SET(a->next[i], lanes, there[i]);
        if (SINGLE) SET(a->lost[i], lanes, R(0));
    }
    segment_cut(&a->segment, time, lanes);
    history_write(&m->model.history, &a->segment, lanes);
    a->end = a->segment.end;
    a->lands &= no(lanes);
    return lanes;
}

// Replaces the vectors that have no work left with those from the group `*next` on. Returns how many it then has.
INLINE int pack_fill(const Launch *launch, Member **pack, int count, int *next, int end_group, int lane) {
    FOR_ROLLED (int v = count - 1; v >= 0; v--)
        if (!any(pack[PACK > 1 ? v : 0]->state.live) || member_waits_for_room(pack[PACK > 1 ? v : 0], 1))
            pack[PACK > 1 ? v : 0] = pack[PACK > 1 ? count - 1 : 0], count--;
    FOR_ROLLED (; count < PACK && *next < end_group; ++*next) {
        Member *m = member_of(launch, *next, lane);
        if (member_enter(m, VERDICT_ADAPTIVE) && !member_waits_for_room(m, 1)) pack[PACK > 1 ? count : 0] = m, count++;
    }
    return count;
}
