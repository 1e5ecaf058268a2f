// A system as the generated parts of a kernel, with what the host needs to know to launch it.
#pragma once
#include "launch.h"
#include "model/lower/system.h"

typedef struct {
    const System *system;
    const char *sizes, *functions; // kernels/model/sizes.h and functions.h describe these
    const char *jacobian;          // NULL if no member can take implicit steps
    Exprs shared, varying;         // constants
    Expr longest_lag;              // of the equations' constant ones
    LIST(int) places;              // as Launch.places
    bool has_grid, uses_time, single, small;
    bool hands_on_sliding; // a member that chatters at a switch ends at once, since another program can follow it
    int size;              // of the equations' text with its loops written out, a rough measure of a step's cost
    int shown, result_columns;
    int likelihood_column;                  // or -1
    int tracked, remembered;                // values, and those whose past is kept
    LIST(int) blamed_guards, blamed_values; // the shown variable that a verdict's culprit stands for, from -1 on
} Program;

Program *program_build(const System *system, bool hands_on_sliding);
static inline int program_real_bytes(const Program *program) { return program->single ? 4 : 8; }
