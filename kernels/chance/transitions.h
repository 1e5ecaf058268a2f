// What exact and leaping transitions share: their changes, their delays, and the checks on rates and counts.
#pragma once
#include "storage/member.h"

#if DRAWS_DELAYS
#include "draw/distributions.h"
#endif

#if LEAPS || EXACT
#define LARGEST_COUNT 9e15     // a double holds every whole number up to here
#define NEGLIGIBLE_EVENTS 1e-9 // in the whole run
#define NEARLY_WHOLE 1e-12     // relative

// A transition's changes are numbered through: those that come at once, then those that come a delay later.
#define EACH_CHANGE(c, transition, late)                                                                               \
    for (int c = FIRST_CHANGE_OF(2 * (transition) + (late)); (c) < FIRST_CHANGE_OF(2 * (transition) + (late) + 1);     \
         (c)++)
#define AMOUNT(m, c) (m)->chance.amounts[CHANGE_AMOUNT(c)]

INLINE real transition_stream(const Launch *launch, int k) { return stream_of(launch, NOISES + k); }

// A rate that is computed from an equation may miss zero by rounding.
INLINE mask rate_is_sound(const Launch *launch, real rate) {
    return (rate * R(launch->end - launch->start) >= R(-NEGLIGIBLE_EVENTS)) & (rate < R(HUGEST));
}

RARE void transitions_blame_rate(const Launch *launch, Member *m, ConstRow rates, mask lanes) {
    EACH (k, TRANSITIONS) {
        real rate = rates[FIRST_TALLY + k];
        member_fail(m, VERDICT_DIVERGED, whole_choose(rate > R(0), WHOLE(CAUSE_BLOW_UP), WHOLE(CAUSE_DOMAIN)),
                    WHOLE(FIRST_TALLY + k), lanes & no(rate_is_sound(launch, rate)));
    }
}

INLINE void transitions_check_rates(const Launch *launch, Member *m, ConstRow rates) {
    mask sound = ALL;
    EACH_UNROLLED (k, TRANSITIONS) sound &= rate_is_sound(launch, rates[FIRST_TALLY + k]);
    if (SELDOM(any(m->state.live & no(sound)))) transitions_blame_rate(launch, m, rates, no(sound));
}

// After the start or a jump, or once a count is seen to be out of range.
RARE void counts_examine(Member *m, mask lanes) {
    EACH (i, SHOWN_STATES) {
        if (!IS_COUNT(i)) continue;
        real count = m->state.y[i], nearest = real_floor(count + R(0.5));
        member_fail(m, VERDICT_DIVERGED, whole_choose(count < R(0), WHOLE(CAUSE_DOMAIN), WHOLE(CAUSE_BLOW_UP)),
                    WHOLE(i), lanes & no((count >= R(0)) & (count <= R(LARGEST_COUNT))));
        member_fail(m, VERDICT_INVALID, WHOLE(CAUSE_PARAMETERS), WHOLE(i),
                    lanes & (magnitude(count - nearest) > R(NEARLY_WHOLE) * count));
        SET(m->state.y[i], lanes & (count < R(WHOLE_BIAS)), nearest);
    }
}

INLINE void counts_check(Member *m) {
    mask sound = ALL;
    EACH_UNROLLED (i, SHOWN_STATES)
        if (IS_COUNT(i)) sound &= (m->state.y[i] >= R(0)) & (m->state.y[i] <= R(LARGEST_COUNT));
    if (SELDOM(any(m->state.live & no(sound)))) counts_examine(m, m->state.live & no(sound));
}

#if COMPLETIONS
// `level` is uniform.
INLINE double transition_delay(const Chance *c, int k, int lane, double level) {
#if DRAWS_DELAYS
    double arguments[DELAY_ARGUMENTS];
    EACH_FIXED (j, DELAY_ARGUMENTS) arguments[j] = LANE(c->delays[j * TRANSITIONS + k], lane);
    if (DELAY_KIND(k) != DELAY_FIXED) return distribution_quantile((Distribution)DELAY_KIND(k), arguments, level);
#endif
    return LANE(c->delays[k], lane);
}
#endif

// Carries out the completions that are due by `until`. Returns the lanes that had one.
INLINE mask transitions_complete(Member *m, wide until, mask lanes) {
#if COMPLETIONS
    Queue *q = &m->chance.queue;
    if (!any(lanes &= wide_at_most(q->soonest, until))) return NONE;
    for (unsigned left = lanes_as_bits(lanes); left; left &= left - 1) {
        int lane = first_lane(left);
        Waiting w = queue_open(q, &m->model.history, lane);
        do {
            Completion done = waiting_take(&w);
            EACH_CHANGE(c, done.transition, 1)
            LANE(m->state.y[CHANGE_STATE(c)], lane) += done.events * LANE(AMOUNT(m, c), lane);
        } while (waiting_soonest(&w) <= LANE(until, lane));
        queue_close(q, lane, &w);
    }
    return lanes;
#else
    return NONE;
#endif
}
#endif
