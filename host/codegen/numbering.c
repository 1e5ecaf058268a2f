#include "codegen/numbering.h"

int numbering_find(const Numbering *numbering, Expr array) {
    const NodeEntry *entry = map_find(&numbering->firsts, array);
    return entry ? entry->number : -1;
}

int numbering_add(Graph *g, Numbering *numbering, Expr array) {
    int first = numbering_find(numbering, array);
    if (first >= 0) return first;
    first = map_add(g->cx, &numbering->firsts, array)->number = numbering->size;
    PUSH(g->cx, numbering->arrays, array);
    if ((numbering->size += array_size(g, array)) > MOST_ELEMENTS)
        fail(g->cx, LAGSWARM_BAD_INPUT, "the elements of the model's conditions or lags pass the limit of %d",
             MOST_ELEMENTS);
    return first;
}
