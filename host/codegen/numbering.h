// Arrays whose elements are numbered through. A value that is no array takes one number.
#pragma once
#include "model/arrays.h"

typedef struct {
    Exprs arrays;
    NodeMap firsts;
    int size;
} Numbering;

// Both return the number of the array's first element. The first returns -1 if the array is not there.
int numbering_find(const Numbering *numbering, Expr array);
int numbering_add(Graph *g, Numbering *numbering, Expr array);
