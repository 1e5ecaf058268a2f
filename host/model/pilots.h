// Pilots: made-up members that span what the parameters can be, far into their tails. They do not depend on the seed or
// on the number of samples, so neither does what is planned from them.
#pragma once
#include "model/model.h"
#include "model/tape.h"

enum { PILOTS = 192 };

typedef struct {
    const Model *model;
    double reach;    // into a distribution's tails, in normal deviations
    bool scans;      // they cover the scanned range too
    double **values; // by parameter, once it is needed
    int64_t *rows;   // of the table
} Pilots;

Pilots *pilots_new(const Model *model, double reach, bool scans);
// A tape with a column for each of these pilots, and their parameters filled in. The roots have no free index.
Tape *pilots_tape(Pilots *pilots, const Expr *roots, int root_count, int first, int count);
