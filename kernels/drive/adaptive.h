// The adaptive driver: each member chooses every step from the last one's error, and lands on breakpoints, switches
// and the edges of age classes. Every member starts here, and any model can run here to its end.
//
// In one round, each live lane makes one attempt. An attempt is accepted, or rejected and tried shorter, or repeated:
// a lag shorter than the step reads the attempt's own segment, so such a step is iterated until it settles.
#pragma once
#include "drive/failure.h"
#include "drive/handover.h"
#include "drive/jump.h"
#include "drive/method_choice.h"
#include "model/tangent.h"
#include "step/control.h"
#include "step/error.h"
#include "step/runge_kutta.h"

enum {
    MOST_REPEATS = 8,
    BLIND_REPEATS = 2, // the first ones read an extrapolation, so their error says little
    // A lag that reads across more records than this could step over a spike that they resolved.
    MOST_RECORDS_CROSSED = 10,
    MOST_INPUT_SHRINKS = 60
};
#define SETTLED_CHANGE 0.1                       // in tolerances, between two repeats
#define LAG_LIMITED_STEP 2.5                     // in lags: up to this, stepping by the lag is cheaper than iterating
#define LANDING_REACH (1 + 100 * EPSILON + 1e-9) // a step stretches by rounding, rather than leave a sliver
#define SLOPE_ERROR 16                           // of a dense output, against the step's estimate
#define UNLOCKED_FLOOR 1e-6 // of a state's peak: crossing a switch blind, one that reaches zero can do no better

INLINE void adaptive_prepare(const Launch *launch, Member *m, Attempt *a) {
    a->step_time = m->state.time + time_slack(launch, m->state.time);
    a->unlocked = switches_unlocked(m);
#if HAS_JUMPS
    if (any(m->state.resumes & m->state.live)) jumps_take(launch, m, a);
#endif
    if (DENSITIES || SELDOM(any(m->state.stale & m->state.live))) adaptive_refresh(launch, m, a);
}

// Shortens the step until the equations' functions of time vary little over it. An error estimate sees only its
// samples, and would miss a pulse between them, or lock onto a cycle.
INLINE real adaptive_follow_inputs(const Launch *launch, Member *m, const Attempt *a, real h) {
    ARRAY(y, TRACKED);
    real variation, least = R(TINY_STEP) * narrow(time_slack(launch, m->state.time));
    member_values(m, y);
    EACH (shrink, MOST_INPUT_SHRINKS) {
        model_input_variation(launch, &m->model, a->step_time, m->state.time + widen(h), y, &variation);
        mask over = m->state.live & (variation > R(1)) & (h > least);
        if (!any(over)) break;
        SET(h, over, h * maximum(R(0.9) / variation, R(0.25)));
    }
    return h;
}

#if EXACT
// Checks the rates. Returns a time somewhat past the next event, beyond which a step would be wasted.
INLINE wide adaptive_follow_clocks(const Launch *launch, Member *m) {
    ARRAY(rates, TRACKED);
    EACH_UNROLLED (i, TRACKED) rates[i] = m->adaptive.rate[i];
    transitions_check_rates(launch, m, rates);
    real first, wait = clocks_wait(m, rates, &first);
    return m->state.time + fused(R(2), wait, R(TINY_STEP) * time_slack(launch, m->state.time));
}
#endif

INLINE void adaptive_choose_step(const Launch *launch, Member *m, Attempt *a) {
    wide time = m->state.time, slack = time_slack(launch, time), landing = next_landmark(launch, m),
         sooner = m->adaptive.next_breakpoint;
#if DENSITIES
    sooner = wide_minimum(age_next_edge(launch, &m->model), sooner);
#endif
#if EXACT
    sooner = wide_minimum(adaptive_follow_clocks(launch, m), sooner);
#endif
    WIDE_SET(landing, wide_less(sooner + time_slack(launch, landing), landing), sooner);
    real h = m->adaptive.proposal, lag = m->adaptive.shortest_lag;
    if (CONSTANT_SITES && !launch->fixed_step) SET(h, h < R(LAG_LIMITED_STEP) * lag, minimum(lag, h));
#if HAS_GRID
    SET(h, handover_is_starting(m) & (m->state.verdict == WHOLE(VERDICT_ADAPTIVE)), narrow(m->grid.step));
#endif
    if (READS_TIME && !launch->fixed_step) h = adaptive_follow_inputs(launch, m, a, minimum(narrow(landing - time), h));
    a->lands = wide_at_most(landing, time + widen(h) * W(LANDING_REACH) + slack);
    a->end = wide_choose(a->lands, landing, time + widen(h));
    a->h = narrow(a->end - time);
    history_begin_attempt(&m->model.history);
    history_allow_for_step(&m->model.history, launch, a->end, a->h, m->state.live);
#if DENSITIES
    age_begin_attempt(&m->model, time, a->h);
#endif
}

typedef struct {
    real error, change; // relative: the estimate, and the difference from the attempt before
    whole worst;        // the value with that error
    real population;    // in the age classes
    mask finite;
} Measure;

INLINE Measure adaptive_measure(const Launch *launch, Member *m, const Attempt *a) {
    const State *s = &m->state;
    Measure measure = {R(0), R(0), WHOLE(-1), R(1), ALL};
    int overlapped = SITES && any(m->model.history.overlapped);
    real total = R(0), tangent = TANGENT ? tangent_size(a->next) : R(0);
    mask tiny = step_is_tiny(launch, s->time, a->h);
    Rounding rounding = step_rounding(launch, s->time, a->h);
    EACH_UNROLLED (i, TRACKED) {
        real floor = value_floor(launch, m, i, a->h);
        if (i >= WATCHED) floor = maximum(tangent, floor);
        if (i < STATES) floor += rounding_floor(rounding, s->y[i], a->rates.rate[i], a->rates.terms[i % SOME(STATES)]);
        if (SWITCHES && i < WATCHED) floor += choose(a->unlocked, R(UNLOCKED_FLOOR) * s->peak[i % WATCHED], R(0));
        real scale = error_scale(a->next[i], IS_INTEGRAL(i) ? R(0) : a->h * a->rates.rate[i], floor),
             inverse = R(IS_FLOW(i) ? SLOPE_ERROR : 1) / scale;
        total += a->error[i] + scale;
        // Leaving zero as a root or a high power of time, a first step has the same relative error however short it is.
        mask worse = (a->error[i] * inverse > measure.error) & no(tiny & (s->y[i] == R(0)));
        if (!IS_INTEGRAL(i)) {
            SET(measure.error, worse, a->error[i] * inverse);
            WHOLE_SET(measure.worst, worse, WHOLE(i));
        }
        if (!overlapped) continue;
        measure.change = maximum(magnitude(a->next[i] - m->adaptive.previous[i]) * inverse, measure.change);
        SET(m->adaptive.previous[i], s->live, a->next[i]);
    }
    EACH_UNROLLED (k, UNKNOWNS) total += magnitude(a->rates.unknown[k]);
#if DENSITIES
    real floor = least_floor(launch);
    EACH (i, INTEGRALS) floor = maximum(s->floor[STATES + i], floor);
    real error = classes_error(&m->model.classes, floor, &measure.population);
    SET(measure.error, no(tiny), maximum(error, measure.error));
    total += error;
#endif
    measure.finite = is_finite(total);
    return measure;
}

// A member whose step has shrunk to nothing gets one more try with its switches unlocked: the way on may lie across
// one.
RARE void adaptive_unstick(const Launch *launch, Member *m, const Attempt *a, whole worst, mask stuck) {
    mask last_chance = SWITCHES ? stuck & no(a->unlocked) : NONE;
    SET(m->adaptive.trouble, last_chance, R(2 * TROUBLE_LIMIT));
    SET(m->adaptive.proposal, last_chance, R(1e3) * m->adaptive.proposal);
    adaptive_fail_stuck(launch, m, a, worst, stuck & no(last_chance));
}

// A remote root is taken only on a tiny step that is far from any fold: the constraint itself jumps there.
INLINE mask adaptive_leaves_branch(const Launch *launch, const Member *m, const Attempt *a) {
    mask doubtful = no(step_is_tiny(launch, a->end, a->h));
    EACH_UNROLLED (k, GUARDS) doubtful |= guard_vanishes(m, k);
    return a->remote & doubtful;
}

// Decides each lane's attempt and proposes its next step. Returns the accepted lanes.
INLINE mask adaptive_judge(const Launch *launch, Member *m, const Attempt *a, const Measure *measure, int driver,
                           mask *repeated) {
    Adaptive *p = &m->adaptive;
    mask live = m->state.live, sound = measure->finite & no(a->flipped), settled = ALL, hasty = NONE;
    if (driver == VERDICT_IMPLICIT) sound &= no(a->unsolved);
    if (UNKNOWNS) sound &= no(adaptive_leaves_branch(launch, m, a));
    real error = launch->fixed_step ? R(0) : measure->error * R(launch->per_tolerance);
    if (SITES && !launch->fixed_step)
        hasty = history_crossed(&m->model.history, MOST_RECORDS_CROSSED) & no(step_is_tiny(launch, a->end, a->h));
    mask accurate = sound & no(hasty) & (error <= R(1));
    *repeated = NONE;
    if (SITES) {
        mask again = p->repeats > WHOLE(0), tired = p->repeats >= WHOLE(MOST_REPEATS);
        real allowed = R(10 * EPSILON + (launch->fixed_step ? 1e-13 : SETTLED_CHANGE * launch->tolerance));
        settled = no(m->model.history.overlapped) | (again & (measure->change <= allowed));
        if (launch->fixed_step) settled |= tired;
        *repeated = live & sound & no(hasty | settled | tired) & (accurate | (p->repeats < WHOLE(BLIND_REPEATS)));
        WHOLE_SET(p->repeats, live, whole_choose(*repeated, p->repeats + WHOLE(1), WHOLE(0)));
    }
    mask accepted = live & accurate & settled, rejected = live & no(accepted | *repeated);
    real factor = adaptive_factor(error), largest = R(launch->largest_step), grown = factor * a->h;
    SET(grown, a->lands & (factor >= R(1)), maximum(grown, p->proposal)); // a landing says nothing against longer steps
    SET(p->proposal, accepted, launch->fixed_step ? largest : minimum(grown, largest));
    if (!any(rejected)) return accepted;
    SET(p->proposal, rejected, a->h * choose(sound & settled & no(hasty), factor, R(UNSOUND_FACTOR)));
    if (SWITCHES) SET(p->trouble, rejected & no(measure->finite), p->trouble + R(1));
    mask stuck = rejected & wide_less(widen(p->proposal), time_slack(launch, m->state.time));
    if (launch->fixed_step && !GUARDS && driver == VERDICT_ADAPTIVE) stuck |= rejected & (SWITCHES ? a->unlocked : ALL);
    if (SELDOM(any(stuck))) adaptive_unstick(launch, m, a, measure->worst, stuck);
    return accepted;
}

INLINE void adaptive_advance(const Launch *launch, Member *m, Attempt *a, mask accepted) {
    State *s = &m->state;
    Adaptive *p = &m->adaptive;
    EACH_UNROLLED (i, TRACKED) {
        SET(s->y[i], accepted, IS_FLOW(i) ? R(0) : a->next[i]);
        if (IS_FLOW(i) && i < WATCHED)
            SET(s->peak[i % WATCHED], accepted, maximum(magnitude(a->rates.rate[i]), s->peak[i % WATCHED]));
        if (SINGLE && !IS_INTEGRAL(i) && !IS_FLOW(i)) SET(s->lost[i], accepted, a->lost[i]);
        SET(p->rate[i], accepted, a->rates.rate[i]);
    }
    EACH_UNROLLED (k, GUARDS) {
        SET(s->guard[k], accepted, a->rates.guard[k]);
        p->largest_guard[k] = maximum(magnitude(s->guard[k]), p->largest_guard[k]);
    }
    breakpoints_follow(&p->breakpoints, a->rates.site_time, widen(a->h), a->end - s->time, accepted);
    WIDE_SET(s->time, accepted, a->end);
    s->steps += one_if(accepted);
    floors_update(launch, s, accepted);
}

INLINE void adaptive_rescale_tangent(const Launch *launch, Member *m, mask accepted) {
    ARRAY(y, TRACKED);
    member_values(m, y);
    real factor = tangent_rescale(&m->model, m->state.time, member_longest_lag(launch, m), y, accepted);
    EACH_UNROLLED (i, TRACKED - WATCHED) {
        m->state.y[WATCHED + i] *= factor;
        m->state.lost[WATCHED + i] *= factor;
        m->adaptive.rate[WATCHED + i] *= factor;
    }
}

// `driver` is the verdict that the member has while it stays. Returns the accepted lanes.
INLINE mask adaptive_conclude(const Launch *launch, Member *m, Attempt *a, int driver) {
    History *history = &m->model.history;
    mask stepped = m->state.live, repeated, cut;
    Measure measure = adaptive_measure(launch, m, a);
    mask accepted = adaptive_judge(launch, m, a, &measure, driver, &repeated);
    history_anchor(history, accepted);
    history_write(history, &a->segment, accepted | repeated);
#if EXACT
    mask fires = clocks_land(launch, m, a, accepted), switched = switches_land(launch, m, a, &cut, accepted);
    m->state.stale |= fires;
    cut |= fires;
#else
    mask switched = switches_land(launch, m, a, &cut, accepted);
#endif
#if TRIGGERS
    cut |= triggers_land(launch, m, a, accepted & m->state.live);
#endif
    EACH_UNROLLED (k, LIMITS)
        member_fail(m, LIMIT_VERDICT(k), WHOLE(CAUSE_PARAMETERS), WHOLE(-1),
                    accepted & no(switched | cut) & (a->rates.limit[k] < R(0)));
    accepted &= m->state.live;
    if (LOOKUPS) {
        history_keep(history, launch, a->end, accepted);
        history_forget(history, launch, 0, a->end, stepped & no(accepted | repeated));
    }
    adaptive_advance(launch, m, a, accepted);
    if (any(accepted)) take_segment(launch, m, &a->segment, accepted);
    EACH_UNROLLED (k, UNKNOWNS) SET(m->model.guess[k], accepted & no(cut), a->rates.unknown[k]);
#if DENSITIES
    age_advance(launch, &m->model, a->end, cut, ROW_FROM(a->next, STATES), measure.population, accepted);
#endif
    mask landed = SITES > CONSTANT_SITES ? accepted : accepted & (a->lands | switched);
    if (SITES && any(landed & m->state.live))
        adaptive_pass_breakpoints(launch, m, whole_choose(switched, WHOLE(1), WHOLE(NO_BREAKPOINT)),
                                  landed & m->state.live);
    if (TANGENT) adaptive_rescale_tangent(launch, m, accepted);
    mask looks = driver == VERDICT_ADAPTIVE ? stiffness_is_wanted(m) : NONE;
    adaptive_check_pace(launch, m, a, measure.worst);
#if HAS_GRID
    if (driver == VERDICT_ADAPTIVE) handover_follow(launch, m, a, accepted, repeated);
    looks &= no(handover_is_starting(m));
#endif
#if HAS_IMPLICIT
    if (any(looks)) stiffness_watch_explicit(launch, m, a, looks & m->state.live);
#endif
    end_if_past_is_lost(m, stepped);
    return accepted;
}

// A vector leaves the pack when none of its lanes is left here, or when one must wait for room. The next takes its
// place.
INLINE void run_adaptive(const Launch *launch, int first_group, int end_group, int lane) {
    Member *pack[PACK];
    Attempt attempts[PACK];
    int count = 0, next = first_group;
    EACH (round, HAS_EXPLICIT ? launch->rounds : 0) {
        count = pack_fill(launch, pack, count, &next, end_group, lane);
        if (!count) break;
        EACH_VECTOR (v, count) {
            adaptive_prepare(launch, pack[v], &attempts[v]);
            adaptive_choose_step(launch, pack[v], &attempts[v]);
        }
        runge_kutta_attempt(launch, pack, attempts, count);
        EACH_VECTOR (v, count) adaptive_conclude(launch, pack[v], &attempts[v], VERDICT_ADAPTIVE);
    }
    FOR_ROLLED (int group = first_group; group < end_group; group++)
        member_signal(launch, member_of(launch, group, lane), group * GROUP_LANES + lane);
}
