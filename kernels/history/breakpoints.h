// Breakpoints. A jump in some derivative comes back one lag later, one derivative smoother. Steps land on those that
// would cost the method its order. The queue is bounded: error control alone deals with any that don't fit.
#pragma once
#include "model/sizes.h"

enum {
    BREAKPOINTS = 96,
    // A jump in a derivative above the fourth costs a step of order 5 no order. Many lags make a crowd of breakpoints,
    // each of them faint, and only the roughest are then worth a step.
    SMOOTHEST_BREAKPOINT = SITES < 8 ? 4 : 1,
    NO_BREAKPOINT = SMOOTHEST_BREAKPOINT + 1
};
#define PREDICTED_LANDING_SLACK 1e-3 // in steps: under a varying lag, a landing is only a prediction

typedef struct {
    Stored(wide) time[BREAKPOINTS];
    Stored(whole) order[BREAKPOINTS]; // the derivative that jumps
    Stored(whole) count;
    Stored(whole) cursor[SOME(SITES)]; // the next breakpoint that each delayed time will pass
    Stored(wide) site_time[SOME(SITES)], site_speed[SOME(SITES)];
} Breakpoints;

// One member's entry in the queue.
#define QUEUED(queue, field, index, lane) LANE((queue)->field[(index) % BREAKPOINTS], lane)

INLINE void breakpoints_start(Breakpoints *b, const Launch *launch) {
    b->time[0] = W(launch->start);
    b->order[0] = WHOLE(STARTS_WITH_JUMP ? 0 : 1);
    b->count = WHOLE(1);
    EACH (site, SITES) {
        b->cursor[site] = WHOLE(0);
        b->site_speed[site] = W(1);
    }
}

INLINE void breakpoints_add(Breakpoints *b, int lane, double time, int order, double slack) {
    int count = (int)LANE(b->count, lane);
    if (order > SMOOTHEST_BREAKPOINT) return;
    if (time - QUEUED(b, time, count - 1, lane) <= slack) {
        if (order < QUEUED(b, order, count - 1, lane)) QUEUED(b, order, count - 1, lane) = order;
        return;
    }
    EACH (site, SITES)
        if (count - LANE(b->cursor[site], lane) >= BREAKPOINTS) return;
    QUEUED(b, time, count, lane) = time;
    QUEUED(b, order, count, lane) = order;
    LANE(b->count, lane) = count + 1;
}

// Passes the breakpoints that the delayed times have reached by `now`, and returns when the next is due.
// `order` is that of a breakpoint at `now` from another cause; it comes back as that of the roughest one there.
INLINE double breakpoints_pass(Breakpoints *b, int lane, double now, double slack, double step, int *order) {
    EACH (site, SITES) {
        double speed = LANE(b->site_speed[site], lane),
               reached = LANE(b->site_time[site], lane) +
                         (site < CONSTANT_SITES ? slack : PREDICTED_LANDING_SLACK * step * speed);
        int next = (int)LANE(b->cursor[site], lane);
        for (; next < LANE(b->count, lane) && QUEUED(b, time, next, lane) <= reached; next++)
            if (QUEUED(b, order, next, lane) < *order) *order = (int)QUEUED(b, order, next, lane) + 1;
        LANE(b->cursor[site], lane) = next;
    }
    breakpoints_add(b, lane, now, *order, slack);
    double due = UNBOUNDED;
    EACH (site, SITES) {
        int next = (int)LANE(b->cursor[site], lane);
        if (next == LANE(b->count, lane)) continue;
        double wait = (QUEUED(b, time, next, lane) - LANE(b->site_time[site], lane)) / LANE(b->site_speed[site], lane);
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
