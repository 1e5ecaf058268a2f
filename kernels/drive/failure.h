// When an adaptive member cannot go on, and why.
#pragma once
#include "drive/take.h"
#include "step/attempt.h"

enum {
    PACE_ATTEMPTS = 1 << 16, // between two looks at a member's pace
    MOST_ATTEMPTS = 0x7ff00000
};
#define HOPELESS_PACE 50                       // times max_steps: a member that would need this many is not waited for
#define LASTING_PACE 2                         // the same, once it has used a fiftieth of them
#define CHATTERING_SHARE 0.2                   // of recent steps at a switch
#define VANISHING_GUARD (SINGLE ? 1e-2 : 1e-3) // of its largest size: a determinant this small is why steps collapsed
#define AT_REST_IN_STEP 1e-6                   // a relative change in a step that no blow-up would have
#define LAST_STRETCH 1e3                       // in time_slack: how far ahead a stuck member looks for a stop

INLINE mask guard_vanishes(const Member *m, int k) {
    return magnitude(m->state.guard[k]) < R(VANISHING_GUARD) * m->adaptive.largest_guard[k];
}

// A member is singular if a constraint's determinant is why, and otherwise has this verdict and cause.
RARE void adaptive_fail(Member *m, const Attempt *a, int verdict, whole cause, whole culprit, mask lanes) {
    mask calm = ALL;
    EACH_SELDOM (i, STATES)
        calm &= magnitude(a->h * m->adaptive.rate[i]) <= R(AT_REST_IN_STEP) * magnitude(m->state.y[i]);
    EACH_SELDOM (k, GUARDS) {
        mask vanishing = guard_vanishes(m, k);
        member_fail(m, VERDICT_SINGULAR, WHOLE(CAUSE_CONSTRAINT), WHOLE(k),
                    lanes & (vanishing | (calm & no(is_finite(a->rates.guard[k])))));
    }
    if (GUARDS) member_fail(m, VERDICT_SINGULAR, WHOLE(CAUSE_CONSTRAINT), WHOLE(-1), lanes & a->flipped);
    member_fail(m, verdict, cause, culprit, lanes);
}

// A tank that empties as x' = -sqrt(x) has no solution past x = 0, so steps only approach the stop that lies there.
INLINE void reach_for_stop(const Launch *launch, Member *m, mask lanes) {
    wide length = W(LAST_STRETCH) * time_slack(launch, m->state.time);
    Segment line = {m->state.time, m->state.time + length};
    lanes &= wide_less(line.end, W(launch->end));
    EACH_SELDOM (i, TRACKED) {
        Quartic tangent = {{m->state.y[i], IS_INTEGRAL(i) ? R(0) : narrow(length) * m->adaptive.rate[i]}};
        PUT(line.of, i, tangent);
        lanes &= is_finite(tangent.c[1]);
    }
    Stop stop = {line.end, NONE, NONE};
    events_follow(launch, &m->model, &m->events, &line, wide_at_most(line.start, W(launch->start)), NONE, &stop, lanes);
    if (!any(stop.stopped)) return;
    ARRAY(y, TRACKED);
    observe_until(launch, m, line, stop.time, stop.stopped);
    segment_values(&line, stop.time, y);
    member_finish(launch, m, stop.time, y, ALL, stop.stopped);
}

// For lanes whose step has shrunk to nothing. `worst` is the value with the largest error.
RARE void adaptive_fail_stuck(const Launch *launch, Member *m, const Attempt *a, whole worst, mask lanes) {
    if (FIRST_STOP < EVENTS && !launch->fixed_step) reach_for_stop(launch, m, lanes);
    // A value that is about to reach zero does not blow up: its equation ends there.
    mask undefined = a->undefined;
    real ahead = R(LAST_STRETCH) * narrow(time_slack(launch, m->state.time));
    EACH_SELDOM (i, STATES)
        undefined |=
            (worst == WHOLE(i)) & ((m->state.y[i] < R(0)) != (fused(ahead, m->adaptive.rate[i], m->state.y[i]) < R(0)));
    adaptive_fail(m, a, VERDICT_DIVERGED, whole_choose(undefined, WHOLE(CAUSE_DOMAIN), WHOLE(CAUSE_BLOW_UP)),
                  whole_choose(a->culprit >= WHOLE(0), a->culprit, worst), lanes);
}

RARE void adaptive_fail_slow(const Launch *launch, Member *m, const Attempt *a, whole worst, mask spent, mask paced) {
    Adaptive *p = &m->adaptive;
    wide patience =
             wide_choose(p->attempts > WHOLE(launch->max_steps / HOPELESS_PACE), W(LASTING_PACE), W(HOPELESS_PACE)),
         needed = (W(launch->end) - m->state.time) * W(PACE_ATTEMPTS),
         allowed = (m->state.time - p->paced_at) * patience * W(launch->max_steps);
    mask hopeless = paced & (wide_less(allowed, needed) | (p->attempts > WHOLE(MOST_ATTEMPTS))),
         chatters = SWITCHES ? p->switching > R(CHATTERING_SHARE) : NONE;
    WIDE_SET(p->paced_at, paced, m->state.time);
    adaptive_fail(m, a, VERDICT_STEP_LIMIT, whole_choose(chatters, WHOLE(CAUSE_CHATTER), WHOLE(CAUSE_TOO_MANY_STEPS)),
                  worst, spent | hopeless);
}

// Ends the members that have used their steps, or that at their recent pace would need far more.
INLINE void adaptive_check_pace(const Launch *launch, Member *m, const Attempt *a, whole worst) {
    m->adaptive.attempts += one_if(m->state.live);
    mask spent = m->state.live & (m->state.steps >= WHOLE(launch->max_steps)),
         paced = m->state.live & ((m->adaptive.attempts & WHOLE(PACE_ATTEMPTS - 1)) == WHOLE(0));
    if (SELDOM(any(spent | paced))) adaptive_fail_slow(launch, m, a, worst, spent, paced);
}
