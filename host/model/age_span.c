#include "model/age_span.h"
#include "model/enclosure.h"
#include <math.h>

static Enclosure span_of_ages(Encloser *encloser, Expr e, Enclosure time) {
    (void)time;
    Graph *g = encloser->graph;
    if (e->op != OP_AGE) return enclosure_of_point(g, e);
    Expr from = leaf(g, OP_AGE, 0), to = leaf(g, OP_AGE, 1);
    return enclosure_between(g, from, to, minus(g, to, from));
}

void age_span_bounds(Context *cx, const Numbers *tables, Expr integrand, Expr roots[SPAN_ROOTS]) {
    Graph *g = NEW(cx, Graph, 1);
    g->cx = cx;
    if (tables) g->tables = *tables;
    Encloser encloser = {.graph = g, .leaf = span_of_ages};
    Enclosure values = enclose(&encloser, integrand);
    roots[SPAN_VARIATION] = variation(&encloser, integrand);
    roots[SPAN_SIZE] =
        when(g, values.unsure, number(g, INFINITY), binary(g, OP_MAX, unary(g, OP_NEGATE, values.low), values.high));
}
