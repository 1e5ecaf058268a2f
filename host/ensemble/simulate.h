// Integrates a batch: plans an attempt for each member, runs those in groups of one shape, and plans again
// from the verdicts. A plan depends on nothing but its member, which is what makes results reproducible.
#pragma once
#include "backend/backend.h"
#include "ensemble/members.h"

typedef struct Simulator Simulator;

Simulator *simulator_new(Context *cx, const Program *program, Device *device);
// Fills the three columns and the device's results, which are NaN for members that failed.
void simulate(Simulator *simulator, const Members *members, double *status, double *end_time, double *step_size);
// The settings of a launch that come from the model.
Launch launch_settings(const Program *program);
