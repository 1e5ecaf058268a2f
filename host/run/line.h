// A device with everything that integrates on it: members' numbers go in, and the batch's table comes out.
#pragma once
#include "ensemble/accuracy.h"
#include "output/layout.h"

typedef struct {
    const Layout *layout;
    Members *members;
    Simulator *simulator;
    Checker *checker;
    Tabulation tabulation;
    Mover estimates;
} Line;

// `ages` is the number at which densities are written.
Line *line_new(Device *device, const Layout *layout, int capacity, int ages);
// Integrates the members that were just made, and fills in their rows of the table.
void line_run(Line *line, bool checked);
