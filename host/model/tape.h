// Turns expressions into a tape (kernels/draw/tape.h), and runs one on the host. A tape belongs to one thread.
#pragma once
#include "draw/tape.h"
#include "model/rewrite.h"

typedef LIST(Step) Steps;

typedef struct {
    Context *cx;
    int width, size; // columns in a row, and values in all
    NodeMap places;
    Exprs open;                  // those of its nodes that have a free index
    Steps numbers, steps, inner; // the numbers' steps need run only once
    LIST(AgeSum) sums;
    const Numbers *tables;       // if a step reads them
    Steps parameters;            // the leaves that the caller fills in
    const int *parameter_places; // or else where each parameter already is
    double *values;
    int *roots;
} Tape;

// A tape that is ready to run.
Tape *tape_new(Context *cx, const Expr *roots, int count, int width);
// A node's row of `width` values: fill it for a leaf, read it after a run. A node that the roots don't use
// gets a spare row.
double *tape_row(const Tape *tape, Expr e);
static inline const double *tape_root(const Tape *tape, int root) { return tape->values + tape->roots[root]; }
// The row of the tape's nth parameter leaf, with that parameter's index; NULL past the last.
double *tape_parameter(const Tape *tape, int n, int *parameter);
void tape_run(Tape *tape, int columns);

// For building one piece by piece. Each returns the place of a row.
Tape *tape_begin(Context *cx, int width);
int tape_add_row(Tape *tape);
int tape_add_number(Tape *tape, double value);
int tape_add_step(Tape *tape, Step step);
int tape_add(Tape *tape, Expr e);
