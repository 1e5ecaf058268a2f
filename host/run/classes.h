// The members that are run a second time on age classes: those whose densities are kept, and those whose bands have
// cancelled.
#pragma once
#include "run/line.h"
#include "run/study.h"
#include "support/values.h"

typedef struct ClassRunner ClassRunner;

// `main` is the line that the members first ran on.
ClassRunner *class_runner_new(const Study *study, const Machine *machine, int worker, Line *main);
// Replaces the rows and series of the batch's members whose bands have cancelled.
void classes_rescue(ClassRunner *runner, int64_t first_number);
// Those of the kept trajectories with these indices, as [member][time][density][age].
Values classes_densities(ClassRunner *runner, Range kept);
