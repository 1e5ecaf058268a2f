// From adaptive steps to the grid. Adams's method needs a smooth past at even spacing, so a member goes over only when
// no breakpoint is left ahead, and only if the grid promises to be cheaper. It then takes seven adaptive steps of the
// grid's size for their slopes, and fills the window from the dense ring.
#pragma once
#include "drive/grid_error.h"
#include "drive/take.h"
#include "step/attempt.h"
#include "step/control.h"

#if HAS_GRID
enum {
    STARTING_STEPS = EARLIER_SLOPES,
    LONG_LAG_STEPS = 8,                     // adaptive ones
    LEAST_BLOCKS = 3,                       // fewer would not repay the start
    ENTRY_LAG_STEPS = LONGEST_LAG_STEPS / 2 // so that the step can still halve
};
#define GRID_STEP_SHARE 0.35 // of a Runge–Kutta step: on the short side, since early errors have the longest to grow
#define ADAMS_STABILITY 0.35 // the pair is stable on a decay of up to 0.38 a step
#define EARLY_TOLERANCE 5e-7 // under this, even a faded breakpoint forces the grid's step down
#define ITERATED_STEP_COST 2.5 // in steps: one that is longer than a lag is repeated until it settles

INLINE void handover_start(const Launch *launch, Member *m) {
    m->handover.shortest_since = W(launch->start);
    m->handover.shortest[0] = m->handover.shortest[1] = R(UNBOUNDED);
    m->handover.starting_steps = WHOLE(-1);
}

INLINE mask handover_is_starting(const Member *m) { return m->handover.starting_steps >= WHOLE(0); }

// The window must resolve all that the lags will read, so the grid's step follows the shortest over the last lag.
INLINE real handover_shortest_step(Member *m, wide lag, mask lanes) {
    Handover *h = &m->handover;
    mask older = lanes & wide_at_most(h->shortest_since + lag, m->state.time);
    SET(h->shortest[1], older, h->shortest[0]);
    SET(h->shortest[0], lanes, choose(older, m->adaptive.proposal, minimum(m->adaptive.proposal, h->shortest[0])));
    WIDE_SET(h->shortest_since, older, m->state.time);
    return minimum(h->shortest[0], h->shortest[1]);
}

// Waiting for the last breakpoints of a long lag takes many adaptive steps. By the third, they have usually faded so
// far that the grid's error control can cross them. With switches or jumps there may be newer ones, and all are waited
// for.
INLINE mask is_past_breakpoints(const Launch *launch, const Member *m, real step, wide lag) {
    wide time = m->state.time, next = m->adaptive.next_breakpoint;
    mask faded = wide_less(widen(R(LONG_LAG_STEPS) * step), lag) &
                 wide_less(W(launch->start) + W(2 + STARTS_WITH_JUMP) * lag, time) &
                 wide_less(time + W(STARTING_STEPS) * widen(step), next);
    return no(wide_less(next, W(UNBOUNDED))) |
           (SWITCHES || JUMPS || launch->tolerance < EARLY_TOLERANCE ? NONE : faded);
}

RARE void handover_begin(const Launch *launch, Member *m, const Attempt *a, real shortest, wide lag, mask lanes) {
    wide time = m->state.time;
    real proposal = m->adaptive.proposal, stable = R(ADAMS_STABILITY) * a->h / a->stiffness,
         step = minimum(minimum(stable, R(GRID_STEP_SHARE) * shortest), narrow(grid_largest_step(launch, time))),
         adaptive_step = minimum(proposal, maximum(m->adaptive.shortest_lag, R(1 / ITERATED_STEP_COST) * proposal));
    lanes &= (step > R(0.01 * GRID_COST) * adaptive_step) & (narrow(lag) < R(ENTRY_LAG_STEPS) * step) &
             wide_less(time + W(STARTING_STEPS + LEAST_BLOCKS * BLOCK_STEPS) * widen(step), next_landmark(launch, m));
    if (HAS_IMPLICIT) lanes &= no(a->outpaced & (stable < R(GRID_STEP_SHARE) * shortest));
    // A step that the time can hold exactly keeps the starting steps even.
    WIDE_SET(m->grid.step, lanes, (time + widen(step)) - time);
    WHOLE_SET(m->handover.starting_steps, lanes, WHOLE(0));
    history_reach_back(&m->model.history, lag + W(STARTING_STEPS + 1) * m->grid.step, lanes);
}

// Returns the error that the window's own roughness would cause, in tolerances.
INLINE real handover_fill_window(const Launch *launch, Member *m, mask lanes) {
    Grid *g = &m->grid;
    ARRAY_OF(wide, lags, CONSTANT_SITES);
    wide longest;
    model_lags(launch, &m->model, lags, &longest);
    EACH_SELDOM (site, CONSTANT_SITES) window_aim(&g->window, site, lags[site] / g->step, lanes);
    EACH_SELDOM (c, CHANNELS) {
        whole length = whole_choose(lanes, window_length(&g->window, c), WHOLE(0));
        FOR_ROLLED (int back = largest_of(length) - 1; back >= 0; back--) {
            mask wanted = WHOLE(back) < length;
            real value;
            model_past_channel(launch, &m->model, c, m->state.time - wide_choose(wanted, W(back) * g->step, W(0)),
                               &value);
            SET(WINDOW_VALUES(&g->window, c)[-back], wanted, value);
        }
        SET(g->channel_size[c], lanes, R(0));
    }
    return channels_error(launch, m, 0, lanes);
}

// Tries again once the lags have moved on.
INLINE void handover_abandon(Member *m, wide lag, mask lanes) {
    WIDE_SET(m->state.grid_from, lanes, m->state.time + wide_maximum(lag, W(BLOCK_STEPS) * m->grid.step));
    WHOLE_SET(m->handover.starting_steps, lanes, WHOLE(-1));
}

RARE void handover_continue(const Launch *launch, Member *m, wide lag, mask lanes) {
    Grid *g = &m->grid;
    EACH_LANE (lane) {
        int point = (int)LANE(m->handover.starting_steps, lane) - STARTING_STEPS;
        EACH_SELDOM (i, LANE(lanes, lane) ? STATES : 0)
            LANE(SLOPES_OF(&g->points, i)[point], lane) =
                (scalar)LANE(g->step, lane) * (scalar)LANE(m->adaptive.rate[i], lane);
    }
    mask ready = lanes & (m->handover.starting_steps == WHOLE(STARTING_STEPS));
    if (!any(ready)) return;
    real error = handover_fill_window(launch, m, ready);
    handover_abandon(m, lag, ready);
    ready &= grid_accepts(error);
    SET(g->recent_error, ready, error);
    SET(g->factor, ready, R(1));
    WHOLE_SET(g->stiff_signs, ready, WHOLE(0));
    member_leave(m, VERDICT_GRID, ready);
}

// Called after each attempt. `accepted` lanes now stand at its end, and `undecided` ones will repeat it.
INLINE void handover_follow(const Launch *launch, Member *m, const Attempt *a, mask accepted, mask undecided) {
    Handover *h = &m->handover;
    mask live = m->state.live, starting = live & handover_is_starting(m), smooth = accepted & no(m->state.stale);
    wide lag = member_longest_lag(launch, m);
    real shortest = handover_shortest_step(m, lag, live & accepted & no(starting));
    mask free = live & smooth & no(starting) & wide_at_most(m->state.grid_from, m->state.time) &
                is_past_breakpoints(launch, m, shortest, lag);
    if (!any(starting | free)) return;
    mask even =
        smooth & wide_at_most(wide_magnitude(a->end - a->segment.start - m->grid.step), time_slack(launch, a->end));
    handover_abandon(m, lag, starting & no(even | undecided));
    h->starting_steps += one_if(starting & even);
    if (any(free)) handover_begin(launch, m, a, shortest, lag, free);
    handover_continue(launch, m, lag, live & accepted & handover_is_starting(m));
}
#endif
