// When each of a member's jumps is due. A scheduled one knows its next time. A triggered one is due when its condition
// becomes true, or waits in a queue for its delay.
#pragma once
#include "events/crossing.h"

#if HAS_JUMPS
// A trigger chatters once its gaps have shrunk in a row to this share, before the jumps are lost in rounding.
#define ZENO_SHARE (SINGLE ? 3e-3 : 1e-5)
#define NO_GAP 1e3 // in time_slack
enum { SHRINKING_GAPS = 2, MOST_WITHOUT_GAP = 64 };

typedef struct {
    Stored(wide) due[SOME(JUMPS)], count[SOME(JUMPS)];
    Stored(wide) turn[SOME(JUMPS)];                                              // of a schedule
    Stored(wide) fired[SOME(JUMPS)], gap[SOME(JUMPS)], longest_gap[SOME(JUMPS)]; // of a trigger
    Stored(wide) queued[SOME(JUMP_QUEUES * QUEUE_LENGTH)]; // when each is due; infinite in a free place
    Stored(real) queued_values[SOME(JUMP_QUEUES * QUEUE_LENGTH * QUEUED_VALUES)];
    Stored(whole) hurry[SOME(JUMPS)]; // how many gaps in a row have shrunk
    Stored(mask) held[SOME(JUMPS)];
} Jumps;

#define JUMP_IS(j, flag) (JUMP_FLAGS(j) & JUMP_##flag)
#define EACH_PLACE_IN_QUEUE(k, j)                                                                                      \
    FOR_ROLLED (int k = JUMP_QUEUE(j) * QUEUE_LENGTH; (k) < (JUMP_QUEUE(j) + 1) * QUEUE_LENGTH; (k)++)

INLINE wide jumps_soonest(const Jumps *jumps) {
    wide soonest = W(UNBOUNDED);
    EACH (j, JUMPS) soonest = wide_minimum(jumps->due[j], soonest);
    return soonest;
}

APART void jump_schedule_next(const Launch *launch, Model *m, Jumps *jumps, int j, ConstRow y, mask lanes) {
    wide time;
    WIDE_SET(jumps->turn[j], lanes, jumps->turn[j] + W(1));
    model_jump_time(launch, m, j, W(launch->start), jumps->turn[j], y, &time);
    WIDE_SET(jumps->due[j], lanes, time);
}

INLINE void jumps_start(const Launch *launch, Model *m, Jumps *jumps, ConstRow y) {
    wide start = W(launch->start);
    EACH (k, JUMP_QUEUES * QUEUE_LENGTH) jumps->queued[k] = W(UNBOUNDED);
    EACH (j, JUMPS) {
        jumps->due[j] = W(UNBOUNDED);
        jumps->count[j] = jumps->gap[j] = jumps->longest_gap[j] = W(0);
        jumps->fired[j] = W(-UNBOUNDED);
        jumps->turn[j] = W(-1);
        jumps->hurry[j] = WHOLE(0);
        jumps->held[j] = JUMP_IS(j, AT_START) ? NONE : ALL;
        for (mask early = JUMP_IS(j, TRIGGERED) ? NONE : ALL; any(early);
             early &= wide_less(jumps->due[j] + time_slack(launch, start), start))
            jump_schedule_next(launch, m, jumps, j, y, early);
    }
}

// Notes a firing. Returns the lanes in which they come ever faster.
INLINE mask trigger_chatters(const Launch *launch, Jumps *jumps, int j, wide time, mask lanes) {
    wide gap = time - jumps->fired[j];
    mask none = wide_less(gap, W(NO_GAP) * time_slack(launch, time)),
         shrinks = none | (wide_less(gap, jumps->gap[j]) & wide_less(jumps->gap[j], W(UNBOUNDED)));
    WHOLE_SET(jumps->hurry[j], lanes, whole_choose(shrinks, jumps->hurry[j] + WHOLE(1), WHOLE(0)));
    WIDE_SET(jumps->longest_gap[j], lanes & no(shrinks) & wide_less(gap, W(UNBOUNDED)), gap);
    WIDE_SET(jumps->gap[j], lanes, gap);
    WIDE_SET(jumps->fired[j], lanes, time);
    return lanes &
           (((jumps->hurry[j] >= WHOLE(SHRINKING_GAPS)) & wide_less(gap, W(ZENO_SHARE) * jumps->longest_gap[j])) |
            ((jumps->hurry[j] >= WHOLE(MOST_WITHOUT_GAP)) & none));
}

// Returns the lanes whose queue was full.
INLINE mask jump_enqueue(const Launch *launch, Model *m, Jumps *jumps, int j, wide now, wide due, ConstRow y,
                         mask lanes) {
    ARRAY(values, LARGEST_JUMP);
    ARRAY(places, LARGEST_JUMP);
    int kept = JUMP_IS(j, KEEPS_VALUES) ? JUMP_SIZE(j) : 0;
    if (kept) model_jump_values(launch, m, j, now, W(0), y, values, places);
    EACH_PLACE_IN_QUEUE(k, j) {
        mask vacant = lanes & no(wide_less(jumps->queued[k], W(UNBOUNDED)));
        WIDE_SET(jumps->queued[k], vacant, due);
        EACH (i, kept) SET(jumps->queued_values[k * QUEUED_VALUES + i], vacant, values[i]);
        if (!any(lanes &= no(vacant))) break;
    }
    return lanes;
}

// Takes the turn that is due out of the queue. Any values that it has kept replace those given.
INLINE void jump_dequeue(Jumps *jumps, int j, Row values, mask lanes) {
    wide next = W(UNBOUNDED);
    mask seeking = lanes;
    EACH_PLACE_IN_QUEUE(k, j) {
        mask found = seeking & wide_at_most(jumps->queued[k], jumps->due[j]);
        EACH (i, JUMP_IS(j, KEEPS_VALUES) ? JUMP_SIZE(j) : 0)
            SET(values[i], found, jumps->queued_values[k * QUEUED_VALUES + i]);
        WIDE_SET(jumps->queued[k], found, W(UNBOUNDED));
        next = wide_minimum(jumps->queued[k], next);
        seeking &= no(found);
    }
    WIDE_SET(jumps->due[j], lanes, next);
}

typedef struct {
    mask fired;
    mask chatters, overflows, unsound; // the last: a delay is negative, or no number
} Firing;

// Holds the triggers' modes as they stand, and fires those whose condition has become true.
APART void triggers_examine(const Launch *launch, Model *m, Jumps *jumps, wide time, ConstRow y, Firing *firing,
                            mask lanes) {
    ARRAY_OF(mask, holds, JUMPS);
    modes_hold(launch, m, TRIGGER_SET, time, y, lanes);
    model_triggers(launch, m, time, y, holds);
    EACH (j, JUMPS) {
        mask rose = lanes & holds[j] & no(jumps->held[j]);
        jumps->held[j] = mask_choose(lanes, holds[j], jumps->held[j]);
        if (!any(rose)) continue;
        wide due;
        model_jump_time(launch, m, j, time, W(0), y, &due);
        firing->fired |= rose;
        firing->unsound |= rose & no(wide_at_most(time, due));
        firing->chatters |= trigger_chatters(launch, jumps, j, time, rose);
        if (JUMP_IS(j, QUEUED)) firing->overflows |= jump_enqueue(launch, m, jumps, j, time, due, y, rose);
        WIDE_SET(jumps->due[j], rose, wide_minimum(due, jumps->due[j]));
    }
}

// Returns the time of the first firing along the segment, or else its end.
APART wide triggers_follow(const Launch *launch, Model *m, Jumps *jumps, const Segment *segment, Firing *firing,
                           mask lanes) {
    wide time = segment->start;
    for (int turn = 0; any(lanes); turn++) {
        Crossing crossing = first_crossing(launch, m, TRIGGER_SET, segment, time, lanes);
        firing->chatters |= turn < MOST_PIECES ? crossing.exhausted : lanes;
        WIDE_SET(time, lanes, crossing.time);
        if (!any(lanes &= crossing.crossed & no(firing->chatters))) break;
        ARRAY(y, TRACKED);
        segment_values(segment, time, y);
        triggers_examine(launch, m, jumps, time, y, firing, lanes);
        lanes &= no(firing->fired);
    }
    return time;
}
#endif
