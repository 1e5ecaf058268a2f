// What a step's error is measured against.
//
// Errors are relative, so that a population of 1e-18 stays accurate. Where a value crosses zero, its slope stands in
// for its size. Two floors remain. No step can be better than the rounding of its rate's terms and of the time, which
// matters for a velocity at rest. And a value that starts at zero has no size yet, so it has a floor until it
// outgrows it. That floor is very low, since an error made under it may be amplified later.
#pragma once
#include "model/tangent.h"
#include "storage/member.h"

#define SLOPE_STEPS 4                // a value counts as at least what it changes by in this many steps
#define ZERO_START_FLOOR 1e-30       // of the smallest other start
#define RATE_ROUNDING (4 * EPSILON)  // of a rate's terms, as an error estimate passes it on
#define TIME_ROUNDING 0.05           // of time_slack: one rounding
#define TINY_STEP 1e4                // in time_slack
#define FLOW_ROUNDING (10 * EPSILON) // of its largest rate, since a constraint's own terms are not known
#define LARGEST_TIME_ROUNDING 1e-4   // of a value, or a step could pass over the pole of a blow-up

INLINE real least_floor(const Launch *launch) {
    return R(TINIEST + launch->absolute_tolerance * launch->per_tolerance);
}

INLINE mask step_is_tiny(const Launch *launch, wide time, real step) {
    return step <= R(TINY_STEP) * narrow(time_slack(launch, time));
}

// Apart from the rounding of the value's rate.
INLINE real value_floor(const Launch *launch, const Member *m, int i, real step) {
    const State *s = &m->state;
    if (i >= WATCHED) return R(TANGENT_FLOOR) * tangent_recent_size(&m->model);
    if (IS_AUXILIARY(i) && !IS_FLOW(i))
        return s->floor[i % WATCHED] + magnitude(s->y[SLOWEST_FILTER(i)]); // only their sum matters
    return IS_FLOW(i)
               ? fused(R(FLOW_ROUNDING * launch->per_tolerance) * step, s->peak[i % WATCHED], s->floor[i % WATCHED])
               : (real)s->floor[i % WATCHED];
}

// `slope` is the rate times the step.
INLINE real error_scale(real value, real slope, real floor) {
    return fused(R(SLOPE_STEPS), magnitude(slope), magnitude(value)) + floor;
}

// What a step makes of the rounding of the time and of a rate's terms, in tolerances.
typedef struct {
    real of_time, largest_of_time, of_terms;
} Rounding;

INLINE Rounding step_rounding(const Launch *launch, wide time, real step) {
    double per = launch->per_tolerance;
    Rounding r = {R(TIME_ROUNDING * per) * narrow(time_slack(launch, time)), R(LARGEST_TIME_ROUNDING * per),
                  R(RATE_ROUNDING * per) * step};
    return r;
}

INLINE real rounding_floor(Rounding r, real value, real rate, real terms) {
    return fused(r.of_terms, terms, minimum(r.of_time * magnitude(rate), r.largest_of_time * magnitude(value)));
}

// At the start, and after a jump.
INLINE void floors_cover_zeros(const Launch *launch, State *s, mask lanes) {
    real smallest = R(UNBOUNDED);
    EACH_SELDOM (i, WATCHED) SET(smallest, s->y[i] != R(0), minimum(magnitude(s->y[i]), smallest));
    SET(smallest, no(is_finite(smallest)), R(1));
    EACH_SELDOM (i, WATCHED)
        SET(s->floor[i], lanes & (s->y[i] == R(0)), least_floor(launch) + R(ZERO_START_FLOOR) * smallest);
}

INLINE void floors_start(const Launch *launch, State *s) {
    EACH_SELDOM (i, WATCHED) {
        s->floor[i] = least_floor(launch);
        s->peak[i] = magnitude(s->y[i]);
    }
    floors_cover_zeros(launch, s, ALL);
}

// A value that has outgrown its floor may then fall as low as it likes.
INLINE void floors_update(const Launch *launch, State *s, mask lanes) {
    real least = least_floor(launch);
    EACH_UNROLLED (i, WATCHED) {
        real size = magnitude(s->y[i]);
        if (SWITCHES) SET(s->peak[i], lanes, maximum(size, s->peak[i]));
        SET(s->floor[i], lanes & (size > s->floor[i]), least);
    }
}
