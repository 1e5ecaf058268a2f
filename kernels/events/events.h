// Events and stops: the first time that each condition holds. They are read off the dense output, so they never
// change a member's steps.
#pragma once
#include "events/crossing.h"

enum { MOST_CROSSINGS = 1 << 20 }; // in one step

typedef struct {
    Stored(wide) time[SOME(EVENTS)]; // NaN until it has held
    Stored(mask) awaited;            // some event has not
} Events;

// Holds the events' modes as they stand, and records the events that hold. Returns the lanes that stop.
APART mask events_examine(const Launch *launch, Model *m, Events *e, wide time, ConstRow y, mask lanes) {
    ARRAY_OF(mask, holds, EVENTS);
    mask stops = NONE, awaited = NONE;
    modes_hold(launch, m, EVENT_SET, time, y, lanes);
    model_events(launch, m, time, y, holds);
    EACH_UNROLLED (i, EVENTS) {
        mask open = no(wide_at_most(e->time[i], W(UNBOUNDED)));
        WIDE_SET(e->time[i], lanes & open & holds[i], time);
        awaited |= open & no(holds[i]);
        if (i >= FIRST_STOP) stops |= holds[i];
    }
    e->awaited = mask_choose(lanes, awaited, e->awaited);
    return lanes & stops;
}

INLINE void events_start(Events *e) {
    EACH (i, EVENTS) e->time[i] = W(NOT_A_NUMBER);
    e->awaited = ALL;
}

typedef struct {
    wide time; // of the stop, or else the block's end
    mask stopped, exhausted;
} Stop;

// `first` and `last` are the lanes whose run this segment starts and ends, where a condition may hold with no crossing.
APART void events_follow(const Launch *launch, Model *m, Events *e, const Segment *segment, mask first, mask last,
                         Stop *stop, mask lanes) {
    wide time = segment->start;
    mask due = lanes & first;
    EACH (turn, MOST_CROSSINGS) {
        if (any(due)) {
            ARRAY(y, TRACKED);
            segment_values(segment, time, y);
            mask stopped = events_examine(launch, m, e, time, y, due);
            WIDE_SET(stop->time, stopped, time);
            stop->stopped |= stopped;
        }
        lanes &= e->awaited & no(stop->stopped);
        Crossing crossing = first_crossing(launch, m, EVENT_SET, segment, time, lanes);
        stop->exhausted |= crossing.exhausted;
        due = crossing.crossed | (lanes & last);
        last &= crossing.crossed;
        time = crossing.time;
        lanes = due;
        if (!any(lanes)) return;
    }
    stop->exhausted |= lanes;
}

INLINE Stop events_watch(const Launch *launch, Model *m, Events *e, const Block *block, Box box, mask lanes) {
    Stop stop = {block->end, NONE, NONE};
    if (!EVENTS || !any(lanes &= e->awaited)) return stop;
    mask first = wide_at_most(block->start, W(launch->start)), last = wide_at_most(W(launch->end), block->end),
         near = lanes & (first | no(block_bounds(launch, m, EVENT_SET, block, box).clear));
    if (!SELDOM(any(near | (lanes & last)))) return stop;
    FOR_ROLLED (int step = any(near) ? 0 : block->steps - 1; step < block->steps; step++) {
        Segment segment;
        mask ending = step == block->steps - 1 ? lanes & last : NONE;
        block_segment(block, step, &segment);
        events_follow(launch, m, e, &segment, step ? NONE : first, ending, &stop, near | ending);
    }
    return stop;
}
