#include "ensemble/fitting.h"
#include <math.h>

enum {
    MOST_LAG_STEPS = 1 << 14,
    MOST_UNITS = 50, // in the shortest lag
    STEPS_WITHOUT_TRIAL = 256,
    MOST_TRIES = 10,
    MOST_SETBACKS = 5,
    GENERAL_STEP_COST = 12, // of a step over a short lag, in fitted steps
    STEPS_AFTER_KINK = 6,
    LEAST_WARM_UP = 24,
    LEAST_CRUISE = 32
};

double on_ladder(double count) {
    if (count <= 32) return ceil(count);
    double rung = ldexp(1, ilogb(count) - 4);
    return ceil(count / rung) * rung;
}

// In units.
static double longest_lag(const Planner *p, const Attempt *a) {
    int steps = 0;
    EACH (i, p->program->lags.count) steps = MAX(steps, a->shape.lag_steps[i]);
    return (double)steps / a->divisions;
}

static bool is_affordable(const Planner *p, const Attempt *a, double longest, double divisions) {
    return longest * divisions <= MOST_LAG_STEPS && p->span / a->unit * divisions <= (double)p->time->max_steps;
}

// Returns the cost of a run that cruises, as a share of one that does not.
static double plan_legs(const Planner *p, const Attempt *a, double longest, double divisions, Legs *legs) {
    if (!p->cruise_order || !is_affordable(p, a, longest, divisions)) return INFINITY;
    // Each lag makes a kink one derivative smoother. Error control deals with those that are left.
    double steps = p->span / a->unit * divisions, kinks = (p->time->tolerance > 1e-6 ? 4 : 6) * longest;
    bool cruises_between = divisions >= 2 * STEPS_AFTER_KINK;
    double warm_up = cruises_between ? LEAST_WARM_UP : MAX(LEAST_WARM_UP, kinks * divisions + STEPS_AFTER_KINK),
           staged = warm_up + cruises_between * STEPS_AFTER_KINK * kinks;
    if (steps < warm_up + LEAST_CRUISE) return INFINITY;
    *legs = (Legs){(int)warm_up, (int)divisions, (int)(kinks * divisions), p->cruise_order};
    return p->program->cruise_cost + (1 - p->program->cruise_cost) * MIN(staged / steps, 1);
}

// Takes the cheaper plan: Runge–Kutta steps alone, or a cruise on a step that suits both methods.
static bool set_divisions(const Planner *p, Attempt *a, double divisions, bool trial) {
    Legs legs = {0};
    double cruising = MAX(divisions, a->cruise_divisions), longest = longest_lag(p, a);
    bool cruises = cruising * plan_legs(p, a, longest, cruising, &legs) < 0.9 * divisions;
    if (cruises) divisions = cruising;
    if (!is_affordable(p, a, longest, divisions) || ++a->tries > MOST_TRIES) return false;
    EACH (i, p->program->lags.count) a->shape.lag_steps[i] = a->shape.lag_steps[i] / a->divisions * (int)divisions;
    a->shape.legs = cruises ? legs : (Legs){0};
    a->divisions = (int)divisions;
    a->step = a->unit / divisions;
    a->until = INFINITY;
    if (!trial || p->span <= STEPS_WITHOUT_TRIAL * a->step) return true;
    // A trial over the first part of the run finds the step at little cost. It must see past the first lags.
    double covered = fmin(fmax(p->span / 40, fmin(2.5 * longest * a->unit, p->span / 8)), 2000 * a->step);
    a->until = p->time->start + (cruises ? fmax(covered, (legs.warm_up + LEAST_CRUISE) * a->step) : covered);
    return true;
}

// Finds the longest span of which every lag is a whole multiple.
static bool find_unit(const Planner *p, const double *lags, Attempt *a) {
    int count = p->program->lags.count;
    double shortest = INFINITY;
    EACH (i, count) {
        if (!(lags[i] > 0 && lags[i] < p->span)) return false;
        shortest = MIN(shortest, lags[i]);
    }
    for (int parts = 1; parts <= MOST_UNITS; parts++) {
        a->unit = shortest / parts;
        int fitting = 0;
        for (; fitting < count; fitting++) {
            double multiple = lags[fitting] / a->unit;
            if (multiple > MOST_LAG_STEPS) return false;
            a->shape.lag_steps[fitting] = (int)(multiple + 0.5);
            if (fabs(multiple - a->shape.lag_steps[fitting]) > 1e-14 * multiple) break;
        }
        if (fitting == count) return true;
    }
    return false;
}

bool fitting_first(const Planner *p, const double *lags, Attempt *a) {
    if (!find_unit(p, lags, a) || (p->time->step && a->unit * GENERAL_STEP_COST < p->time->step)) return false;
    a->divisions = 1;
    bool fits = set_divisions(p, a, ceil(a->unit / p->longest_fitted_step * (1 - 1e-12)), !p->time->step);
    a->fewest_divisions = a->divisions;
    return fits;
}

// Returns true if the cruise went wild, and so says little about the step that it needs.
static bool refit_cruise(const Planner *p, const Verdict *v, bool trial, Attempt *a) {
    if (!(v->cruise_error > (trial ? 1.01 * TRIAL_CRUISE_ERROR : 1))) return false;
    bool wild = !(v->cruise_error * p->cruise_tolerance < WILD_ERROR);
    // An unstable cruise gains a large error from a step that is only a little too long.
    double shrink = fmin(pow(v->cruise_error / 0.5, 1.0 / p->cruise_order), wild ? 1.6 : 2);
    if (v->cruise_error > 1) a->failed_cruise = a->divisions;
    a->cruise_divisions = on_ladder(fmax(a->divisions * fmax(shrink, 0.4), a->failed_cruise + 1));
    a->setbacks += wild;
    return wild;
}

bool fitting_next(const Planner *p, const Verdict *v, Attempt *a) {
    bool trial = isfinite(a->until), wild = !(v->error * p->time->tolerance < WILD_ERROR);
    // A step that is far too long fails at once; a solution that blows up fails late, at any step.
    a->setbacks += !wild ? 0 : v->reached - p->time->start < 16 * a->step ? 1 : 3;
    double shrink = wild ? 6 : pow(v->error / (trial || v->error <= 1 ? 0.75 : 0.5), 0.2);
    bool lag_too_short =
        trial && a->divisions == 1 && shrink * GENERAL_STEP_COST < 1 && a->step * GENERAL_STEP_COST < p->span / 16;
    if (p->time->step || a->setbacks > MOST_SETBACKS || lag_too_short) return false;
    if (v->error > 1) a->fewest_divisions = a->divisions + 1;
    double divisions = on_ladder(fmax(a->divisions * fmax(shrink, 0.4), a->fewest_divisions));
    bool far_off = refit_cruise(p, v, trial, a) || wild || shrink > 3 ||
                   (shrink < 0.4 && divisions > fmax(on_ladder(a->fewest_divisions), a->cruise_divisions));
    return set_divisions(p, a, divisions, far_off && (trial || p->span <= STEPS_WITHOUT_TRIAL * a->step));
}
