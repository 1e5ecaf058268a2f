// Carrying out jumps. Steps land on their times, and the dense ring keeps both sides as the ends of two records.
#pragma once
#include "drive/resume.h"
#include "drive/take.h"
#include "step/error.h"

#if HAS_JUMPS
INLINE void jumps_note_firing(Member *m, Firing firing) {
    m->state.next_jump = jumps_soonest(&m->jumps);
    member_fail(m, VERDICT_INVALID, WHOLE(CAUSE_PARAMETERS), WHOLE(-1), firing.unsound);
    member_fail(m, VERDICT_STEP_LIMIT, WHOLE(CAUSE_CHATTER), WHOLE(-1), firing.chatters);
    member_fail(m, VERDICT_STEP_LIMIT, WHOLE(CAUSE_MEMORY), WHOLE(-1), firing.overflows);
}

// Ends an accepted attempt where a trigger first fires. Returns the lanes that this shortens.
INLINE mask triggers_land(const Launch *launch, Member *m, Attempt *a, mask lanes) {
    Block block = block_of_segment(&a->segment);
    RECORDS(Enclosure, box, WATCHED);
    block_enclose(&block, box);
    if (!any(lanes &= no(block_bounds(launch, &m->model, TRIGGER_SET, &block, box).clear))) return NONE;
    Firing firing = {NONE, NONE, NONE, NONE};
    wide time = triggers_follow(launch, &m->model, &m->jumps, &a->segment, &firing, lanes);
    jumps_note_firing(m, firing);
    m->state.stale |= firing.fired;
    return attempt_cut(m, a, time, firing.fired);
}

INLINE void jumps_look_for_triggers(const Launch *launch, Member *m, ConstRow y, mask lanes) {
    if (!TRIGGERS) return;
    Firing firing = {NONE, NONE, NONE, NONE};
    triggers_examine(launch, &m->model, &m->jumps, m->state.time, y, &firing, lanes);
    jumps_note_firing(m, firing);
}

// `y` has the values just before.
INLINE void jump_apply(const Launch *launch, Member *m, int j, ConstRow y, mask lanes) {
    State *s = &m->state;
    Jumps *jumps = &m->jumps;
    ARRAY(values, LARGEST_JUMP);
    ARRAY(places, LARGEST_JUMP);
    history_lean(&m->model.history, s->time, s->time);
    model_jump_values(launch, &m->model, j, s->time, jumps->turn[j], y, values, places);
#if DENSITIES
    if (JUMP_IS(j, SETS_DENSITIES)) age_jump(launch, &m->model, j, s->time, jumps->turn[j], y, lanes);
#endif
    if (JUMP_IS(j, QUEUED))
        jump_dequeue(jumps, j, values, lanes);
    else if (JUMP_IS(j, TRIGGERED))
        WIDE_SET(jumps->due[j], lanes, W(UNBOUNDED));
    else
        jump_schedule_next(launch, &m->model, jumps, j, y, lanes);
    WIDE_SET(jumps->count[j], lanes, jumps->count[j] + W(1));
    EACH (k, JUMP_SIZE(j)) {
        int i = (int)LANE(places[k], 0);
        if (i < 0) continue;
        SET(s->y[i], lanes, values[k]);
        SET(s->lost[i], lanes, R(0));
        mask unsound = lanes & no(is_finite(values[k]));
        if (SELDOM(any(unsound)))
            member_fail(m, VERDICT_DIVERGED,
                        whole_choose(values[k] == values[k], WHOLE(CAUSE_BLOW_UP), WHOLE(CAUSE_DOMAIN)), WHOLE(i),
                        unsound);
    }
#if LEAPS || EXACT
    counts_examine(m, lanes);
#endif
    s->stale |= lanes;
}

// The integrals and the algebraic variables follow the states at once.
INLINE void jump_settle(const Launch *launch, Member *m, Attempt *a, mask lanes) {
    if (!INTEGRALS && !UNKNOWNS) return;
    adaptive_refresh(launch, m, a);
    EACH_SELDOM (i, INTEGRALS) SET(m->state.y[STATES + i], lanes, m->adaptive.rate[STATES + i]);
}

// Carries out all that are due now, in their order, and those that they trigger. `y` follows the member's values.
// Returns the lanes that had one.
INLINE mask jumps_apply_due(const Launch *launch, Member *m, Attempt *a, Row y, mask lanes) {
    wide now = m->state.time + time_slack(launch, m->state.time);
    mask jumped = NONE;
    while (any(lanes & m->state.live & wide_at_most(m->state.next_jump, now))) {
        EACH (j, JUMPS)
            for (mask due; any(due = lanes & m->state.live & wide_at_most(m->jumps.due[j], now));) {
                jump_apply(launch, m, j, y, due);
                jump_settle(launch, m, a, due);
                member_values(m, y);
                jumps_look_for_triggers(launch, m, y, due & m->state.live);
                jumped |= due;
            }
        m->state.next_jump = jumps_soonest(&m->jumps);
    }
    return jumped & m->state.live;
}

// Observers see a jump as a straight line that takes no time.
INLINE void jump_observe(const Launch *launch, Member *m, ConstRow before, ConstRow after, mask lanes) {
    Segment line = {m->state.time, m->state.time};
    EACH_SELDOM (i, TRACKED) {
        Quartic p = {{before[i], after[i] - before[i]}};
        PUT(line.of, i, p);
    }
    Block block = block_of_segment(&line);
    RECORDS(Enclosure, box, WATCHED);
    block_enclose(&block, box);
    observe_segment(launch, m, &line, box, lanes);
}

// The exact transitions that are due come before any jump. Returns the lanes that had one.
INLINE mask jumps_follow_clocks(const Launch *launch, Member *m, Attempt *a, Row y, mask lanes) {
#if EXACT && !BY_EVENTS
    if (!any(lanes = clocks_take(launch, m, lanes & m->state.live))) return NONE;
    m->state.stale |= lanes;
    jump_settle(launch, m, a, lanes);
    member_values(m, y);
    jumps_look_for_triggers(launch, m, y, lanes);
    return lanes;
#else
    return NONE;
#endif
}

INLINE void stop_if_one_holds(const Launch *launch, Member *m, ConstRow y, mask lanes) {
    mask stopped = EVENTS && any(lanes) ? events_examine(launch, &m->model, &m->events, m->state.time, y, lanes) : NONE;
    if (FIRST_STOP < EVENTS && any(stopped)) member_finish(launch, m, m->state.time, y, ALL, stopped);
}

// For members that stand at the start, at a jump or its echo, or at the end. Events look at both sides of a jump,
// except that nothing counts as before the start.
RARE void jumps_take(const Launch *launch, Member *m, Attempt *a) {
    State *s = &m->state;
    mask lanes = s->resumes & s->live;
    ARRAY(before, TRACKED);
    ARRAY(y, TRACKED);
    member_values(m, before);
    member_values(m, y);
    s->resumes &= no(lanes);
#if DENSITIES
    age_begin_attempt(&m->model, s->time, R(TINIEST));
#endif
    stop_if_one_holds(launch, m, y, lanes & wide_less(W(launch->start), s->time));
    jumps_look_for_triggers(launch, m, y, lanes & s->live);
    mask jumped = jumps_follow_clocks(launch, m, a, y, lanes);
    jumped |= jumps_apply_due(launch, m, a, y, lanes);
    if (!BY_LINES && any(jumped &= s->live)) {
        jump_observe(launch, m, before, y, jumped);
        floors_cover_zeros(launch, s, jumped);
        if (SITES) adaptive_pass_breakpoints(launch, m, WHOLE(0), jumped);
        s->resumes &= no(jumped);
    }
    if (BY_LINES) jumped |= lanes & wide_at_most(s->time, W(launch->start)); // no step looks at the start
    stop_if_one_holds(launch, m, y, jumped & s->live);
    if (!BY_LINES) signals_hold(launch, &m->model, s->time, y, lanes);
    mask ending = lanes & s->live & wide_at_most(W(launch->end), s->time);
    if (any(ending)) member_finish(launch, m, s->time, y, NONE, ending);
}
#endif
