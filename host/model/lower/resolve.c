// A model's expressions in terms of a system's states: integrals replaced, and delays pushed down onto the states.
#include "model/lower/system.h"

Expr system_resolve(System *system, Expr model_expression) { return rewrite(&system->resolver, model_expression); }

Expr system_add_state(System *system, SystemState state) {
    PUSH(system->graph->cx, system->states, state);
    return leaf(system->graph, OP_STATE, system->states.count - 1);
}

// Stands for a block's own variable while its residuals are taken apart.
static Expr placeholder(Graph *g, int unknown) { return leaf(g, OP_INPUT, unknown); }

// A delayed algebraic variable solves its constraints again, on the delayed states. The copy is an array over the
// indices of the subscript and of the time.
static Expr shift_block(Rewriter *shift, Expr e) {
    System *system = shift->data;
    Graph *g = system->graph;
    int first = system->unknowns.at[e->index].first, count = system->unknowns.at[e->index].count,
        copy = system->unknowns.count;
    Expr time = rewrite(shift, time_now(g));
    Indices indices = e->free | time->free;
    Rewriter hide = {.graph = g}, reveal = {.graph = g};
    EACH (i, count) {
        SystemUnknown own = system->unknowns.at[first + i];
        Expr start = own.start ? array_at(g, own.start, e->at) : same_element(g, e, OP_GUESS, first + i, NULL),
             delayed = graph_element(g, OP_UNKNOWN, copy + i, dense_position(g, indices), NULL, NULL);
        rewrite_as(&hide, array_element(whole_variable(g, OP_UNKNOWN, first + i, own.residual)),
                   placeholder(g, first + i));
        rewrite_as(&reveal, placeholder(g, first + i), delayed);
        rewrite_as(shift, same_element(g, e, OP_UNKNOWN, first + i, NULL), delayed);
        own.guess = closure_over(g, array_at(g, own.guess, e->at), indices).array;
        own.start = closure_over(g, start, indices).array;
        own.first = copy;
        own.guarded = false;
        PUSH(g->cx, system->unknowns, own);
    }
    EACH (i, count) {
        Expr residual = array_at(g, rewrite(&hide, system->unknowns.at[first + i].residual), e->at);
        residual = rewrite(&reveal, rewrite(shift, clear_of(g, residual, time->free)));
        system->unknowns.at[copy + i].residual = closure_over(g, residual, indices).array;
    }
    return rewrite(shift, e);
}

static Expr shift_rule(Rewriter *shift, Expr e) {
    const System *system = shift->data;
    if (is_constant(e)) return e;
    if (e->op == OP_UNKNOWN) return shift_block(shift, e);
    if (e->op != OP_STATE) return NULL;
    if (!system->states.at[e->index].history)
        FAIL_AT(
            shift->graph->cx, system->model->densities.at[0].place,
            "a delayed integral needs a weight that is a function of age times a function of the states; write it so");
    return same_element(shift->graph, e, OP_PAST, e->index, rewrite(shift, time_now(shift->graph)));
}

Expr system_shift(System *system, Expr e, Expr time) {
    e = clear_of(system->graph, e, time->free);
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
    if (e->op == OP_UNKNOWN) return array_at(system->graph, system->solutions[e->index], e->at);
    if (e->op != OP_DELAY) return is_constant(e) ? e : NULL;
    Expr now = rewrite(resolver, e->arg[0]);
    return system_shift(system, now, rewrite(resolver, e->arg[1]));
}

void system_start_resolving(System *system) {
    system->resolver = (Rewriter){.graph = system->graph, .rule = resolve_rule, .data = system};
    system->solutions = NEW(system->graph->cx, Expr, system->model->unknowns.count);
}
