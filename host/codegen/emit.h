// Expressions as statements of a kernel function. Arrays and sums become loops, and what a loop does not change is
// computed before it.
#pragma once
#include "codegen/emitter.h"

const char *emit_value(Emitter *e, Expr value, Type type);
// Assigns the values to `target`, one after another, with each array's elements in order.
void emit_array(Emitter *e, const char *target, const Exprs *values, Type type);
// Emits a loop over the age classes' list that stores each density's value in `losses`.
void emit_losses(Emitter *e, const Exprs *values);
// Puts the determinants of the block that starts at this unknown in `out`, from this guard on.
void emit_guards(Emitter *e, int unknown, int guard);
