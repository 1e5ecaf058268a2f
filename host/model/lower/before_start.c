// An expression before the start, as a function of t alone. For analysis it is its first guess.
#include "model/lower/system.h"

typedef struct {
    System *system;
    Place place;
} Rewinding;

// A block of constraints is solved once more, on the histories.
static Expr rewound_block(Rewriter *rewinder, Expr e) {
    const Rewinding *r = rewinder->data;
    System *system = r->system;
    Graph *g = system->graph;
    int first = system->unknowns.at[e->index].first, count = system->unknowns.at[e->index].count,
        copy = system->unknowns.count;
    EACH (i, count) {
        SystemUnknown own = system->unknowns.at[first + i];
        own.first = copy, own.origin = copy + i, own.guarded = false;
        rewrite_as(rewinder, array_element(whole_variable(g, OP_UNKNOWN, first + i, own.residual)),
                   array_element(whole_variable(g, OP_UNKNOWN, copy + i, own.residual)));
        PUSH(g->cx, system->unknowns, own);
    }
    EACH (i, count) {
        Expr residual = rewrite(rewinder, system->unknowns.at[copy + i].residual);
        if (residual->uses & USES_TIME)
            FAIL_AT(g->cx, r->place,
                    "convolve cannot follow '%s' before the start, since its constraint is not linear and the history "
                    "changes with t",
                    system->model->unknowns.at[system->unknowns.at[copy + i].variable].name);
        system->unknowns.at[copy + i].residual = residual;
    }
    return same_element(g, e, OP_UNKNOWN, copy + e->index - first, NULL);
}

static Expr guess_rule(Rewriter *rewriter, Expr e) {
    const System *system = ((const Rewinding *)rewriter->data)->system;
    const Variable *variables = system->model->unknowns.at;
    if (e->op == OP_STATE || e->op == OP_PAST) return system->states.at[e->index].initial;
    if (e->op == OP_UNKNOWN || e->op == OP_PAST_SLOPE) return system->unknowns.at[e->index].guess;
    if (e->op == OP_RECORDED)
        return variables[e->index].guess ? variables[e->index].guess : variables[e->index].initial;
    return NULL;
}

static Expr history_rule(Rewriter *rewinder, Expr e) {
    const Rewinding *r = rewinder->data;
    Graph *g = rewinder->graph;
    if (e->op == OP_UNKNOWN) return rewound_block(rewinder, e);
    if (e->op == OP_RECORDED) return array_at(g, system_recorded_history(r->system, e->index), e->at);
    if (e->op == OP_STARTED) return number(g, 0);
    if (e->op != OP_STATE && !reads_ring(e)) return is_constant(e) ? e : NULL;
    if (!r->system->states.at[e->index].history)
        FAIL_AT(g->cx, r->place,
                "a convolved integral needs a weight that is a function of age times a function of the states; write "
                "it so");
    Expr history = state_history(g, &r->system->states.at[e->index], e);
    return reads_ring(e) ? at_time(g, history, rewrite(rewinder, e->arg[0])) : history;
}

Expr state_history(Graph *g, const SystemState *state, Expr use) {
    Expr history = array_at(g, state->history, use->at);
    return use->op == OP_PAST_SLOPE && state->kind != STATE_FLOW ? derivative(g, history, time_now(g)) : history;
}

Expr system_before_start(System *system, Expr e, Place place) {
    return rewrite(&(Rewriter){.graph = system->graph,
                               .rule = system->kind == SYSTEM_ANALYSIS ? guess_rule : history_rule,
                               .data = &(Rewinding){system, place}},
                   e);
}
