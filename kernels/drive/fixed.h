// The driver for noise and for leaps: fixed steps by Heun's method. The noise is constant within a step, so that is of
// weak order 2 for additive noise, and of strong order 1 where the noise commutes. Counts change at a step's end.
#pragma once
#include "chance/leap.h"
#include "drive/line.h"

#if FIXED_STEPS
// A value that is not finite first shows in a rate.
RARE void fixed_blame(Member *m, const Attempt *a, ConstRow first_rates, mask lanes) {
    mask ordinary = ALL;
    EACH_SELDOM (i, TRACKED) ordinary &= magnitude(m->state.y[i]) < R(ORDINARY_SIZE);
    EACH (k, GUARDS)
        member_fail(m, VERDICT_SINGULAR, WHOLE(CAUSE_CONSTRAINT), WHOLE(k),
                    lanes & ordinary & no(a->rates.guard[k] * m->state.guard[k] > R(0)));
    EACH (stage, 3)
        EACH (i, TRACKED) {
            real value = stage == 0 ? first_rates[i] : stage == 1 ? a->rates.rate[i] : a->next[i];
            member_fail(m, VERDICT_DIVERGED,
                        whole_choose(ordinary & no(value == value), WHOLE(CAUSE_DOMAIN), WHOLE(CAUSE_BLOW_UP)),
                        WHOLE(i), lanes & no(is_finite(value)));
        }
}

INLINE void fixed_check(Member *m, const Attempt *a, ConstRow first_rates, mask lanes) {
    real total = R(0);
    EACH_UNROLLED (i, TRACKED) total += magnitude(a->next[i]) + magnitude(a->rates.rate[i]);
    mask unsound = lanes & (no(is_finite(total)) | guards_flipped(&m->state, &a->rates));
    EACH_UNROLLED (k, GUARDS) unsound |= lanes & no(is_finite(a->rates.guard[k]));
    if (SELDOM(any(unsound))) fixed_blame(m, a, first_rates, unsound);
    EACH_UNROLLED (k, LIMITS)
        member_fail(m, LIMIT_VERDICT(k), WHOLE(CAUSE_PARAMETERS), WHOLE(-1), lanes & (a->rates.limit[k] < R(0)));
}

// The last step's end read the same past, unless that jumps or was not complete yet.
INLINE void heun_first_past(const Launch *launch, Member *m, const Point *first, Row past) {
    Path *p = &m->chance.path;
    mask anew =
        ROUGH_PAST || VARYING_LAGS ? ALL : (p->steps == R(0)) | (m->adaptive.shortest_lag < R(launch->largest_step));
    EACH_UNROLLED (i, FETCHED) past[i] = R(0);
    if (FETCHED && any(anew & m->state.live)) model_fetch(launch, &m->model, first, past);
    EACH_UNROLLED (i, FETCHED) SET(past[i], no(anew), p->past[i]);
}

// `first` has the member's values. Leaves the rates there in `first_rates`.
INLINE void heun_step(const Launch *launch, Member *m, Attempt *a, Point *first, Row first_rates) {
    ARRAY(past, FETCHED);
    line_point(m, just_after(launch, m->state.time), W(UNBOUNDED), past, first);
    heun_first_past(launch, m, first, past);
    model_rates(launch, &m->model, first, 0, &a->rates);
    EACH_UNROLLED (i, TRACKED) first_rates[i] = a->rates.rate[i], a->next[i] = first->y[i];
#if LEAPS || EXACT
    transitions_check_rates(launch, m, first_rates);
#endif
    if (!MOVES && !EXACT) return;
    Point guess;
    EACH_UNROLLED (k, UNKNOWNS) SET(m->model.guess[k], m->state.live, a->rates.unknown[k]);
    EACH_UNROLLED (i, TRACKED) guess.y[i] = fused(a->h, first_rates[i], first->y[i]);
    line_rates(launch, m, just_before(launch, a->end), a->end, &guess, past, &a->rates);
    EACH_UNROLLED (i, ROUGH_PAST ? 0 : FETCHED) SET(m->chance.path.past[i], m->state.live, past[i]);
    EACH_UNROLLED (i, TRACKED) a->next[i] = fused(R(0.5) * a->h, first_rates[i] + a->rates.rate[i], first->y[i]);
}

// A run must not end outside the equations' domain, though no further step would show it.
RARE void fixed_check_end(const Launch *launch, Member *m, mask lanes) {
    Attempt a;
    Point point;
    member_values(m, point.y);
    member_values(m, a.next);
    ARRAY(past, FETCHED);
    line_rates(launch, m, just_before(launch, m->state.time), m->state.time, &point, past, &a.rates);
    fixed_check(m, &a, a.rates.rate, lanes);
}

// Ends the attempt at a stop, in the lanes that it returns.
INLINE mask fixed_watch_events(const Launch *launch, Member *m, Attempt *a, ConstRow y, mask lanes) {
    if (!EVENTS_ON_LINES || !any(lanes &= m->events.awaited)) return NONE;
    ARRAY(margins, MARGINS);
    ARRAY(terms, MARGINS);
    Stop stop = {a->end, NONE, NONE};
    mask crossed = TIMED_EVENTS ? ALL : NONE, touched = NONE; // a timed one may come and go between the ends
    history_lean(&m->model.history, a->end, a->end);
    model_margins(launch, &m->model, EVENT_SET, a->end, a->next, margins, terms);
    EACH_UNROLLED (k, MARGIN_COUNT(EVENT_SET)) crossed |= margins[k] < R(0);
#if NOISES
    touched = bridge_events(launch, m, &a->segment, y, margins, lanes);
#endif
    if (any(crossed &= lanes & no(touched)))
        events_follow(launch, &m->model, &m->events, &a->segment, NONE, NONE, &stop, crossed);
    if (!SELDOM(any(touched | stop.stopped))) return NONE;
    segment_cut(&a->segment, stop.time, stop.stopped);
    a->end = a->segment.end;
    EACH_SELDOM (i, TRACKED) SET(a->next[i], touched | stop.stopped, segment_value(&a->segment, i, R(1)));
    return touched | stop.stopped;
}

INLINE void fixed_advance(const Launch *launch, Member *m, Attempt *a, ConstRow first_rates, wide tick, mask lanes) {
    State *s = &m->state;
    real step = a->end - s->time;
    if (LOOKUPS) history_keep(&m->model.history, launch, a->end, lanes);
    EACH_UNROLLED (i, TRACKED) SET(s->y[i], lanes, a->next[i]);
    WIDE_SET(s->time, lanes, a->end);
#if LEAPS
    leap_draw(launch, m, first_rates, step, lanes);
#endif
#if EXACT
    s->resumes |= lanes & wide_at_most(clocks_next_known(m), a->end + time_slack(launch, a->end));
#endif
    path_advance(launch, &m->chance.path, &m->model, step, wide_at_most(tick, a->end + time_slack(launch, a->end)),
                 lanes);
    line_conclude(launch, m, lanes);
}

INLINE void fixed_round(const Launch *launch, Member *m) {
    State *s = &m->state;
#if LEAPS
    leap_take(launch, m, s->live);
    line_examine(launch, m, s->live);
#endif
    if (SELDOM(any(s->resumes & s->live))) line_resume(launch, m);
    Attempt a;
    Point first;
    ARRAY(first_rates, TRACKED);
    wide tick = path_next_tick(launch, &m->chance.path), landmark = next_landmark(launch, m),
         slack = time_slack(launch, tick);
    a.end = wide_choose(wide_at_most(landmark, tick + slack), landmark, tick);
    a.h = a.end - s->time;
    a.lands = NONE;
    if (NOISES)
        path_set_noise(launch, &m->chance.path, &m->model, m->chance.sample, a.end, a.h,
                       wide_at_most(tick, a.end + slack), s->live);
    history_allow_for_step(&m->model.history, launch, a.end, a.h, s->live);
    member_values(m, first.y);
    heun_step(launch, m, &a, &first, first_rates);
    fixed_check(m, &a, first_rates, s->live);
    mask stepped = s->live;
    if (LOOKUPS || EXACT || TRIGGERS || EVENTS_ON_LINES) line_between(&a.segment, s->time, a.end, first.y, a.next);
    history_write(&m->model.history, &a.segment, stepped);
#if EXACT
    clocks_land(launch, m, &a, stepped);
#endif
    if (TRIGGERS) triggers_land(launch, m, &a, stepped);
    mask stopped = fixed_watch_events(launch, m, &a, first.y, s->live);
    line_observe(launch, m, a.end, first.y, a.next, s->live, no(stopped));
    if (FIRST_STOP < EVENTS && SELDOM(any(stopped))) member_finish(launch, m, a.end, a.next, ALL, stopped);
    fixed_advance(launch, m, &a, first_rates, tick, s->live);
    mask ending = s->live & wide_at_most(W(launch->end), s->time);
    if (MOVES && SELDOM(any(ending))) fixed_check_end(launch, m, ending);
    end_if_past_is_lost(m, stepped);
}

RUN_LINES(run_fixed, fixed_round)
#endif
