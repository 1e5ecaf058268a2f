// Sliding along a switch that both sides push toward (Filippov).
//
// Each such switch gets an algebraic variable: the share of its upper side. That is 0 or 1 away from the threshold, and
// within a few tolerances of it whatever holds the solution there. Everything that reads the switch is blended by it.
#pragma once
#include "model/model.h"

// NULL if no switch could slide.
const Model *model_with_sliding(const Model *model);

// blend.c
enum { MOST_SURFACES = 32 };

// A threshold in the state, or an array of them. Its shares are the algebraic variable `first_share` plus its number.
typedef struct {
    Expr gap, upper; // positive on the upper side, and the comparison that holds there
    Place place;
} Surface;

typedef struct {
    Rewriter rewriter;
    LIST(Surface) surfaces;
    int first_share;
    NodeMap read; // the surfaces that each node reads now, as bits
} Blender;

Blender *blender_new(Graph *g, int first_share);
// The number of a comparison's surface, or -1. `share` may be NULL; it gets that of the side on which the comparison
// holds.
int blender_find(const Blender *b, Expr comparison, Expr *share);
Expr blended(Blender *b, Expr value);
Expr blended_condition(Blender *b, Expr condition); // a side with any share counts as reached
