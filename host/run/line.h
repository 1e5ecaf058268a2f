// A device with everything that integrates on it: members' numbers go in, and the batch's table comes out.
#pragma once
#include "ensemble/accuracy.h"
#include "output/layout.h"

// What the kernels write beside the results, in the simulator's series.
typedef enum {
    TRACE_NOTHING,
    TRACE_SERIES,
    TRACE_DENSITIES, // and the series
    TRACE_PREDICTIONS
} Trace;

typedef struct {
    const Layout *layout;
    Trace trace;
    Members *members;
    Simulator *simulator;
    Checker *checker;
    Tabulation tabulation;
    Mover estimates;
} Line;

Line *line_new(Device *device, const Layout *layout, int capacity, Trace trace);
// Integrates the members that were just made, and fills in their rows of the table.
void line_run(Line *line, bool checked);
