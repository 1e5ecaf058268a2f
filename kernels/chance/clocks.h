// Exact transitions, by the modified next reaction method (Anderson 2007). Each transition has a Poisson process of
// its own, keyed by its name. Its tally is a *clock*: minus the part of its next waiting time that its rate has not
// used up yet. It fires when that reaches zero.
#pragma once
#include "chance/transitions.h"
#include "step/attempt.h"

#if EXACT
enum { MOST_ROOT_TURNS = 80 };
#define CLOCK(m, k) (m)->state.y[FIRST_TALLY + (k)]

INLINE real clock_wound(const Launch *launch, const Member *m, real stream, real events, real *delay_level) {
    Counter counter = {stream, m->chance.sample, events, R(0)};
    Words w = random_words(launch, counter);
    *delay_level = long_uniform(&w, 1);
    return real_log(long_uniform(&w, 0));
}

INLINE void clocks_start(const Launch *launch, Member *m) {
    m->chance.fires_at = W(UNBOUNDED);
    m->chance.firing = R(-1);
    EACH (k, TRANSITIONS) {
        real level;
        CLOCK(m, k) = clock_wound(launch, m, transition_stream(launch, k), R(0), &level);
        if (DRAWS_DELAYS) m->chance.delay_levels[k] = level;
    }
}

// How long the first clock takes at these rates, and which it is.
INLINE real clocks_wait(const Member *m, ConstRow rates, real *first) {
    real wait = R(UNBOUNDED);
    *first = R(-1);
    EACH_UNROLLED (k, TRANSITIONS) {
        real own = -CLOCK(m, k) / magnitude(rates[FIRST_TALLY + k]);
        SET(*first, own < wait, R(k));
        SET(wait, own < wait, own);
    }
    return maximum(wait, R(0));
}

// `which` is a transition, or -1.
INLINE void clocks_fire(const Launch *launch, Member *m, real which) {
    State *s = &m->state;
    real stream = R(0), events = R(0), level;
#if COMPLETIONS
    mask delayed = NONE;
    EACH_UNROLLED (k, TRANSITIONS)
        if (DELAY_KIND(k) != DELAY_NONE) delayed |= which == R(k);
    for (unsigned left = lanes_as_bits(delayed); left; left &= left - 1) {
        int lane = first_lane(left), k = (int)LANE(which, lane);
        double delay =
            transition_delay(&m->chance, k, lane, DRAWS_DELAYS ? (double)LANE(m->chance.delay_levels[k], lane) : 0);
        Completion c = {LANE(s->time, lane) + delay, 1, k};
        queue_add(&m->chance.queue, &m->model.history, lane, c);
    }
#endif
    EACH_UNROLLED (c, CHANGES)
        if (CHANGE_OWNER(c) % 2 == 0)
            s->y[CHANGE_STATE(c)] += choose(which == R(CHANGE_OWNER(c) >> 1), AMOUNT(m, c), R(0));
    EACH_UNROLLED (k, TRANSITIONS) {
        s->counts[k] += choose(which == R(k), R(1), R(0));
        SET(events, which == R(k), s->counts[k]);
        SET(stream, which == R(k), transition_stream(launch, k));
    }
    real clock = clock_wound(launch, m, stream, events, &level);
    EACH_UNROLLED (k, TRANSITIONS) {
        SET(CLOCK(m, k), which == R(k), clock);
        if (DRAWS_DELAYS) SET(m->chance.delay_levels[k], which == R(k), level);
    }
}

INLINE wide clocks_next_known(const Member *m) {
#if COMPLETIONS
    return wide_minimum(m->chance.queue.soonest, m->chance.fires_at);
#else
    return m->chance.fires_at;
#endif
}

// Carries out the event and the completions that are due now. Returns the lanes that had any.
INLINE mask clocks_take(const Launch *launch, Member *m, mask lanes) {
    mask fires = lanes & wide_at_most(m->chance.fires_at, m->state.time);
    if (any(fires)) clocks_fire(launch, m, choose(fires, m->chance.firing, R(-1)));
    WIDE_SET(m->chance.fires_at, lanes, W(UNBOUNDED));
    fires |= transitions_complete(m, m->state.time + time_slack(launch, m->state.time), lanes);
    counts_check(m);
    return fires & m->state.live;
}

// Where a rising curve reaches zero: Newton's method within a bracket.
RARE real clock_root(Quartic p, mask lanes) {
    real low = R(0), high = R(1), x = R(0);
    lanes &= p.c[0] < R(0);
    EACH (turn, MOST_ROOT_TURNS) {
        real value = quartic_value(&p, x), next = x - value / quartic_slope(&p, x);
        SET(low, value < R(0), x);
        SET(high, value >= R(0), x);
        SET(next, no((next >= low) & (next <= high)), R(0.5) * (low + high));
        mask moves = magnitude(next - x) > R(1e-12) * next;
        SET(x, lanes, next);
        if (!any(lanes &= moves)) break;
    }
    return x;
}

// Ends an accepted attempt at its first event. Returns the lanes that this shortens.
INLINE mask clocks_land(const Launch *launch, Member *m, Attempt *a, mask lanes) {
    real first = R(UNBOUNDED);
    EACH (k, TRANSITIONS) {
        mask reached = lanes & (a->next[FIRST_TALLY + k] >= R(0));
        if (!any(reached)) continue;
        real own = clock_root(a->segment.of[FIRST_TALLY + k], reached);
        SET(m->chance.firing, reached & (own < first), R(k));
        SET(first, reached & (own < first), own);
    }
    mask fires = first <= R(1);
    wide start = a->segment.start,
         time = wide_minimum(
             wide_maximum(fused(first, a->end - start, start), start + R(8) * time_slack(launch, start)), a->end);
    WIDE_SET(m->chance.fires_at, lanes, wide_choose(fires, time, W(UNBOUNDED)));
    return any(fires) ? attempt_cut(m, a, time, fires) : NONE;
}
#endif
