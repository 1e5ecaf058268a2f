// Bounds on what a span of ages may hide from the nodes of a quadrature rule.
#pragma once
#include "draw/tape.h"
#include "model/graph.h"

// Expressions of the leaves (OP_AGE, 0) and (OP_AGE, 1), which are the span's ends. They are built in a graph of
// their own, since workers share the model's.
void age_span_bounds(Context *cx, const Numbers *tables, Expr integrand, Expr roots[SPAN_ROOTS]);
