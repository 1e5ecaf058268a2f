// Evaluates expressions on the host, for several columns of inputs at once. A tape belongs to one thread.
#pragma once
#include "model/rewrite.h"

typedef struct Tape Tape;

Tape *tape_new(Context *cx, const Expr *roots, int count, int width);
// A node's row of `width` values: fill it for a leaf, read it after a run. A node that the roots don't use
// gets a spare row.
double *tape_row(const Tape *tape, Expr e);
const double *tape_root(const Tape *tape, int root);
// The row of the tape's nth parameter leaf, with that parameter's index; NULL past the last.
double *tape_parameter(const Tape *tape, int n, int *parameter);
void tape_run(Tape *tape, int columns);
