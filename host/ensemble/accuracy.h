// Checks answers, where error control only checks steps: a member is run again much more finely, on other steps, and
// the change in its results is its error estimate.
#pragma once
#include "ensemble/simulate.h"

typedef struct {
    double error; // NaN if the member was not checked
    int column;   // of the result that changed most, or -1
} Estimate;

typedef struct Checker Checker;

Checker *checker_new(Context *cx, Simulator *simulator, Device *device);
// Follows `simulate`. `numbers` are the members' own, in the ensemble. A spot check leaves results and verdicts as they
// were, and `time.accuracy` replaces them with those of each member's finest run.
void check_accuracy(Checker *checker, const int64_t *numbers, int count, Verdict *verdicts, Estimate *estimates);
