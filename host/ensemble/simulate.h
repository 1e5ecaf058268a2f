// Integrates a batch. The device lines its members up and runs them, and the host sees only the few that must run
// again, and those with age classes. A plan depends on nothing but its member, which makes results reproducible.
#pragma once
#include "backend/mover.h"
#include "ensemble/launcher.h"
#include "ensemble/order.h"
#include "ensemble/plan.h"
#include "support/sort.h"

enum { VERDICT_WORDS = sizeof(Verdict) / sizeof(double) };

typedef struct {
    int *members, count;
} HandedOn;

// What a caller that drives the model, such as a fit, may change between batches. All zero is an ordinary run.
typedef struct {
    const double *rows; // as for members_give
    double refinement;  // as for launch_refine
    bool skips_summaries;
} Steering;

typedef struct {
    const Program *program;
    Members *members;
    Launcher *launcher;
    Sheet verdicts, results, series;
    int series_cells;
    Steering steering;
    Buffer densities;
    HandedOn handed_on[FALLBACKS]; // of the latest batch

    Orderer *orderer;
    Mover ages, reviewed;
    const int *age_rows;
    bool in_first_run;
    Plan *plans;
    Keyed *pending, *spare;
    int pending_count, *listed;
} Simulator;

// `reserved` is as for members_new. `settings` has the batch's capacity.
Simulator *simulator_new(Device *device, Launch settings, int reserved);
void simulator_steer(Simulator *simulator, Steering steering);
// Gives each of the members that were just made a verdict, and results unless it failed.
void simulate(Simulator *simulator);

typedef struct {
    double refinement; // as for launch_refine
    bool with_series;  // or else the members keep those that they have
} Rerun;
// The same for some of them.
void simulate_again(Simulator *simulator, const int *chosen, int count, Rerun rerun);

static inline Mover verdict_mover(Device *device, int most) { return mover_new(device, most, VERDICT_WORDS, false); }
// Those of the chosen members, or with NULL of the first.
static inline Verdict *verdicts_fetch(const Simulator *s, const Mover *mover, const int *chosen, int count) {
    return (Verdict *)mover_fetch(mover, (Selection){s->verdicts, .members = chosen}, count);
}
