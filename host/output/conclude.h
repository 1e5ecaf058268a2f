// The last of what a run or a merge writes: the figures, the sources and the printed summary.
#pragma once
#include "output/ledger.h"

typedef struct {
    int64_t finished, counted; // members that did not fail, and that were not rejected either
    const char *warning;       // on accuracy, or NULL
} Conclusion;

// Closes the ledger's file. `fit` is what a fit adds to the summary, or NULL.
Conclusion output_conclude(Ledger *ledger, const char *fit);
// What `lagswarm summary` prints.
void output_summarise(Context *cx, const char *path, Text *text);
