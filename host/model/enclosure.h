// Interval arithmetic on the expression graph. An expression's enclosure is made of further expressions, which bound
// it over a span of time or of age, so kernels and tapes evaluate it like any other.
#pragma once
#include "model/rewrite.h"

// For a condition, `low` says that it surely holds and `high` that it may.
typedef struct {
    Expr low, high;
    Expr speed;  // bounds the size of its slope, jumps aside, with the span as the unit
    Expr unsure; // where this holds, the bounds mean nothing: a pole lies in the span, or a leaf has none
} Enclosure;

typedef struct Encloser Encloser;
struct Encloser {
    Graph *graph;
    // For a leaf or a past value that is not constant. `time` is the latter's time.
    Enclosure (*leaf)(Encloser *encloser, Expr e, Enclosure time);
    NodeMap places, variations;
    LIST(Enclosure) enclosures;
};

Enclosure enclosure_of_point(Graph *g, Expr value);
Enclosure enclosure_between(Graph *g, Expr low, Expr high, Expr speed);
Enclosure enclose(Encloser *encloser, Expr e);

// How far the nonlinear functions in e move over the span, each on its own natural scale: a sine's is a quarter turn.
// Where this is at most 1, e has no feature that a few samples could miss.
Expr variation(Encloser *encloser, Expr e);
