// The tangent equation, for the Lyapunov exponent: one more state for each state, zero before the start.
#include "model/lower/age.h"
#include <math.h>

typedef struct {
    System *system;
    int states, densities;
    NodeMap blocks; // where each block's own tangent starts, by its first unknown
} Tangent;

static _Noreturn void refuse(const System *system, const char *reason) {
    FAIL_AT(system->graph->cx, system->model->analysis.place, "cannot measure the Lyapunov exponent: %s", reason);
}

static Expr tangent_block(Rewriter *direction, Expr e) {
    Tangent *tangent = direction->data;
    System *system = tangent->system;
    Graph *g = system->graph;
    int first = system->unknowns.at[e->index].first, count = system->unknowns.at[e->index].count;
    const NodeEntry *known = map_find(&tangent->blocks, leaf(g, OP_UNKNOWN, first));
    int copy = known ? known->number : system->unknowns.count;
    if (!known) {
        map_add(g->cx, &tangent->blocks, leaf(g, OP_UNKNOWN, first))->number = copy;
        Expr zeros = array_like(g, system->unknowns.at[first].guess, number(g, 0));
        EACH (i, count)
            PUSH(g->cx, system->unknowns,
                 (SystemUnknown){.guess = zeros, .first = copy, .count = count, .origin = copy + i});
        EACH (i, count) {
            Expr residual = derive(direction, system->unknowns.at[first + i].residual);
            system->unknowns.at[copy + i].residual = residual;
        }
    }
    return same_element(g, e, OP_UNKNOWN, copy + e->index - first, NULL);
}

// A lag that depends on the state moves the delayed value along the solution.
static Expr tangent_past(Rewriter *direction, Expr past) {
    const Tangent *tangent = direction->data;
    Graph *g = direction->graph;
    Expr time = past->arg[0], shift = derive(direction, time),
         own = same_element(g, past, past->op, tangent->states + past->index, time);
    if (is_number(shift, 0)) return own;
    SystemState state = tangent->system->states.at[past->index];
    if (past->op == OP_PAST_SLOPE) refuse(tangent->system, "a neutral term has a lag that depends on the state");
    if (!state.rate) refuse(tangent->system, "an age integral has a lag that depends on the state");
    Expr before = at_time(g, derivative(g, array_at(g, state.history, past->at), time_now(g)), time),
         since = system_shift(tangent->system, array_at(g, state.rate, past->at), time);
    return plus(g, own, times(g, when(g, unary(g, OP_STARTED, time), since, before), shift));
}

static Expr tangent_rule(Rewriter *direction, Expr e) {
    const Tangent *tangent = direction->data;
    switch (e->op) {
    case OP_STATE: return same_element(direction->graph, e, OP_STATE, tangent->states + e->index, NULL);
    case OP_DENSITY: return leaf(direction->graph, OP_DENSITY, tangent->densities + e->index);
    case OP_UNKNOWN: return tangent_block(direction, e);
    case OP_PAST_SLOPE:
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

// Unrelated components, so that no direction of growth is left out.
static Expr first_perturbation(Graph *g, int state, Expr like) {
    Expr at = array_position(like), value = number(g, fmod((state + 1) * M_SQRT2, 1));
    if (at) {
        value = plus(g, value, times(g, times(g, at, at), number(g, M_LN2)));
        value = minus(g, value, unary(g, OP_FLOOR, value));
    }
    return array_like(g, like, plus(g, number(g, 0.4), value));
}

void tangent_add(System *system) {
    Graph *g = system->graph;
    Tangent tangent = {system, system->states.count, system->densities.count, {0}};
    Rewriter direction = {.graph = g, .rule = tangent_rule, .data = &tangent};
    Expr zero = number(g, 0);
    EACH (i, tangent.states)
        system_add_state(system, (SystemState){.history = array_like(g, system->states.at[i].initial, zero),
                                               .initial = system->states.at[i].kind == STATE_FLOW ||
                                                                  system->states.at[i].kind == STATE_TALLY
                                                              ? system->states.at[i].initial
                                                              : first_perturbation(g, i, system->states.at[i].initial),
                                               .kind = system->states.at[i].kind,
                                               .modes = system->states.at[i].modes,
                                               .tangent = true,
                                               .density = -1});
    EACH (i, tangent.states) {
        Expr rate = differentiate(&direction, system->states.at[i].rate),
             integrand = differentiate(&direction, system->states.at[i].integrand);
        if (system->states.at[i].kind == STATE_TALLY) rate = system->states.at[i].initial; // nothing depends on it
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
