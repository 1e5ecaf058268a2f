// Breakpoints. A jump in some derivative comes back one lag later, one derivative smoother. Steps land on those that
// would cost the method its order. The queue is bounded: error control alone deals with any that don't fit.
//
// A neutral lag smooths nothing, and a jump in a state must never be missed. So with a rough past the queue lies in the
// dense ring's slots, and grows with it. It cannot fill, since each breakpoint starts a record of its own.
#pragma once
#include "history/dense_ring.h"

enum {
    BREAKPOINTS = 96,
    // A jump in a derivative above the fourth costs a step of order 5 no order. Many lags make a crowd of breakpoints,
    // each of them faint, and only the roughest are then worth a step.
    SMOOTHEST_BREAKPOINT = SITES < 8 ? 4 : 1,
    NO_BREAKPOINT = SMOOTHEST_BREAKPOINT + 1
};
#define VANISHING_LAG 0.25           // in steps
#define PREDICTED_LANDING_SLACK 1e-3 // in steps: under a varying lag, a landing is only a prediction

typedef struct {
    Stored(wide) site_time[SOME(SITES)], site_speed[SOME(SITES)];
    Stored(wide) time[ROUGH_PAST ? 1 : BREAKPOINTS];
    Stored(whole) order[ROUGH_PAST ? 1 : BREAKPOINTS]; // the derivative that jumps
    Stored(whole) count;
    Stored(whole) cursor[SOME(SITES)]; // the next breakpoint that each delayed time will pass
} Breakpoints;

// One member's entry in the queue.
#if ROUGH_PAST
#define QUEUED(field, index) (h->records[lane] + ((index)&LANE(h->last_slot, lane)))->breakpoint.field
#define PREDICTED_LANDING(step, speed) (0.5 * LANE(h->leeway, lane))
#else
#define QUEUED(field, index) LANE(b->field[(index) % BREAKPOINTS], lane)
#define PREDICTED_LANDING(step, speed) (PREDICTED_LANDING_SLACK * (step) * (speed))
#endif

INLINE void breakpoints_start(Breakpoints *b, History *h, const Launch *launch) {
    EACH_LANE (lane) {
        QUEUED(time, 0) = launch->start;
        QUEUED(order, 0) = STARTS_WITH_JUMP ? 0 : 1;
    }
    b->count = WHOLE(1);
    EACH (site, SITES) {
        b->cursor[site] = WHOLE(0);
        b->site_speed[site] = W(1);
    }
}

// After the ring has grown from `old`.
INLINE void breakpoints_move(Breakpoints *b, History *h, int lane, const Record *old, int old_slots) {
#if ROUGH_PAST
    int count = (int)LANE(b->count, lane);
    FOR_ROLLED (int index = count > old_slots ? count - old_slots : 0; index < count; index++) {
        QUEUED(time, index) = old[index & (old_slots - 1)].breakpoint.time;
        QUEUED(order, index) = old[index & (old_slots - 1)].breakpoint.order;
    }
#endif
}

INLINE void breakpoints_add(Breakpoints *b, History *h, int lane, double time, int order, double slack) {
    int count = (int)LANE(b->count, lane), room = ROUGH_PAST ? (int)LANE(h->last_slot, lane) + 1 : BREAKPOINTS;
    if (order > SMOOTHEST_BREAKPOINT) return;
    if (time - QUEUED(time, count - 1) <= slack) {
        if (order < QUEUED(order, count - 1)) QUEUED(order, count - 1) = order;
        return;
    }
    EACH (site, SITES) {
        int waiting = count - (int)LANE(b->cursor[site], lane);
        if (waiting >= room || (waiting >= BREAKPOINTS && order > 2)) return;
    }
    QUEUED(time, count) = time;
    QUEUED(order, count) = order;
    LANE(b->count, lane) = count + 1;
}

// Passes the breakpoints that the delayed times have reached by `now`, and returns when the next is due.
// `order` is that of a breakpoint at `now` from another cause; it comes back as that of the roughest one there.
INLINE double breakpoints_pass(Breakpoints *b, History *h, int lane, double now, double slack, double step,
                               int *order) {
    EACH (site, SITES) {
        double reached = LANE(b->site_time[site], lane) +
                         (site < CONSTANT_SITES ? slack : PREDICTED_LANDING(step, LANE(b->site_speed[site], lane)));
        // Toward a lag that vanishes, the echoes would never end.
        int keeps_order = IS_NEUTRAL(site) && (site < CONSTANT_SITES || now - reached > VANISHING_LAG * step),
            next = (int)LANE(b->cursor[site], lane);
        for (; next < LANE(b->count, lane) && QUEUED(time, next) <= reached; next++) {
            int source = (int)QUEUED(order, next), echo = source + !(keeps_order && source);
            if (echo < *order) *order = echo;
        }
        LANE(b->cursor[site], lane) = next;
    }
    breakpoints_add(b, h, lane, now, *order, slack);
    double due = UNBOUNDED;
    EACH (site, SITES) {
        int next = (int)LANE(b->cursor[site], lane);
        if (next == LANE(b->count, lane)) continue;
        double wait = (QUEUED(time, next) - LANE(b->site_time[site], lane)) / LANE(b->site_speed[site], lane);
        if (wait <= slack && site < CONSTANT_SITES)
            LANE(b->cursor[site], lane) = next + 1; // a lag of zero has just met its own breakpoint
        else if (wait > slack && now + wait < due)
            due = now + wait;
    }
    return due;
}

// Follows the varying delayed times along an attempt of length `tried`, of which `taken` is kept.
INLINE void breakpoints_follow(Breakpoints *b, WideRow site_times, wide tried, wide taken, mask lanes) {
    EACH_UNROLLED (site, SITES) {
        if (site < CONSTANT_SITES) continue;
        wide speed = (site_times[site] - b->site_time[site]) / tried;
        WIDE_SET(b->site_speed[site], lanes, speed);
        WIDE_SET(b->site_time[site], lanes, b->site_time[site] + speed * taken);
    }
}
