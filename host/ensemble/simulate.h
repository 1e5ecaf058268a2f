// Integrates a batch: plans each member, runs them in groups, and runs again the few whose plan fell short.
// A plan depends on nothing but its member, which is what makes results reproducible.
#pragma once
#include "backend/device.h"
#include "ensemble/members.h"
#include "ensemble/settings.h"

typedef struct Simulator Simulator;

Simulator *simulator_new(Context *cx, const Program *program, Device *device);
// Fills a verdict for each member, and the device's results for those that did not fail.
void simulate(Simulator *simulator, const Members *members, Verdict *verdicts);

typedef struct {
    double refinement; // as for launch_refine
    bool with_series;  // or else the members keep those that they have
} Rerun;
// The same for some members of the latest batch.
void simulate_again(Simulator *simulator, const int *chosen, int count, Rerun rerun, Verdict *verdicts);
