// Going on from a point at which the solution is not smooth.
#pragma once
#include "events/switches.h"
#include "model/evaluate.h"

// Evaluates at the member's own point, and takes the rate and the modes there in the lanes that are stale.
RARE void adaptive_refresh(const Launch *launch, Member *m, Attempt *a) {
    State *s = &m->state;
    ARRAY(past, FETCHED);
    mask stale = s->stale & s->live;
    Point point;
    attempt_point(a, s->time, past, &point);
    point.unlocked |= stale;
    member_values(m, point.y);
    history_lean(&m->model.history, s->time, W(UNBOUNDED));
    if (FETCHED) fetch_past(launch, &m->model, &point, past);
    evaluate(launch, &m->model, &point, 0, 0, &a->rates);
    EACH_SELDOM (i, TRACKED) SET(m->adaptive.rate[i], DENSITIES ? (mask)s->live : stale, a->rates.rate[i]);
    EACH_SELDOM (k, UNKNOWNS) SET(m->model.guess[k], stale, a->rates.unknown[k]);
    EACH_SELDOM (k, GUARDS) SET(s->guard[k], stale, a->rates.guard[k]);
    EACH_SELDOM (site, ROUGH_PAST ? SITES : 0)
        WIDE_SET(m->adaptive.breakpoints.site_time[site], stale, a->rates.site_time[site]);
    switches_hold(m, a, stale);
    history_anchor(&m->model.history, stale);
    s->stale &= no(stale);
}

// `orders` are those of any new breakpoint at the current time.
RARE void adaptive_pass_breakpoints(const Launch *launch, Member *m, whole orders, mask lanes) {
    Adaptive *p = &m->adaptive;
    ARRAY_OF(wide, lags, CONSTANT_SITES);
    wide longest, time = m->state.time, slack = time_slack(launch, time);
    model_lags(launch, &m->model, lags, &longest);
    EACH_UNROLLED (site, CONSTANT_SITES) p->breakpoints.site_time[site] = time - lags[site];
    EACH_LANE (lane) {
        if (!LANE(lanes, lane)) continue;
        int order = (int)LANE(orders, lane);
        LANE(p->next_breakpoint, lane) = breakpoints_pass(&p->breakpoints, &m->model.history, lane, LANE(time, lane),
                                                          LANE(slack, lane), (scalar)LANE(p->proposal, lane), &order);
        LANE(orders, lane) = order;
    }
    m->state.stale |= lanes & (orders <= WHOLE(1 + (FIRST_FLOW < STATES))); // the rate jumps here, or a recorded value
#if HAS_JUMPS
    m->state.resumes |= lanes & (orders <= WHOLE(1));
#endif
}
