// The kept members' densities, from a run of their own with age classes.
#pragma once
#include "run/line.h"
#include "run/study.h"
#include "support/values.h"

typedef struct DensityRunner DensityRunner;

DensityRunner *density_runner_new(Context *cx, const Study *study, const Machine *machine, int worker);
// Those of the kept trajectories with these indices, as [member][time][density][age].
Values densities_run(DensityRunner *runner, Range kept);
