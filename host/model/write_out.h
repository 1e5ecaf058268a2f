// Arrays written out, an element at a time, for what cannot be done in loops.
#pragma once
#include "model/model.h"

// For analysis: every state, algebraic variable and sum.
const Model *model_written_out(const Model *model);
// Only the arrays of algebraic variables whose elements depend on each other, since Newton's method finds those
// together.
void write_out_coupled_constraints(Model *model);
