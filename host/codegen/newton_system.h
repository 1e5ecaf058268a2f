// What Newton's method needs of a block of constraints. In an array's block, that is for one element.
#pragma once
#include "model/arrays.h"

typedef struct {
    Exprs variables;
    Exprs values; // for each constraint its residual, the size of its terms and its derivatives; then `side`
} NewtonSystem;

NewtonSystem newton_system(Graph *g, Exprs variables, Exprs residuals);
