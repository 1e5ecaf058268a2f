// Partial rank correlations of results with inputs, over a sample of members.
#pragma once
#include "support/context.h"
#include "support/sort.h"

typedef struct {
    int inputs;
    bool *present; // the members that the inputs were last ranked over
    int kept;      // their number, or -1 if nothing is ranked
    bool invertible;
    double *ranks, *inverse, *with_result;
    Keyed *items;
} Ranker;

Ranker ranker_new(Context *cx, int inputs, int most_members);
// Call when the inputs change.
static inline void ranker_forget(Ranker *ranker) { ranker->kept = -1; }
// Members are records of `width` values. Those whose result is not finite are left out. Writes nothing if the
// correlations cannot be had.
void partial_correlations(Ranker *ranker, const double *inputs, const double *result, int width, int members,
                          double *correlations);
