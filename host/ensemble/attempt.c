#include "ensemble/attempt.h"
#include <math.h>

enum {
    FIRST_SLOTS = 64,
    MOST_SLOTS = 1 << 24,
    MOST_LAG_STEPS = 1 << 14,
    MOST_UNITS = 50, // in the shortest lag
    STEPS_WITHOUT_TRIAL = 256,
    MOST_TRIES = 8,
    MOST_SETBACKS = 5,
    MOST_FLOORS = 4,
    GENERAL_STEP_COST = 12, // of a step over a short lag, in fitted steps
    MOST_CLASSES = 1 << 16
};
static const double FLOOR_SHARE = 1e-3;

Planner planner_for(const Program *program, int least_classes) {
    const TimeSettings *time = &program->system->model->time;
    double span = time->end - time->start;
    // The fitted sums are of fourth order, so they need some steps even where the solution is a polynomial.
    double longest = time->step ? time->step
                                : span / ceil(program->uses_time ? fmax(128, 0.5 * pow(time->tolerance, -0.25))
                                                                 : 0.5 * pow(time->tolerance, -0.25));
    return (Planner){program, time, span, longest, least_classes};
}

// Five significant bits: few enough values that members can share vectors.
static double on_ladder(double count) {
    if (count <= 32) return ceil(count);
    double rung = ldexp(1, ilogb(count) - 4);
    return ceil(count / rung) * rung;
}

static void go_general(const Planner *p, Attempt *a) {
    a->kernel = KERNEL_GENERAL;
    a->shape =
        (Group){.slots = p->program->needs_history[KERNEL_GENERAL] ? FIRST_SLOTS : 0, .classes = a->shape.classes};
    a->step = 0;
}

static void set_divisions(const Planner *p, Attempt *a, double divisions, bool trial) {
    double step = a->unit / divisions, longest = 0;
    EACH (i, p->program->lags.count) longest = fmax(longest, (double)a->shape.lag_steps[i] / a->divisions);
    if (!(longest * divisions <= MOST_LAG_STEPS && p->span / step <= (double)p->time->max_steps) ||
        ++a->tries > MOST_TRIES) {
        go_general(p, a);
        return;
    }
    EACH (i, p->program->lags.count) a->shape.lag_steps[i] = a->shape.lag_steps[i] / a->divisions * (int)divisions;
    a->divisions = (int)divisions;
    a->step = step;
    // A trial over the first part of the run finds the step at little cost. It must see past the first lags.
    double covered = fmin(fmax(p->span / 40, fmin(2.5 * longest * a->unit, p->span / 8)), 2000 * step);
    a->until = trial && p->span / step > STEPS_WITHOUT_TRIAL ? p->time->start + covered : INFINITY;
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

static int even_classes(double count) { return 2 * (int)on_ladder(fmin(count, 2 * MOST_CLASSES) / 2); }

void attempt_first(const Planner *p, const Traits *traits, Attempt *a) {
    *a = (Attempt){.kernel = KERNEL_FITTED,
                   .divisions = 1,
                   .floor = FLOOR_SHARE * (isfinite(traits->smallest_start) ? traits->smallest_start : FLOOR_SHARE)};
    if (p->program->system->densities.count) {
        a->unit = traits->oldest;
        // A threshold must not fall in the class that is being born.
        double clear_of_cuts = fmin((p->time->step ? 1 : 2) * traits->oldest / traits->youngest_cut, 1024);
        a->shape.classes = even_classes(
            fmax(p->time->step ? traits->oldest / p->time->step * (1 - 1e-12) : p->least_classes, clear_of_cuts));
    }
    if (!p->program->can_fit || !find_unit(p, traits->lags, a) ||
        (p->time->step && a->unit * GENERAL_STEP_COST < p->time->step)) {
        go_general(p, a);
        return;
    }
    a->shape.slots = p->program->needs_history[KERNEL_FITTED] ? FIRST_SLOTS : 0;
    set_divisions(p, a, ceil(a->unit / p->longest_fitted_step * (1 - 1e-12)), !p->time->step);
    a->fewest_divisions = a->divisions;
}

static void refit(const Planner *p, const Verdict *v, Attempt *a) {
    bool trial = isfinite(a->until), wild = !(v->error * p->time->tolerance < 0.03);
    // A step that is far too long fails at once; a solution that blows up fails late, at any step.
    a->setbacks += !wild ? 0 : v->reached - p->time->start < 16 * a->step ? 1 : 3;
    double shrink = wild ? 6 : pow(v->error / (trial ? 0.75 : 0.5), 0.2);
    bool lag_too_short =
        trial && a->divisions == 1 && shrink * GENERAL_STEP_COST < 1 && a->step * GENERAL_STEP_COST < p->span / 16;
    if (p->time->step || a->setbacks > MOST_SETBACKS || lag_too_short) {
        go_general(p, a);
        return;
    }
    double divisions = fmax(on_ladder(a->divisions * fmax(shrink, 0.4)), a->fewest_divisions);
    set_divisions(p, a, divisions, trial && (wild || shrink > 3 || (shrink < 0.4 && divisions > a->fewest_divisions)));
}

static bool refine_classes(const Planner *p, const Verdict *v, Attempt *a) {
    a->shape.classes = even_classes(a->shape.classes * fmin(fmax(pow(v->error / 0.4, 0.25), 1.5), 4));
    double steps = p->span / a->unit * a->shape.classes;
    return a->shape.classes <= MOST_CLASSES && steps * a->shape.classes <= 20 * (double)p->time->max_steps;
}

int attempt_next(const Planner *p, const Verdict *v, Attempt *a) {
    bool finished = v->code <= VERDICT_STOPPED, controlled = !p->time->step;
    if (v->code == VERDICT_HISTORY_FULL) {
        a->shape.slots *= 4;
        return a->shape.slots <= MOST_SLOTS ? VERDICT_RUNNING : VERDICT_STEP_LIMIT;
    }
    if (v->code == VERDICT_NOT_FITTED) {
        go_general(p, a);
    } else if (a->kernel == KERNEL_FITTED && (!finished || (controlled && v->error > 1))) {
        if (finished) a->until = INFINITY;
        refit(p, v, a);
    } else if (finished && controlled && a->shape.classes && v->error > 1) {
        if (!refine_classes(p, v, a)) return VERDICT_STEP_LIMIT;
    } else if (finished && controlled && v->least_peak < a->floor &&
               a->floor * p->time->tolerance > p->time->absolute_tolerance && a->floors++ < MOST_FLOORS) {
        a->floor = FLOOR_SHARE * v->least_peak; // a state stayed so small that the floor hid its error
    } else {
        return v->code;
    }
    return VERDICT_RUNNING;
}
