// The last of what a run or a merge writes: the figures, the sources and the printed summary.
#pragma once
#include "output/ledger.h"

typedef struct {
    int64_t finished;    // members that did not fail
    const char *warning; // on accuracy, or NULL
} Conclusion;

// Closes the ledger's file.
Conclusion output_conclude(Ledger *ledger);
// What `lagswarm summary` prints.
void output_summarise(Context *cx, const char *path, Text *text);
