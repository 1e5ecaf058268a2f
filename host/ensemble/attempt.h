// One member's next attempt: which path, which step, how large its buffers.
#pragma once
#include "codegen/program.h"

typedef struct {
    Kernel kernel;
    Group shape;
    double step, until, floor;
    double unit; // fitted: every lag is a multiple of this, and it takes `divisions` steps
    int divisions, fewest_divisions;
    double cruise_divisions; // that Adams steps are thought to need
    int failed_cruise;
    int first_slots; // on the general path
    int tries, setbacks, floors;
} Attempt;

// What a member's plan starts from.
typedef struct {
    double lags[MAX_FITTED_LAGS];
    double smallest_start; // of the states that don't start at zero; infinite if all do
    double oldest, youngest_cut;
} Traits;

typedef struct {
    const Program *program;
    const TimeSettings *time;
    double span, longest_fitted_step;
    int least_classes;
    double cruise_tolerance;
    int cruise_order; // 0 if no member may cruise
} Planner;

double cruise_tolerance(const TimeSettings *time);
Planner planner_for(const Program *program, int least_classes);
void attempt_first(const Planner *planner, const Traits *traits, Attempt *attempt);
// Returns the member's status, or VERDICT_RUNNING after planning another attempt.
int attempt_next(const Planner *planner, const Verdict *verdict, Attempt *attempt);
