#include "ensemble/plan.h"
#include "ensemble/settings.h"
#include <math.h>

enum {
    LEAST_CLASSES = 16,
    LEAST_CLASSES_FOR_OUTPUT = 192, // a kept density is interpolated within classes, and no error control covers that
    MOST_CLASSES_FOR_CUTS = 1024,
    MOST_CLASSES = 1 << 16,
    CLASS_STEPS_PER_STEP = 20 // a class costs a step this much less than a step costs a model without any
};
static const double AIMED_AGE_ERROR = 0.4, LEAST_REFINEMENT = 1.5, MOST_REFINEMENT = 4, MISSED_SHARE = 0.1;

// The count rounded up to five significant bits: few enough values that members can share vectors.
static double on_ladder(double count) {
    if (count <= 32) return ceil(count);
    double rung = ldexp(1, ilogb(count) - 4);
    return ceil(count / rung) * rung;
}

// Even, since the error estimate joins them in pairs.
static int even_classes(double count) { return 2 * (int)on_ladder(fmin(count, 2 * MOST_CLASSES) / 2); }

void plan_first(const Program *program, const Launch *launch, double refinement, Plan *plan) {
    plan->avoids_grid = launch_avoids_grid(launch);
    if (!program->system->densities.count) return;
    // A threshold must not fall in the class that is being born, nor in the pair that the error estimate makes of it.
    double clear_of_cuts =
               fmin((launch->fixed_step ? 1 : 2) * plan->oldest / plan->youngest_cut, MOST_CLASSES_FOR_CUTS),
           least = launch->fixed_step ? plan->oldest / launch->largest_step * (1 - 1e-12)
                   : launch->ages     ? LEAST_CLASSES_FOR_OUTPUT
                                      : LEAST_CLASSES;
    plan->classes = even_classes(fmax(least, clear_of_cuts) * (launch->fixed_step ? 1 : 1 + refinement / 2));
}

// The scheme is of order four.
static bool refine_classes(const Launch *launch, double error, Plan *plan) {
    double factor = fmin(fmax(pow(error / AIMED_AGE_ERROR, 0.25), LEAST_REFINEMENT), MOST_REFINEMENT);
    plan->classes = even_classes(plan->classes * factor);
    double steps = (launch->end - launch->start) / plan->oldest * plan->classes;
    return plan->classes <= MOST_CLASSES && steps * plan->classes <= CLASS_STEPS_PER_STEP * (double)launch->max_steps;
}

bool plan_again(const Launch *launch, Verdict *verdict, Plan *plan) {
    if (verdict->code == VERDICT_LEFT_GRID) return plan->avoids_grid = true;
    if (verdict->code == VERDICT_PAST_LOST) return plan->keeps_all_past = true;
    // Classes that miss a narrow cohort may be why a member failed.
    if (verdict->code >= VERDICT_STEP_LIMIT || launch->fixed_step || !(verdict->age_error > 1)) return false;
    if (verdict->code == VERDICT_DIVERGED && verdict->age_error * launch->tolerance * plan->classes < MISSED_SHARE)
        return false;
    if (refine_classes(launch, verdict->age_error, plan)) return true;
    if (verdict->code == VERDICT_DIVERGED) return false;
    verdict->code = VERDICT_STEP_LIMIT;
    verdict->cause = CAUSE_TOO_MANY_STEPS;
    return false;
}
