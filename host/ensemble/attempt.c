#include "ensemble/attempt.h"
#include "ensemble/fitting.h"
#include <float.h>
#include <math.h>

enum { FIRST_SLOTS = 64, MOST_SLOTS = 1 << 24, MOST_FLOORS = 4, MOST_CLASSES = 1 << 16 };
static const double FLOOR_SHARE = 1e-3;

// While an Adams step is stable, its error is under a sixteenth of the seventh difference. Below 1e-6 the limit falls
// faster than the tolerance, so that steps shrink as Runge–Kutta's do, and the summaries stay as accurate.
double cruise_tolerance(const TimeSettings *time) {
    return fmin(16 * time->tolerance * fmin(pow(time->tolerance / 1e-6, 0.6), 1), WILD_ERROR / 3);
}

// Adams steps sample time too sparsely for a model that reads it, and cannot be checked below their rounding noise.
// At a loose tolerance stability limits the step, which favours the lower order.
static int cruise_order(const Program *program, const TimeSettings *time) {
    double noise = 30 * (program->single ? FLT_EPSILON : DBL_EPSILON);
    if (program->uses_time || time->step || cruise_tolerance(time) < noise) return 0;
    return time->tolerance < 5e-5 ? 8 : 7;
}

Planner planner_for(const Program *program, int least_classes) {
    const TimeSettings *time = &program->system->model->time;
    double span = time->end - time->start;
    // The fitted sums are of fourth order, so they need some steps even where the solution is a polynomial.
    double longest = time->step ? time->step
                                : span / ceil(program->uses_time ? fmax(128, 0.5 * pow(time->tolerance, -0.25))
                                                                 : 0.5 * pow(time->tolerance, -0.25));
    return (Planner){program, time, span, longest, least_classes, cruise_tolerance(time), cruise_order(program, time)};
}

static void go_general(const Planner *p, Attempt *a) {
    a->kernel = KERNEL_GENERAL;
    a->shape =
        (Group){.slots = p->program->needs_history[KERNEL_GENERAL] ? a->first_slots : 0, .classes = a->shape.classes};
    a->step = 0;
}

static int even_classes(double count) { return 2 * (int)on_ladder(fmin(count, 2 * MOST_CLASSES) / 2); }

void attempt_first(const Planner *p, const Traits *traits, Attempt *a) {
    *a = (Attempt){.kernel = KERNEL_FITTED,
                   .floor = FLOOR_SHARE * (isfinite(traits->smallest_start) ? traits->smallest_start : FLOOR_SHARE)};
    // A ring that overflows means a rerun, and a lag that is long beside the run is sure to take many steps.
    a->first_slots = FIRST_SLOTS;
    EACH (i, p->program->can_fit ? p->program->lags.count : 0)
        if (traits->lags[i] > p->span / 50) a->first_slots = 4 * FIRST_SLOTS;
    if (p->program->system->densities.count) {
        a->unit = traits->oldest;
        // A threshold must not fall in the class that is being born.
        double clear_of_cuts = fmin((p->time->step ? 1 : 2) * traits->oldest / traits->youngest_cut, 1024);
        a->shape.classes = even_classes(
            fmax(p->time->step ? traits->oldest / p->time->step * (1 - 1e-12) : p->least_classes, clear_of_cuts));
    }
    a->shape.slots = p->program->needs_history[KERNEL_FITTED] ? FIRST_SLOTS : 0;
    if (!p->program->can_fit || !fitting_first(p, traits->lags, a)) go_general(p, a);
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
    } else if (a->kernel == KERNEL_FITTED && (!finished || (controlled && (v->error > 1 || v->cruise_error > 1)))) {
        if (finished) a->until = INFINITY;
        if (!fitting_next(p, v, a)) go_general(p, a);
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
