// A model's expressions in terms of a system's states: integrals replaced, and delays pushed down onto the states.
#include "model/lower/system.h"

Expr system_resolve_delayable(System *system, Expr model_expression) {
    return rewrite(&system->resolver, model_expression);
}

Expr system_resolve(System *system, Expr model_expression) {
    return rewrite(&system->presenter, system_resolve_delayable(system, model_expression));
}

Expr system_add_state(System *system, SystemState state) {
    PUSH(system->graph->cx, system->states, state);
    return leaf(system->graph, OP_STATE, system->states.count - 1);
}

Expr system_recorded_history(const System *system, int unknown) {
    const Variable *v = &system->model->unknowns.at[unknown];
    if (!v->has_history)
        FAIL_AT(system->graph->cx, v->place,
                "'%s' depends on its own past, so it needs a history: its value before the start", v->name);
    return v->history;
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

static int flow_of(System *system, int unknown) {
    Graph *g = system->graph;
    const Variable *v = &system->model->unknowns.at[unknown];
    Expr whole = whole_variable(g, OP_RECORDED, unknown, v->equation);
    if (map_find(&system->flows, whole)) return map_find(&system->flows, whole)->number;
    SystemState flow = {.rate = whole,
                        .history = system_recorded_history(system, unknown),
                        .initial = array_like(g, whole, number(g, 0)),
                        .kind = STATE_FLOW,
                        .density = -1};
    return map_add(g->cx, &system->flows, whole)->number = system_add_state(system, flow)->index;
}

// Analysis takes a slope, or a recorded variable, for one more algebraic variable with a past.
static int unknown_for(System *system, Expr e, const Variable *v) {
    Graph *g = system->graph;
    int index = system->unknowns.count;
    if (map_find(&system->flows, e)) return map_find(&system->flows, e)->number;
    Expr guess = e->op == OP_SLOPE ? number(g, 0) : v->guess ? v->guess : v->initial;
    PUSH(g->cx, system->unknowns,
         (SystemUnknown){.residual = minus(g, leaf(g, OP_UNKNOWN, index), e),
                         .guess = guess,
                         .first = index,
                         .count = 1,
                         .origin = index});
    return map_add(g->cx, &system->flows, e)->number = index;
}

static Expr shift_slope(Rewriter *shift, Expr e) {
    System *system = shift->data;
    Graph *g = system->graph;
    const Variable *v = &(e->op == OP_SLOPE ? system->model->states.at : system->model->unknowns.at)[e->index];
    Expr time = rewrite(shift, time_now(g)), lag = constant_lag(g, time);
    if (system->kind == SYSTEM_ANALYSIS) return same_element(g, e, OP_PAST_SLOPE, unknown_for(system, e, v), time);
    if (lag)
        PUSH(g->cx, system->requirements,
             (Requirement){
                 holds_for_all(g, less(g, number(g, 0), lag)), v->place,
                 format(g->cx, "the lag of %s%s(...) must be greater than zero", v->name, e->op == OP_SLOPE ? "'" : ""),
                 false});
    return same_element(g, e, OP_PAST_SLOPE, e->op == OP_SLOPE ? e->index : flow_of(system, e->index), time);
}

static Expr shift_rule(Rewriter *shift, Expr e) {
    const System *system = shift->data;
    if (is_constant(e)) return e;
    if (e->op == OP_UNKNOWN) return shift_block(shift, e);
    if (e->op == OP_SLOPE || e->op == OP_RECORDED) return shift_slope(shift, e);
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
    if (e->op == OP_CONVOLUTION) return system->convolve(system, e);
    if (e->op == OP_UNKNOWN && system->recorded >> e->index & 1)
        return same_element(system->graph, e, OP_RECORDED, e->index, NULL);
    if (e->op == OP_UNKNOWN) return array_at(system->graph, system->solutions[e->index], e->at);
    if (e->op != OP_DELAY) return is_constant(e) ? e : NULL;
    Expr now = rewrite(resolver, e->arg[0]);
    return system_shift(system, now, rewrite(resolver, e->arg[1]));
}

static Expr present_rule(Rewriter *presenter, Expr e) {
    const System *system = presenter->data;
    if (!(e->uses & USES_SOLUTION)) return e;
    if (e->op == OP_SLOPE) return rewrite(presenter, system->states.at[e->index].rate);
    return e->op == OP_RECORDED ? rewrite(presenter, array_at(system->graph, system->solutions[e->index], e->at))
                                : NULL;
}

void system_start_resolving(System *system) {
    system->presenter = (Rewriter){.graph = system->graph, .rule = present_rule, .data = system};
    system->resolver = (Rewriter){.graph = system->graph, .rule = resolve_rule, .data = system};
    system->solutions = NEW(system->graph->cx, Expr, system->model->unknowns.count);
}

// A past that only a definition reads gets its states too, so that observing changes nothing.
void system_resolve_all_pasts(System *system) {
    bool needs_states = (system->recorded || system->model->kernels.count) && system->kind != SYSTEM_ANALYSIS;
    Exprs roots = needs_states ? model_expressions(system->model) : (Exprs){0},
          nodes = nodes_under(system->graph->cx, roots.at, roots.count, is_constant);
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        if (e->op == OP_CONVOLUTION || (e->op == OP_DELAY && system->recorded && e->uses & USES_UNKNOWN))
            system_resolve(system, e);
    }
}

void system_finish_resolving(System *system) {
    EACH (i, system->states.count)
        if (system->states.at[i].rate)
            system->states.at[i].rate = rewrite(&system->presenter, system->states.at[i].rate);
    EACH (i, system->unknowns.count)
        system->unknowns.at[i].residual = rewrite(&system->presenter, system->unknowns.at[i].residual);
}
