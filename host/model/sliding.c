#include "model/sliding.h"
#include "model/write_out.h"

static const double THICKNESS = 10; // of the threshold, in tolerances of its terms; the tolerance is tightened to match
static const double LEAST_THICKNESS = 4e-12; // what it moves by in this share of the time, for one at zero
static const double RESTORING = 3;           // how firmly a solution that has drifted is drawn back
enum { MOST_UNKNOWNS = 64 };

typedef struct {
    const Model *model;
    Blender *blender;
    uint64_t following; // the algebraic variables whose rates are being worked out
    bool is_past, is_known;
} Motion;

static Expr rate_of(Motion *m, Expr e);

// Only of a variable that its own constraint determines alone.
static Expr rate_of_unknown(Rewriter *direction, Expr e) {
    Motion *m = direction->data;
    Graph *g = direction->graph;
    if (e->index >= m->model->unknowns.count || m->following >> e->index & 1) return m->is_known = false, NULL;
    Expr residual = array_at(g, m->model->unknowns.at[e->index].equation, e->at), slope = derivative(g, residual, e);
    m->following ^= (uint64_t)1 << e->index;
    Expr rate = derive_implicit(direction, residual, e, slope);
    m->following ^= (uint64_t)1 << e->index;
    m->is_known = m->is_known && !is_number(slope, 0);
    return rate;
}

// A row is a cubic, for which this difference is exact.
static Expr slope_of_series(Graph *g, Expr e, double spacing) {
    static const double weights[] = {1, -8, 0, 8, -1};
    Expr sum = number(g, 0);
    EACH (k, LENGTH(weights))
        sum = plus(g, sum,
                   times(g, number(g, weights[k] / 12 / spacing),
                         graph_element(g, OP_SERIES, e->index, e->at, e->arg[0],
                                       plus(g, e->arg[1], number(g, (k - 2) * spacing)))));
    return sum;
}

static Expr motion_rule(Rewriter *direction, Expr e) {
    Motion *m = direction->data;
    Graph *g = direction->graph;
    switch (e->op) {
    case OP_TIME: return number(g, 1);
    case OP_STATE:
        return m->is_past ? same_element(g, e, OP_SLOPE, e->index, NULL)
                          : array_at(g, blended(m->blender, m->model->states.at[e->index].equation), e->at);
    case OP_UNKNOWN: return rate_of_unknown(direction, e);
    case OP_SERIES:
        return times(g, slope_of_series(g, e, 1e-3 * (m->model->time.end - m->model->time.start)),
                     derive(direction, e->arg[1]));
    case OP_DELAY: {
        Motion past = *m;
        past.is_past = true;
        Expr rate = rate_of(&past, e->arg[0]);
        m->is_known = past.is_known;
        return times(g, is_constant(rate) ? rate : binary(g, OP_DELAY, rate, e->arg[1]), derive(direction, e->arg[1]));
    }
    default: m->is_known = m->is_known && !(e->uses & USES_SOLUTION); return NULL;
    }
}

static Expr rate_of(Motion *m, Expr e) {
    return derive(&(Rewriter){.graph = m->model->graph, .rule = motion_rule, .data = m}, e);
}

typedef struct {
    Expr share, value;
} Fixing;

static Expr fixing_rule(Rewriter *rewriter, Expr e) {
    const Fixing *f = rewriter->data;
    Graph *g = rewriter->graph;
    if (e == f->share) return f->value;
    if (e->op == OP_UNKNOWN && e->index == f->share->index) return when(g, equal(g, e->at, f->share->at), f->value, e);
    return looks_back(e) || !(e->uses & USES_UNKNOWN) ? e : NULL;
}

// How fast the gap changes on the lower side and on the upper. Returns false unless the side matters to that.
static bool find_rates(const Model *model, Blender *b, int surface, Expr rates[2]) {
    Graph *g = model->graph;
    Expr gap = b->surfaces.at[surface].gap,
         share = graph_element(g, OP_UNKNOWN, b->first_share + surface, array_position(gap), NULL, NULL);
    Motion motion = {model, b, .is_known = true};
    Expr rate = rate_of(&motion, array_element(gap));
    EACH (side, 2)
        rates[side] =
            rewrite(&(Rewriter){.graph = g, .rule = fixing_rule, .data = &(Fixing){share, number(g, side)}}, rate);
    return motion.is_known && rates[0] != rates[1];
}

// Each comparison has a plain value where it does not count, so that it ends no step there.
static Expr share_of(const Model *model, const Surface *surface, const Expr rates[2]) {
    Graph *g = model->graph;
    Expr zero = number(g, 0), one = number(g, 1), gap = array_element(surface->gap), terms = term_size(g, gap),
         pull = minus(g, rates[0], rates[1]), tolerance = times(g, number(g, THICKNESS), leaf(g, OP_TOLERANCE, 0)),
         instant = number(g, LEAST_THICKNESS * (fabs(model->time.start) + fabs(model->time.end))),
         thickness = plus(g, times(g, tolerance, terms), times(g, instant, unary(g, OP_NONNEGATIVE, pull))),
         size = over(g, thickness, tolerance),
         is_near = binary(g, OP_AND, at_most(g, negated(g, thickness), gap), at_most(g, gap, thickness)),
         slides = binary(g, OP_AND, is_near, less(g, zero, when(g, is_near, pull, one))),
         restoring = times(g, number(g, RESTORING), times(g, over(g, gap, size), over(g, terms, size))),
         balance = when(g, slides, plus(g, over(g, rates[0], pull), restoring), number(g, 0.5)),
         is_above = binary(g, array_element(surface->upper)->op, zero, when(g, slides, one, gap));
    return when(g, slides, binary(g, OP_MAX, binary(g, OP_MIN, balance, one), zero),
                when(g, is_above, one, number(g, 0)));
}

static Expr history_rule(Rewriter *rewriter, Expr e) {
    const Model *model = rewriter->data;
    Graph *g = rewriter->graph;
    if (e->op == OP_DELAY) return at_time(g, rewrite(rewriter, e->arg[0]), rewrite(rewriter, e->arg[1]));
    if (e->op != OP_STATE && e->op != OP_UNKNOWN) return NULL;
    return array_at(g, (e->op == OP_STATE ? model->states.at : model->unknowns.at)[e->index].history, e->at);
}

static Variable share_variable(const Model *model, Blender *b, int k) {
    Graph *g = model->graph;
    const Surface *surface = &b->surfaces.at[k];
    Expr rates[2], share = graph_element(g, OP_UNKNOWN, b->first_share + k, array_position(surface->gap), NULL, NULL),
                   upper = when(g, array_element(surface->upper), number(g, 1), number(g, 0));
    find_rates(model, b, k, rates);
    return (Variable){
        .name = "the share of a switch",
        .place = surface->place,
        .equation = array_like(g, surface->gap, minus(g, share, share_of(model, surface, rates))),
        .history = array_like(g, surface->gap,
                              rewrite(&(Rewriter){.graph = g, .rule = history_rule, .data = (void *)model}, upper)),
        .initial = array_like(g, surface->gap, number(g, 0.5)),
        .has_history = true,
        .is_hidden = true};
}

static bool is_equality(Graph *g, Expr e) {
    return e->op == OP_AND && e->arg[0]->op == OP_LESS_EQUAL &&
           e->arg[1] == at_most(g, e->arg[0]->arg[1], e->arg[0]->arg[0]);
}

static bool is_not_present(Expr e) { return !(e->uses & USES_SOLUTION) || looks_back(e); }

// Every comparison of the present state in the equations, but for the halves of an equality.
static Blender *candidates(const Model *model) {
    Graph *g = model->graph;
    Blender *b = blender_new(g, model->unknowns.count);
    EACH (i, model->states.count) {
        Exprs nodes = nodes_under(g->cx, &model->states.at[i].equation, 1, is_not_present), halves = {0};
        EACH (k, nodes.count)
            EACH (half, is_equality(g, nodes.at[k]) ? 2 : 0) PUSH(g->cx, halves, nodes.at[k]->arg[half]);
        EACH (k, nodes.count) {
            Expr e = nodes.at[k];
            if ((e->op != OP_LESS && e->op != OP_LESS_EQUAL) || !(e->uses & USES_SOLUTION) ||
                exprs_find(&halves, e) >= 0)
                continue;
            if (blender_find(b, e, NULL) < 0 && b->surfaces.count < MIN(MOST_SURFACES, MOST_UNKNOWNS - b->first_share))
                PUSH(g->cx, b->surfaces,
                     (Surface){closure_of(g, minus(g, e->arg[1], e->arg[0])).array, closure_of(g, e).array,
                               model->states.at[i].place});
        }
    }
    return b;
}

const Model *model_with_sliding(const Model *model) {
    Graph *g = model->graph;
    Blender *all = candidates(model), *b = blender_new(g, model->unknowns.count);
    Expr rates[2];
    EACH (k, all->surfaces.count)
        if (find_rates(model, all, k, rates)) PUSH(g->cx, b->surfaces, all->surfaces.at[k]);
    if (!b->surfaces.count) return NULL;
    Model *sliding = NEW(g->cx, Model, 1);
    *sliding = *model;
    sliding->time.tolerance =
        fmax(model->time.tolerance / THICKNESS, fmin(model->time.tolerance, model->time.single ? 1e-6 : 1e-13));
    model_rewrite_equations(sliding, &b->rewriter);
    model_rewrite_readers(sliding, &b->rewriter);
    EACH (i, model->events.count) sliding->events.at[i].expr = blended_condition(b, model->events.at[i].expr);
    EACH (i, model->jumps.count)
        if (model->jumps.at[i].condition)
            sliding->jumps.at[i].condition = blended_condition(b, model->jumps.at[i].condition);
    EACH (k, b->surfaces.count) PUSH(g->cx, sliding->unknowns, share_variable(model, b, k));
    write_out_coupled_constraints(sliding);
    return sliding;
}
