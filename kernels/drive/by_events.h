// The driver for exact transitions where nothing changes between events. Any other exact model has its clocks
// integrated like states, and finds the same events.
#pragma once
#include "drive/line.h"

#if BY_EVENTS
INLINE void events_round(const Launch *launch, Member *m) {
    State *s = &m->state;
    if (SELDOM(any(s->resumes & s->live))) line_resume(launch, m);
    Point point;
    Rates rates;
    member_values(m, point.y);
    ARRAY(past, FETCHED);
    line_rates(launch, m, s->time, W(UNBOUNDED), &point, past, &rates);
    transitions_check_rates(launch, m, rates.rate);
    mask live = s->live;
    real first, wait = clocks_wait(m, rates.rate, &first);
    wide landmark = next_landmark(launch, m);
    mask fires = live & wide_less(s->time + wait, landmark);
    wide end = wide_choose(fires, s->time + wait, landmark);
    SET(wait, no(fires), landmark - s->time);
    line_observe(launch, m, end, point.y, point.y, live, NONE);
    EACH_UNROLLED (k, TRANSITIONS) SET(CLOCK(m, k), live, fused(rates.rate[FIRST_TALLY + k], wait, CLOCK(m, k)));
    WIDE_SET(s->time, live, end);
    clocks_fire(launch, m, choose(fires, first, R(-1)));
    fires |= transitions_complete(m, end + time_slack(launch, end), live);
    counts_check(m);
    line_examine(launch, m, fires);
    line_conclude(launch, m, live);
}

RUN_LINES(run_by_events, events_round)
#endif
