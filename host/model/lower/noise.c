#include "model/lower/noise.h"

typedef struct {
    Rewriter direction;
    const System *system;
    Exprs shocks; // by state
    bool met_tied_constraints;
} Shaker;

static Expr shock_of_unknown(Shaker *s, Expr e) {
    Graph *g = s->system->graph;
    const SystemUnknown *unknown = &s->system->unknowns.at[e->index];
    if (unknown->count > 1) return s->met_tied_constraints = true, NULL;
    Expr residual = array_at(g, unknown->residual, e->at);
    return derive_implicit(&s->direction, residual, e, derivative(g, residual, e));
}

// The past has no part in the present noise, unless its lag is zero.
static Expr shock_rule(Rewriter *direction, Expr e) {
    Shaker *s = direction->data;
    Graph *g = direction->graph;
    if (e->op == OP_UNKNOWN) return shock_of_unknown(s, e);
    Expr lag = e->op == OP_STATE ? number(g, 0) : e->op == OP_PAST ? constant_lag(g, e->arg[0]) : NULL;
    return lag ? when(g, less(g, number(g, 0), lag), number(g, 0), array_at(g, s->shocks.at[e->index], e->at)) : NULL;
}

static Expr noise_rule(Rewriter *direction, Expr e) {
    (void)direction;
    return e->op == OP_NOISE ? e : NULL;
}

static Expr ito_rule(Rewriter *direction, Expr e) {
    const Model *model = direction->data;
    EACH (i, e->op == OP_NOISE ? model->noises.count : 0)
        if (model->noises.at[i].first == e->index && model->noises.at[i].is_ito) return e;
    return NULL;
}

static Shaker *shaker_new(const System *system, Expr (*sources)(Rewriter *, Expr)) {
    Graph *g = system->graph;
    Shaker *s = NEW(g->cx, Shaker, 1);
    *s = (Shaker){.direction = {.graph = g, .rule = shock_rule, .data = s}, .system = system};
    Rewriter by_noise = {.graph = g, .rule = sources, .data = (void *)system->model};
    EACH (i, system->states.count) PUSH(g->cx, s->shocks, derive(&by_noise, system->states.at[i].rate));
    return s;
}

Rewriter *shock_direction(const System *system) { return &shaker_new(system, noise_rule)->direction; }

static Expr same_source_rule(Rewriter *direction, Expr e) {
    Expr source = direction->data;
    if (e->op != OP_NOISE || e->index != source->index) return NULL;
    return e->at == source->at ? number(direction->graph, 1) : equal(direction->graph, e->at, source->at);
}

// Each source stands for its factor in the other shock.
static Expr factor_rule(Rewriter *direction, Expr e) {
    Graph *g = direction->graph;
    if (e->op != OP_NOISE) return NULL;
    return derive(&(Rewriter){.graph = g, .rule = same_source_rule, .data = (void *)e},
                  clear_of(g, direction->data, e->free));
}

Expr shock_covariance(Graph *g, Expr a, Expr b) {
    return derive(&(Rewriter){.graph = g, .rule = factor_rule, .data = (void *)b}, clear_of(g, a, b->free));
}

// The mean of a form that is quadratic in the noise.
static Expr mean_rule(Rewriter *rewriter, Expr e) {
    if (!(e->uses & USES_NOISE)) return e;
    bool pairs = e->op == OP_MULTIPLY && e->arg[0]->uses & e->arg[1]->uses & USES_NOISE;
    return pairs ? shock_covariance(rewriter->graph, e->arg[0], e->arg[1]) : NULL;
}

// A factor such as sqrt(X) has no slope where it vanishes, and no noise is there to correct for.
static Expr zero_where_undefined(Graph *g, Expr excess) {
    Exprs nodes = nodes_under(g->cx, &excess, 1, is_constant);
    EACH (i, nodes.count)
        if ((nodes.at[i]->op == OP_SQRT || nodes.at[i]->op == OP_POWER) && !is_constant(nodes.at[i]))
            return when(g, is_finite(g, excess), excess, number(g, 0));
    return excess;
}

void noise_correct_drift(System *system) {
    Graph *g = system->graph;
    Shaker *s = shaker_new(system, ito_rule);
    Rewriter mean = {.graph = g, .rule = mean_rule};
    EACH (i, system->states.count) {
        Expr *rate = &system->states.at[i].rate, excess = rewrite(&mean, derive(&s->direction, s->shocks.at[i]));
        *rate = array_like(
            g, *rate,
            minus(g, array_element(*rate), times(g, number(g, 0.5), zero_where_undefined(g, array_element(excess)))));
    }
    if (s->met_tied_constraints)
        FAIL_AT(g->cx, system->model->noises.at[0].place,
                "Itô noise cannot be scaled by constraints that are tied to each other; make it stratonovich");
}
