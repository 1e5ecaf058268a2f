// Transitions over a fixed step, at the rates of its start. One that takes from no count is Poisson. The exits from a
// count are drawn together, as a multinomial over its members, so that they can take no more than there are.
#pragma once
#include "chance/counts.h"
#include "chance/transitions.h"

#if LEAPS
// The counter's parts: first for the number of events, then for the split of their delay, then one for each event.
#define SPLIT_PART 0x1p20
#define EVENT_PARTS 0x1p21

// What the exits from each count share.
typedef struct {
    ARRAY(left, SHOWN_STATES);
    ARRAY(per_rate, SHOWN_STATES); // the chance that a member takes an exit, for a unit of that exit's rate
    ARRAY(unspent, SHOWN_STATES);  // the chance of none of the exits that are drawn so far
} Exits;

INLINE real taken_by(const Member *m, int c) { return maximum(-(real)AMOUNT(m, c), R(0)); }

INLINE Counter leap_counter(const Launch *launch, const Member *m, int k, double part) {
    Counter counter = {transition_stream(launch, k), m->chance.sample, m->chance.path.steps, R(part)};
    return counter;
}

INLINE void exits_begin(const Member *m, ConstRow rates, real step, Exits *e) {
    EACH_UNROLLED (i, SHOWN_STATES) e->per_rate[i] = R(0), e->unspent[i] = R(1), e->left[i] = m->state.y[i];
    EACH_UNROLLED (c, CHANGES)
        if (CHANGE_TAKES(c)) e->per_rate[CHANGE_STATE(c)] += rates[FIRST_TALLY + CHANGE_OWNER(c) / 2] * taken_by(m, c);
    EACH_UNROLLED (i, SHOWN_STATES) {
        if (!IS_COUNT(i) || !any(e->per_rate[i] > R(0))) continue;
        real all = e->per_rate[i], hazard = all * step / e->left[i],
             leaving = choose(hazard < R(1e-5), hazard * fused(R(-0.5), hazard, R(1)),
                              R(1) - real_exp(-minimum(hazard, R(50))));
        e->per_rate[i] = choose(all > R(0), leaving / all, R(0));
    }
}

// A transition that takes from several counts is drawn from the scarcest, and may take no more than any has left.
INLINE real leap_events(const Launch *launch, const Member *m, int k, real rate, real step, Exits *e, mask lanes) {
    real trials = R(UNBOUNDED), chance = R(0);
    EACH_CHANGE(c, k, 0) {
        if (!CHANGE_TAKES(c)) continue;
        int i = CHANGE_STATE(c);
        real each = taken_by(m, c), most = real_floor(e->left[i] / each), share = rate * e->per_rate[i];
        mask scarcer = (each > R(0)) & (most < trials);
        SET(trials, scarcer, most);
        SET(chance, scarcer, share * e->left[i] / maximum(most * e->unspent[i], R(TINIEST)));
        e->unspent[i] -= share * each;
    }
    real events = count_draw(launch, leap_counter(launch, m, k, 0), trials, minimum(chance, R(1)),
                             minimum(rate * step, R(2 * LARGEST_COUNT)), lanes);
    EACH_CHANGE(c, k, 0)
    if (CHANGE_TAKES(c)) e->left[CHANGE_STATE(c)] -= events * taken_by(m, c);
    return events;
}

// Draws the events of the step that the member has just taken.
INLINE void leap_draw(const Launch *launch, Member *m, ConstRow rates, real step, mask lanes) {
    Exits exits;
    exits_begin(m, rates, step, &exits);
    EACH_UNROLLED (k, TRANSITIONS)
        SET(m->chance.leapt[k], lanes, leap_events(launch, m, k, rates[FIRST_TALLY + k], step, &exits, lanes));
}

#if COMPLETIONS
// An event lies anywhere in its step, and completes at the end of the step that holds its time plus its delay.
INLINE void leap_queue(const Launch *launch, Member *m, int k, real events) {
    Chance *chance = &m->chance;
    double step = launch->largest_step;
    if (DELAY_KIND(k) == DELAY_FIXED) {
        real steps = chance->delays[k] * R(1 / step), whole_steps = real_floor(steps + R(1e-9)),
             beyond = steps - whole_steps, later = R(0);
        if (any(beyond > R(1e-9)))
            later = count_draw(launch, leap_counter(launch, m, k, SPLIT_PART), events, beyond, R(0), beyond > R(1e-9));
        EACH_LANE (lane)
            EACH (is_later, 2) {
                Completion c = {LANE(m->state.time, lane) + (LANE(whole_steps, lane) + is_later) * step,
                                is_later ? LANE(later, lane) : LANE(events, lane) - LANE(later, lane), k};
                if (c.events > 0) queue_add(&chance->queue, &m->model.history, lane, c);
            }
        return;
    }
    Counter counter = leap_counter(launch, m, k, EVENT_PARTS);
    for (; any(events > R(0)); events -= R(1), counter.part += R(1)) {
        Words w = random_words(launch, counter);
        real place = long_uniform(&w, 0), level = long_uniform(&w, 1);
        EACH_LANE (lane) {
            if (LANE(events, lane) <= 0) continue;
            double steps =
                double_floor(transition_delay(chance, k, lane, LANE(level, lane)) / step + LANE(place, lane));
            Completion c = {LANE(m->state.time, lane) + steps * step, 1, k};
            queue_add(&chance->queue, &m->model.history, lane, c);
        }
    }
}
#endif

// Carries out what was drawn, and the completions that are due.
INLINE void leap_take(const Launch *launch, Member *m, mask lanes) {
    State *s = &m->state;
    EACH_UNROLLED (c, CHANGES)
        if (CHANGE_OWNER(c) % 2 == 0)
            SET(s->y[CHANGE_STATE(c)], lanes,
                fused(m->chance.leapt[CHANGE_OWNER(c) / 2], AMOUNT(m, c), s->y[CHANGE_STATE(c)]));
    EACH_UNROLLED (k, TRANSITIONS) {
        real events = choose(lanes, m->chance.leapt[k], R(0));
        s->counts[k] += events;
        m->chance.leapt[k] = m->chance.leapt[k] - events;
#if COMPLETIONS
        if (DELAY_KIND(k) != DELAY_NONE && any(events > R(0))) leap_queue(launch, m, k, events);
#endif
    }
    transitions_complete(m, s->time + W(0.25 * launch->largest_step), lanes);
    counts_check(m);
}
#endif
