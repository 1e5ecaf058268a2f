#include "ensemble/settings.h"
#include <math.h>

// The fewest steps of a run. The Lyapunov exponent is a fit over them, and a forced model needs them for its regime.
enum { LEAST_STEPS = 4, LEAST_TANGENT_STEPS = 64, LEAST_FORCED_STEPS = 128 };
enum { PATH_HALVINGS = 2 };     // in a refinement: the noise's path is known between its points by halving
enum { FINEST_FIXED_STEP = 4 }; // as a refinement

// What one refinement does. The steps' factor is irrational, so that a finer run shares no blind spot with the last.
static const double TIGHTER = 1e-3, TIGHTER_WITH_CLASSES = 0.03; // classes cost as the square of their number
static const double SHORTER = 0.2360679775, MORE_STEPS = 8;
static const double TIGHTEST = 3e-15, TIGHTEST_SINGLE = 2e-7, MOST_STEPS = 2e9;

static double tightest(const Program *program) { return program->single ? TIGHTEST_SINGLE : TIGHTEST; }
static double tighter(const Program *program) {
    return program->system->densities.count ? TIGHTER_WITH_CLASSES : TIGHTER;
}

static double refined_tolerance(const Program *program, double refinement) {
    double own = program->system->model->time.tolerance, tolerance = own * pow(tighter(program), refinement);
    // Leaving the grid would make a spot check many times as dear.
    if (program->has_grid && refinement <= 1 && own >= 10 * TIGHTEST_GRID_TOLERANCE)
        return fmax(tolerance, fmax(TIGHTEST_GRID_TOLERANCE, tightest(program)));
    return fmax(tolerance, tightest(program));
}

int finest_refinement(const Program *program) {
    if (program->system->model->time.step) return FINEST_FIXED_STEP;
    int refinement = 1;
    while (refined_tolerance(program, refinement) > tightest(program)) refinement++;
    return refinement;
}

void launch_refine(const Program *program, double refinement, Launch *launch) {
    const TimeSettings *time = &program->system->model->time;
    int least_steps = program->uses_time         ? LEAST_FORCED_STEPS
                      : program->system->tangent ? LEAST_TANGENT_STEPS
                                                 : LEAST_STEPS;
    launch->tolerance = refined_tolerance(program, refinement);
    launch->per_tolerance = 1 / launch->tolerance;
    launch->absolute_tolerance = time->absolute_tolerance * (launch->tolerance / time->tolerance);
    // The cubic and quartic terms of an exponential, on a step that leaves about the tolerance.
    launch->cubic_limit = 80 * pow(launch->tolerance, 0.6);
    launch->quartic_limit = 100 * pow(launch->tolerance, 0.8);
    launch->largest_step =
        model_has_fixed_steps(program->system->model)
            ? ldexp(time->step, -PATH_HALVINGS * (int)ceil(refinement))
            : (time->step ? time->step : (time->end - time->start) / least_steps) * pow(SHORTER, refinement);
    if (time->step) launch->path_part = launch->largest_step / time->step;
    launch->max_steps = (int)fmin((double)time->max_steps * pow(MORE_STEPS, refinement), MOST_STEPS);
}

Launch launch_settings(const Program *program) {
    const Model *model = program->system->model;
    Launch launch = {.seed = model->ensemble.seed,
                     .path_root = sqrt(model->time.step),
                     .inverse_path_root = model->time.step ? 1 / sqrt(model->time.step) : 0,
                     .start = model->time.start,
                     .end = model->time.end,
                     .window = model->time.start + model->time.transient,
                     .time_scale = fabs(model->time.start) + 1e-6 * (model->time.end - model->time.start),
                     .interval = model->output.interval,
                     .age_interval = model->output.age_interval,
                     .fixed_step = model->time.step > 0,
                     .times = model->output.times};
    launch_refine(program, 0, &launch);
    return launch;
}
