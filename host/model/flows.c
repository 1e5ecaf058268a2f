#include "model/flows.h"

// What a change adds in unit time, for each element of its transition.
static Expr flow_of(Model *model, const Transition *t, const Change *c, bool starts_empty) {
    Graph *g = model->graph;
    const Delay *delay = &t->delays[c->entry];
    Expr rate = array_element(t->rate), now = time_now(g);
    if (c->is_late && starts_empty) rate = when(g, unary(g, OP_STARTED, now), rate, number(g, 0));
    if (c->is_late && !is_constant(rate) && delay->kernel) {
        rate = graph_node(g, OP_CONVOLUTION, delay->kernel->index, rate, delay->kernel->arg[1], delay->kernel->arg[2]);
        PUSH(g->cx, model->kernels, (Named){.name = t->name, .place = delay->place, .expr = rate});
    } else if (c->is_late && !is_constant(rate)) {
        rate = binary(g, OP_DELAY, rate, minus(g, now, delay->arguments[0]));
    }
    return array_like(g, t->rate, times(g, array_element(c->amount), rate));
}

// For each element of a state, the sum of the flows that lead to it. A table lists those, with -1 for none.
static Expr gathered(Graph *g, Expr flows, const int *positions, Expr state) {
    int count = array_size(g, flows), size = array_size(g, state), *fan = NEW(g->cx, int, size), widest = 0, used = 0;
    bool is_in_place = count == size;
    EACH (k, count) {
        is_in_place = is_in_place && positions[k] == k;
        used += positions[k] >= 0;
        if (positions[k] >= 0 && ++fan[positions[k]] > widest) widest++;
    }
    Expr at = array_position(state) ? array_position(state) : number(g, 0), zero = number(g, 0);
    if (is_in_place || !widest) return widest ? array_at(g, flows, at) : zero;
    if ((double)size * widest > MOST_ELEMENTS)
        fail(g->cx, LAGSWARM_BAD_INPUT, "a transition leads too unevenly to the elements of a state; split it in two");
    double *sources = NEW(g->cx, double, size *widest);
    EACH (k, size * widest) sources[k] = -1;
    for (int k = count; k--;)
        if (positions[k] >= 0) sources[positions[k] * widest + --fan[positions[k]]] = k;
    Expr turn = widest > 1 ? graph_index(g, widest, false, at->free) : zero,
         source = graph_element(g, OP_FIXED, graph_add_table(g, sources, size * widest),
                                plus(g, times(g, at, number(g, widest)), turn), NULL, NULL),
         term = array_at(g, flows, unary(g, OP_NONNEGATIVE, source));
    if (used < size * widest) term = when(g, less(g, source, zero), zero, term);
    return widest > 1 ? reduction(g, OP_SUM, turn, term) : term;
}

static Expr with_flows(Model *model, int state, bool starts_empty) {
    Graph *g = model->graph;
    Expr equation = model->states.at[state].equation, sum = array_element(equation);
    EACH (i, model->transitions.count) {
        const Transition *t = &model->transitions.at[i];
        for (const Change *c = t->changes.at; c < t->changes.at + t->changes.count; c++)
            if (c->state == state)
                sum = plus(g, sum, gathered(g, flow_of(model, t, c, starts_empty), c->positions, equation));
    }
    return array_like(g, equation, sum);
}

static Expr silence_rule(Rewriter *rewriter, Expr e) {
    return e->op == OP_NOISE ? number(rewriter->graph, 0) : e->uses & USES_NOISE ? NULL : e;
}

void flows_add(Model *model, bool for_analysis) {
    Rewriter silencer = {.graph = model->graph, .rule = silence_rule};
    EACH (i, model->transitions.count || model->noises.count ? model->states.count : 0) {
        Variable *v = &model->states.at[i];
        if (for_analysis) v->mean_field = rewrite(&silencer, with_flows(model, i, false));
        if (!model_has_random_transitions(model)) v->equation = with_flows(model, i, true);
    }
}

const Model *model_mean_field(const Model *model) {
    if (!model->transitions.count && !model->noises.count) return model;
    Model *plain = NEW(model->graph->cx, Model, 1);
    *plain = *model;
    plain->noises.count = plain->transitions.count = 0;
    plain->time.dynamics = DYNAMICS_DETERMINISTIC;
    plain->states = (Variables){0};
    EACH (i, model->states.count) {
        PUSH(model->graph->cx, plain->states, model->states.at[i]);
        plain->states.at[i].equation = model->states.at[i].mean_field;
    }
    return plain;
}
