#include "codegen/newton_system.h"
#include <math.h>

// A number that changes when any divisor that holds one of the variables changes its sign.
static Expr side_of_poles(Graph *g, const Exprs *residuals, const Exprs *variables) {
    Exprs nodes = nodes_under(g->cx, residuals->at, residuals->count, is_constant), divisors = {0};
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        bool is_inverse = e->op == OP_POWER && e->arg[1]->op == OP_NUMBER && e->arg[1]->value < 0;
        Expr divisor = e->op == OP_DIVIDE ? e->arg[1] : is_inverse ? e->arg[0] : NULL;
        EACH (j, divisor ? variables->count : 0)
            if (contains(g->cx, divisor, variables->at[j])) exprs_intern(g->cx, &divisors, divisor);
    }
    Expr side = number(g, 0);
    EACH (i, divisors.count)
        side = plus(g, side, when(g, less(g, divisors.at[i], number(g, 0)), number(g, sqrt(i + 2)), number(g, 0)));
    return side;
}

NewtonSystem newton_system(Graph *g, Exprs variables, Exprs residuals) {
    NewtonSystem system = {.variables = variables};
    EACH (i, residuals.count) {
        PUSH(g->cx, system.values, residuals.at[i]);
        PUSH(g->cx, system.values, term_size(g, residuals.at[i]));
        EACH (j, variables.count) PUSH(g->cx, system.values, derivative(g, residuals.at[i], variables.at[j]));
    }
    PUSH(g->cx, system.values, side_of_poles(g, &residuals, &variables));
    return system;
}
