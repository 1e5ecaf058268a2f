// What both drivers do with accepted steps: look for events in them, hand them to the observers up to any stop, and
// end the members that have stopped or reached the end.
#pragma once
#include "chance/clocks.h"

INLINE void observe_block(const Launch *launch, Member *m, const Block *block, Box box, mask lanes) {
    mask in_window = lanes & wide_at_most(W(launch->window), block->start + time_slack(launch, block->start));
    Observation observation = {launch, &m->model, &m->observers.extremes, m->state.number, lanes, in_window};
    observers_add_block(&m->observers, &observation, block);
    if (!any(in_window)) return;
    EACH_SELDOM (i, WATCHED) {
        if (!IS_JUDGED(i)) continue;
        Samples samples = samples_of_block(block, i);
        observers_add_value(&m->observers, launch, i, &samples, in_window);
    }
#if HAS_GRID
    signals_add(launch, &m->model, &m->observers, block, box, &m->grid.signals, in_window);
#else
    signals_add(launch, &m->model, &m->observers, block, box, 0, in_window);
#endif
}

RARE void observe_segment(const Launch *launch, Member *m, const Segment *segment, Box box, mask lanes) {
    Block block = block_of_segment(segment);
    observe_block(launch, m, &block, box, lanes);
}

APART void observe_until(const Launch *launch, Member *m, Segment segment, wide stop, mask lanes) {
    RECORDS(Enclosure, box, WATCHED);
    segment_cut(&segment, stop, lanes & wide_less(stop, segment.end));
    segment_enclose(&segment, segment.start, segment.end, box);
    observe_segment(launch, m, &segment, box, lanes);
}

// The series and the likelihood have left out the last instant, in case of a jump.
INLINE void observe_last_instant(const Launch *launch, Member *m, wide time, ConstRow y, mask lanes) {
    Segment instant = {time, time};
    EACH_SELDOM (i, TRACKED) {
        Quartic level = {{y[i]}};
        PUT(instant.of, i, level);
    }
    Block block = block_of_segment(&instant);
    Observation observation = {launch, &m->model, &m->observers.extremes, m->state.number, lanes, NONE};
    observers_sample(&m->observers, &observation, &block, time);
}

RARE void member_finish(const Launch *launch, Member *m, wide time, ConstRow y, mask stopped, mask lanes) {
    ARRAY(shown, SHOWN);
    if (!LEAPS && !EXACT)
        EACH_SELDOM (k, TRANSITIONS) SET(m->state.counts[k], lanes, y[FIRST_TALLY + k]);
    if (HAS_JUMPS) observe_last_instant(launch, m, time, y, lanes);
    shown_values(launch, &m->model, time, y, shown);
    EACH_SELDOM (i, SHOWN) SET(m->state.final[i], lanes, shown[i]);
    WIDE_SET(m->state.time, lanes, time);
    member_leave(m, VERDICT_STOPPED, lanes & stopped);
    member_leave(m, VERDICT_OK, lanes);
}

INLINE Stop take_events(const Launch *launch, Member *m, const Block *block, Box box, mask lanes) {
    block_enclose(block, box);
    Stop stop = events_watch(launch, &m->model, &m->events, block, box, lanes);
    if (EVENTS && SELDOM(any(stop.exhausted)))
        member_fail(m, VERDICT_STEP_LIMIT, WHOLE(CAUSE_CHATTER), WHOLE(-1), stop.exhausted);
    return stop;
}

INLINE void take_endings(const Launch *launch, Member *m, const Block *block, Stop stop, mask lanes) {
    mask stopped = FIRST_STOP < EVENTS ? lanes & stop.stopped : NONE,
         ending = lanes & wide_at_most(W(launch->end), block->end);
#if HAS_JUMPS
    m->state.resumes |=
        ending | (lanes & wide_at_most(m->state.next_jump, block->end + time_slack(launch, block->end)));
    ending = NONE; // it ends after its last jumps
#endif
#if EXACT
    m->state.resumes |= lanes & wide_at_most(clocks_next_known(m), block->end + time_slack(launch, block->end));
#endif
    ending |= stopped;
    if (!SELDOM(any(ending))) return;
    ARRAY(y, TRACKED);
    ARRAY(at_stop, TRACKED);
    member_values(m, y);
    if (FIRST_STOP < EVENTS && any(stopped)) {
        EACH (step, block->steps) {
            Segment segment;
            block_segment(block, step, &segment);
            mask reached = step ? stopped & wide_less(segment.start, stop.time) : stopped;
            if (any(reached)) observe_until(launch, m, segment, stop.time, reached);
        }
        block_values(block, stop.time, at_stop);
        EACH_SELDOM (i, TRACKED) SET(y[i], stopped, at_stop[i]);
    }
    member_finish(launch, m, stop.time, y, stopped, ending);
}

// For these two, the member must already stand at the block's end.
INLINE void take_segment(const Launch *launch, Member *m, const Segment *segment, mask lanes) {
    RECORDS(Enclosure, box, WATCHED);
    Block block = block_of_segment(segment);
    Stop stop = take_events(launch, m, &block, box, lanes);
    lanes &= m->state.live;
    observe_segment(launch, m, segment, box, lanes & no(stop.stopped));
    take_endings(launch, m, &block, stop, lanes);
}

INLINE void take_points(const Launch *launch, Member *m, const Block *block, mask lanes) {
    RECORDS(Enclosure, box, WATCHED);
    Stop stop = take_events(launch, m, block, box, lanes);
    lanes &= m->state.live;
    observe_block(launch, m, block, box, lanes & no(stop.stopped));
    take_endings(launch, m, block, stop, lanes);
}

// This overrules a verdict from the same step, which may rest on the record that was lost.
INLINE void end_if_past_is_lost(Member *m, mask stepped) {
    mask lanes = stepped & m->model.history.overflowed;
    m->model.history.overflowed = NONE;
    if (!VARYING_LAGS || !SELDOM(any(lanes))) return;
    WHOLE_SET(m->state.verdict, lanes, WHOLE(VERDICT_PAST_LOST));
    m->state.live &= no(lanes);
}

// The next time on which steps must land, whatever the driver: a jump's or a completion's, the transient's end, or the
// run's.
INLINE wide next_landmark(const Launch *launch, const Member *m) {
    wide time = m->state.time, landmark = wide_choose(wide_less(time + time_slack(launch, time), W(launch->window)),
                                                      W(launch->window), W(launch->end));
#if HAS_JUMPS
    WIDE_SET(landmark, wide_less(m->state.next_jump + time_slack(launch, landmark), landmark), m->state.next_jump);
#endif
#if EXACT && COMPLETIONS
    wide due = m->chance.queue.soonest;
    WIDE_SET(landmark, wide_less(due + time_slack(launch, landmark), landmark), due);
#endif
    return landmark;
}
