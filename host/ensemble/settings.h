// The settings of a launch that come from the model, for an ordinary run and for finer ones.
#pragma once
#include "codegen/program.h"

static const double TIGHTEST_GRID_TOLERANCE = 1e-12; // below, a seventh difference is rounding noise

Launch launch_settings(const Program *program);
// Sets the limits on the steps. Refinement 0 is the model's own, and each further 1 is much finer.
void launch_refine(const Program *program, double refinement, Launch *launch);
// Beyond this, rounding leaves nothing to gain.
int finest_refinement(const Program *program);
static inline bool launch_avoids_grid(const Launch *launch) {
    return launch->fixed_step || launch->tolerance < TIGHTEST_GRID_TOLERANCE;
}
