// Checks answers, where error control only checks steps: a member is run again much more finely, on other steps, and
// the change in its results is its error estimate.
#pragma once
#include "ensemble/simulate.h"

typedef struct {
    double error; // NaN if there is none after all
    int column;   // of the result that changed most, or -1
} Estimate;

// A member's verdict and results, on the host.
typedef struct {
    Mover verdicts, results;
} Outcomes;

typedef struct {
    Simulator *simulator;
    int most;            // members that one batch may have checked
    int *checked, count; // those of the latest batch
    Estimate *estimates; // by member, for those

    int *chosen, *retried;
    Outcomes coarse, fine; // of the chosen members
    int spot_checked;      // how many of those a spot check has left there
    bool *is_sound;        // for each: whether its finer run has results
} Checker;

Checker *checker_new(Simulator *simulator);
// Follows `simulate`. A spot check leaves results and verdicts as they were, and `time.accuracy` replaces them with
// those of each member's finest run.
void check_accuracy(Checker *checker);
