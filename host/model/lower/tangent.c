// The tangent equation, for the Lyapunov exponent: one more state for each state, zero before the start.
#include "model/lower/age.h"
#include <math.h>

typedef struct {
    System *system;
    int states, densities;
} Tangent;

static _Noreturn void refuse(const System *system, const char *reason) {
    FAIL_AT(system->graph->cx, system->model->analysis.place, "cannot measure the Lyapunov exponent: %s", reason);
}

static Expr tangent_block(Rewriter *direction, int unknown) {
    System *system = ((Tangent *)direction->data)->system;
    Graph *g = system->graph;
    int first = system->unknowns.at[unknown].first, count = system->unknowns.at[unknown].count,
        copy = system->unknowns.count;
    EACH (i, count) {
        PUSH(g->cx, system->unknowns,
             (SystemUnknown){.guess = number(g, 0), .first = copy, .count = count, .origin = copy + i});
        rewrite_as(direction, leaf(g, OP_UNKNOWN, first + i), leaf(g, OP_UNKNOWN, copy + i));
    }
    EACH (i, count) {
        Expr residual = derive(direction, system->unknowns.at[first + i].residual);
        system->unknowns.at[copy + i].residual = residual;
    }
    return leaf(g, OP_UNKNOWN, copy + unknown - first);
}

// A lag that depends on the state moves the delayed value along the solution.
static Expr tangent_past(Rewriter *direction, Expr past) {
    const Tangent *tangent = direction->data;
    Graph *g = direction->graph;
    Expr time = past->arg[0], shift = derive(direction, time),
         own = graph_node(g, OP_PAST, tangent->states + past->index, time, NULL, NULL);
    if (is_number(shift, 0)) return own;
    SystemState state = tangent->system->states.at[past->index];
    if (!state.rate) refuse(tangent->system, "an age integral has a lag that depends on the state");
    Expr before = substitute(g, derivative(g, state.history, time_now(g)), time_now(g), time);
    return plus(
        g, own,
        times(g, when(g, unary(g, OP_STARTED, time), system_shift(tangent->system, state.rate, time), before), shift));
}

static Expr tangent_rule(Rewriter *direction, Expr e) {
    const Tangent *tangent = direction->data;
    switch (e->op) {
    case OP_STATE: return leaf(direction->graph, OP_STATE, tangent->states + e->index);
    case OP_DENSITY: return leaf(direction->graph, OP_DENSITY, tangent->densities + e->index);
    case OP_UNKNOWN: return tangent_block(direction, e->index);
    case OP_PAST: return tangent_past(direction, e);
    default: return NULL;
    }
}

static Expr differentiate(Rewriter *direction, Expr e) {
    if (!e) return NULL;
    Exprs nodes = nodes_under(direction->graph->cx, &e, 1, NULL);
    EACH (i, nodes.count) {
        Op op = nodes.at[i]->op;
        if ((op == OP_LESS || op == OP_LESS_EQUAL || op == OP_FLOOR) && nodes.at[i]->uses & USES_SOLUTION)
            refuse(((Tangent *)direction->data)->system, "the equations jump at a threshold in the state, where the "
                                                         "tangent equation does not hold (min, max and abs are fine)");
    }
    return derive(direction, e);
}

void tangent_add(System *system) {
    Graph *g = system->graph;
    Tangent tangent = {system, system->states.count, system->densities.count};
    Rewriter direction = {.graph = g, .rule = tangent_rule, .data = &tangent};
    Expr zero = number(g, 0);
    EACH (i, tangent.states) // unrelated components, so that no direction of growth is left out
        system_add_state(system, (SystemState){.history = zero,
                                               .initial = number(g, 0.4 + fmod((i + 1) * M_SQRT2, 1)),
                                               .tangent = true,
                                               .density = -1});
    EACH (i, tangent.states) {
        Expr rate = differentiate(&direction, system->states.at[i].rate),
             integrand = differentiate(&direction, system->states.at[i].integrand);
        system->states.at[tangent.states + i].rate = rate;
        system->states.at[tangent.states + i].integrand = integrand;
    }
    EACH (d, tangent.densities) {
        Expr birth = differentiate(&direction, system->densities.at[d].birth),
             loss = differentiate(&direction, system->densities.at[d].loss);
        Expr share = number(g, 0.4 + fmod((d + 1) * M_E, 1));
        PUSH(g->cx, system->densities, (SystemDensity){birth, loss, over(g, share, system->oldest), zero, share});
    }
}
