// Arrays as expressions: making them, taking their elements, and reducing over their indices. Each function also takes
// a value that is no array, whose position is NULL.
#pragma once
#include "model/rewrite.h"

enum { MOST_ELEMENTS = 1 << 24 }; // of one array

// `at` gives each element's position. It must be linear in its indices.
static inline Expr array_of(Graph *g, Expr element, Expr at) {
    return graph_element(g, OP_ARRAY, 0, at, element, NULL);
}
static inline Expr array_position(Expr array) { return array->op == OP_ARRAY ? array->at : NULL; }
static inline Expr array_element(Expr array) { return array->op == OP_ARRAY ? array->arg[0] : array; }
static inline Expr array_like(Graph *g, Expr array, Expr element) {
    return array_of(g, element, array_position(array));
}
int array_size(const Graph *g, Expr array);
int exprs_size(const Graph *g, const Exprs *arrays);
Expr array_at(Graph *g, Expr array, Expr position);
static inline Expr array_nth(Graph *g, Expr array, int position) { return array_at(g, array, number(g, position)); }

// The indices of a position, slowest first.
typedef struct {
    Expr index;
    int length, stride;
} Loop;
typedef LIST(Loop) Loops;
Loops position_loops(Graph *g, Expr at);
double indices_size(const Graph *g, Indices indices); // the number of their combinations
Expr dense_position(Graph *g, Indices indices);       // a different one for each combination

// An expression as an array over its free indices, and its own place in it. Their names do not matter.
typedef struct {
    Expr array, at;
} Closure;
Closure closure_of(Graph *g, Expr e);
// The same over these indices, which must include those that are free in e.
Closure closure_over(Graph *g, Expr e, Indices indices);

// Replaces the indices all at once.
Expr with_indices(Graph *g, Expr e, const Expr *indices, const Expr *values, int count);
// The same value, in which no reduction binds one of these.
Expr clear_of(Graph *g, Expr e, Indices indices);
Expr at_time(Graph *g, Expr e, Expr time); // with this for t

Expr reduction(Graph *g, Op op, Expr index, Expr term);
Expr reduction_written_out(Graph *g, Op op, Expr index, Expr term);
// Over the elements of an array, or over every free index.
Expr greatest_of_all(Graph *g, Expr e);
Expr holds_for_all(Graph *g, Expr condition);
// The one at this position.
Expr one_of(Graph *g, Expr position, const Expr *choices, int count);
