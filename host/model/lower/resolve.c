// A model's expressions in terms of a system's states: integrals replaced, and delays pushed down onto the states.
#include "model/lower/system.h"

Expr system_resolve(System *system, Expr model_expression) { return rewrite(&system->resolver, model_expression); }

Expr system_add_state(System *system, SystemState state) {
    PUSH(system->graph->cx, system->states, state);
    return leaf(system->graph, OP_STATE, system->states.count - 1);
}

// A delayed algebraic variable solves its constraints again, on the delayed states.
static Expr shift_block(Rewriter *shift, int unknown) {
    System *system = shift->data;
    int first = system->unknowns.at[unknown].first, count = system->unknowns.at[unknown].count,
        copy = system->unknowns.count;
    EACH (i, count) {
        SystemUnknown shifted = system->unknowns.at[first + i];
        shifted.first = copy;
        shifted.guarded = false;
        PUSH(system->graph->cx, system->unknowns, shifted);
        rewrite_as(shift, leaf(system->graph, OP_UNKNOWN, first + i), leaf(system->graph, OP_UNKNOWN, copy + i));
    }
    EACH (i, count) {
        Expr residual = rewrite(shift, system->unknowns.at[first + i].residual);
        system->unknowns.at[copy + i].residual = residual;
    }
    return leaf(system->graph, OP_UNKNOWN, copy + unknown - first);
}

static Expr shift_rule(Rewriter *shift, Expr e) {
    const System *system = shift->data;
    if (is_constant(e)) return e;
    if (e->op == OP_UNKNOWN) return shift_block(shift, e->index);
    if (e->op != OP_STATE) return NULL;
    if (!system->states.at[e->index].history)
        FAIL_AT(
            shift->graph->cx, system->model->densities.at[0].place,
            "a delayed integral needs a weight that is a function of age times a function of the states; write it so");
    return graph_node(shift->graph, OP_PAST, e->index, rewrite(shift, time_now(shift->graph)), NULL, NULL);
}

Expr system_shift(System *system, Expr e, Expr time) {
    EACH (i, system->shifts.count)
        if (system->shifts.at[i].time == time) return rewrite(system->shifts.at[i].rewriter, e);
    Rewriter *shift = NEW(system->graph->cx, Rewriter, 1);
    *shift = (Rewriter){.graph = system->graph, .rule = shift_rule, .data = system};
    rewrite_as(shift, time_now(system->graph), time);
    PUSH(system->graph->cx, system->shifts, (Shift){time, shift});
    return rewrite(shift, e);
}

static Expr resolve_rule(Rewriter *resolver, Expr e) {
    System *system = resolver->data;
    if (e->op == OP_INTEGRAL) return system->integral(system, e);
    if (e->op != OP_DELAY) return is_constant(e) ? e : NULL;
    Expr now = rewrite(resolver, e->arg[0]);
    return system_shift(system, now, rewrite(resolver, e->arg[1]));
}

void system_start_resolving(System *system) {
    system->resolver = (Rewriter){.graph = system->graph, .rule = resolve_rule, .data = system};
}
