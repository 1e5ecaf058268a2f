// What the drivers for chance share. Their steps are straight lines, and level ones where only counts change, so they
// are observed at their ends alone.
#pragma once
#include "chance/bridge.h"
#include "drive/failure.h"
#include "drive/jump.h"

#if BY_LINES
INLINE void line_between(Segment *line, wide start, wide end, ConstRow first, ConstRow last) {
    line->start = start;
    line->end = end;
    EACH_UNROLLED (i, TRACKED) {
        Quartic p = {{first[i], last[i] - first[i]}};
        PUT(line->of, i, p);
    }
}

// A step's ends are evaluated just inside it, so that an input that jumps there is read on the step's own side.
INLINE wide just_after(const Launch *launch, wide time) { return time + W(2) * time_slack(launch, time); }
INLINE wide just_before(const Launch *launch, wide time) { return time - W(2) * time_slack(launch, time); }

// `step_end` is infinite for a step's start. The point's past is still to be fetched.
INLINE void line_point(Member *m, wide time, wide step_end, ConstRow past, Point *point) {
    point->time = point->step_time = time;
    point->unlocked = ALL;
    point->past = past;
    history_lean(&m->model.history, time, step_end);
}

// At the point's values.
INLINE void line_rates(const Launch *launch, Member *m, wide time, wide step_end, Point *point, Row past,
                       Rates *rates) {
    line_point(m, time, step_end, past, point);
    if (FETCHED) model_fetch(launch, &m->model, point, past);
    model_rates(launch, &m->model, point, 0, rates);
}

INLINE void line_add_value(const Launch *launch, Member *m, int i, real first, real last, real variance, wide duration,
                           mask lanes, mask bridged) {
    Observers *o = &m->observers;
    moments_add_line(&o->moments, i, first, last, duration, lanes);
    extremes_reach(&o->extremes, i, minimum(first, last), maximum(first, last), lanes);
    if (i >= WATCHED) SET(o->extremes.earlier_low[i], lanes & no(first + last == first + last), R(NOT_A_NUMBER));
#if NOISES
    if (SHAKEN(i) != SHAKEN_NOT) bridge_extremes(launch, m, i, first, last, variance * duration, lanes & bridged);
#endif
}

RARE void line_sample(const Launch *launch, Member *m, wide end, ConstRow last, mask lanes) {
    Segment line;
    ARRAY(first, TRACKED);
    member_values(m, first);
    line_between(&line, m->state.time, end, first, last);
    Block block = block_of_segment(&line);
    Observation observation = {launch, &m->model, &m->observers.extremes, m->state.number, lanes, NONE};
    observers_sample(&m->observers, &observation, &block, last_settled_time(launch, &block));
}

// The member must still stand at the line's start, whose values are `first`.
INLINE void line_observe(const Launch *launch, Member *m, wide end, ConstRow first, ConstRow last, mask lanes,
                         mask bridged) {
    wide start = m->state.time;
    if (DATA || (launch->times && any(lanes & wide_at_most(m->observers.series.next_time, end)))) {
        ARRAY(copy, TRACKED);
        EACH_UNROLLED (i, TRACKED) copy[i] = last[i];
        line_sample(launch, m, end, copy, lanes);
    }
    if (!any(lanes &= wide_at_most(W(launch->window), start + time_slack(launch, start)))) return;
    ARRAY(variances, NOISES ? SUMMED : 0);
    ARRAY(before, SIGNALS);
    ARRAY(after, SIGNALS);
    ARRAY(terms, SIGNALS);
    history_lean(&m->model.history, start, W(UNBOUNDED));
#if NOISES
    model_variances(launch, &m->model, just_after(launch, start), first, variances);
#endif
    model_signals(launch, &m->model, just_after(launch, start), first, ALL, before, terms);
    history_lean(&m->model.history, end, end);
    if (!BY_EVENTS) model_signals(launch, &m->model, just_before(launch, end), last, ALL, after, terms);
    EACH_UNROLLED (i, SHOWN_STATES)
        line_add_value(launch, m, i, first[i], last[i], NOISES ? (real)variances[i] : R(0), end - start, lanes,
                       bridged);
    EACH_UNROLLED (i, SIGNALS)
        line_add_value(launch, m, WATCHED + i, before[i], BY_EVENTS ? before[i] : after[i],
                       NOISES ? (real)variances[WATCHED + i] : R(0), end - start, lanes, bridged);
}

// After counts have changed.
INLINE void line_examine(const Launch *launch, Member *m, mask lanes) {
    if (TRIGGERS || EVENTS_ON_LINES) m->state.resumes |= lanes;
    if (!EVENTS || TRIGGERS || EVENTS_ON_LINES) return;
    ARRAY(y, TRACKED);
    ARRAY_OF(mask, holds, EVENTS);
    mask fresh = NONE;
    member_values(m, y);
    model_events(launch, &m->model, m->state.time, y, holds);
    EACH_UNROLLED (i, EVENTS) fresh |= holds[i] & no(wide_at_most(m->events.time[i], W(UNBOUNDED)));
    m->state.resumes |= lanes & fresh;
}

RARE void line_resume(const Launch *launch, Member *m) {
    Attempt a;
    a.step_time = just_after(launch, m->state.time);
    a.unlocked = ALL;
    jumps_take(launch, m, &a);
}

// After the member has moved to the line's end.
INLINE void line_conclude(const Launch *launch, Member *m, mask lanes) {
    State *s = &m->state;
    s->steps += one_if(lanes);
    s->resumes |=
        lanes & wide_at_most(wide_minimum(s->next_jump, W(launch->end)), s->time + time_slack(launch, s->time));
    mask spent = lanes & (s->steps >= WHOLE(launch->max_steps)) & wide_less(s->time, W(launch->end));
    if (SELDOM(any(spent))) member_fail(m, VERDICT_STEP_LIMIT, WHOLE(CAUSE_TOO_MANY_STEPS), WHOLE(-1), spent);
}

// Defines the entry's body. A CPU takes turns between a few vectors, so that each fills the others' waits.
#define RUN_LINES(name, take_round)                                                                                    \
    INLINE void name(const Launch *launch, int first_group, int end_group, int lane) {                                 \
        Member *pack[PACK];                                                                                            \
        int count = 0, next = first_group;                                                                             \
        for (int round = 0;                                                                                            \
             round < launch->rounds && (count = pack_fill(launch, pack, count, &next, end_group, lane)); round++)      \
            EACH_VECTOR (v, count) take_round(launch, pack[v]);                                                        \
        FOR_ROLLED (int group = first_group; group < end_group; group++)                                               \
            member_signal(launch, member_of(launch, group, lane), group *GROUP_LANES + lane);                          \
    }
#endif
