// Integrates a batch: plans each member, runs them in groups, and runs again the few whose plan fell short.
// A plan depends on nothing but its member, which is what makes results reproducible.
#pragma once
#include "backend/device.h"
#include "ensemble/members.h"

typedef struct Simulator Simulator;

Simulator *simulator_new(Context *cx, const Program *program, Device *device);
// Fills a verdict for each member, and the device's results, which are NaN for members that failed.
void simulate(Simulator *simulator, const Members *members, Verdict *verdicts);
// The settings of a launch that come from the model.
Launch launch_settings(const Program *program);
