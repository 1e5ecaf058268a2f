#include "analysis/equations.h"

typedef struct {
    Equations *equations;
    Graph *g;
    Exprs times, lags;
    int inputs;
} Builder;

static Expr new_input(Builder *b) { return leaf(b->g, OP_INPUT, b->inputs++); }

static Expr argument(Builder *b, int variable, int lag, int order) {
    Equations *q = b->equations;
    EACH (i, q->arguments.count)
        if (q->arguments.at[i].variable == variable && q->arguments.at[i].lag == lag &&
            q->arguments.at[i].order == order)
            return q->arguments.at[i].leaf;
    PUSH(b->g->cx, q->arguments, (Argument){new_input(b), variable, lag, order});
    return q->arguments.at[q->arguments.count - 1].leaf;
}

// A delayed value is expanded about the lag's value at the equilibrium. The derivatives then take in a lag that
// moves with the state or with the scanned parameter.
static Expr delayed(Rewriter *rewriter, Expr past) {
    Builder *b = rewriter->data;
    Graph *g = b->g;
    Expr lag = rewrite(rewriter, lag_of(g, past->arg[0]));
    int site = exprs_intern(g->cx, &b->times, past->arg[0]),
        variable = past->index + (past->op == OP_PAST_SLOPE ? b->equations->states : 0);
    if (site == b->lags.count) {
        PUSH(g->cx, b->lags, lag);
        PUSH(g->cx, b->equations->frozen_lags, new_input(b));
    }
    Expr shift = minus(g, b->equations->frozen_lags.at[site], lag), value = argument(b, variable, site, 0),
         slope = argument(b, variable, site, 1);
    if (!is_constant(lag))
        slope = plus(g, slope, times(g, times(g, number(g, 0.5), shift), argument(b, variable, site, 2)));
    return plus(g, value, times(g, shift, slope));
}

static Expr prepare_rule(Rewriter *rewriter, Expr e) {
    const Builder *b = rewriter->data;
    const Model *model = b->equations->system->model;
    if (reads_ring(e)) return delayed(rewriter, e);
    if (e->op != OP_PARAMETER || e->index == model->analysis.scanned || e->index == START_PARAMETER ||
        model->analysis.scanned < 0)
        return NULL;
    const Parameter *p = &model->parameters.at[e->index]; // derived parameters follow the scan
    Expr derived = p->kind == PARAMETER_COMPUTED ? rewrite(rewriter, p->arguments[0]) : e;
    return contains(b->g->cx, derived, b->equations->scanned) ? derived : e;
}

static Exprs along(Builder *b, const Exprs *values, int count, int level) {
    Equations *q = b->equations;
    Rewriter direction = {.graph = b->g};
    EACH (i, q->arguments.count + 1) {
        if (q->directions[level].count <= i) PUSH(b->g->cx, q->directions[level], new_input(b));
        rewrite_as(&direction, i < q->arguments.count ? q->arguments.at[i].leaf : q->scanned,
                   q->directions[level].at[i]);
    }
    Exprs result = {0};
    EACH (i, MIN(count, values->count)) PUSH(b->g->cx, result, derive(&direction, values->at[i]));
    return result;
}

static void put_plain_arguments_first(Context *cx, Equations *q) {
    __typeof__(q->arguments) sorted = {0};
    EACH (pass, 2) {
        q->plain_arguments = sorted.count;
        EACH (i, q->arguments.count)
            if ((q->arguments.at[i].order > 0) == pass) PUSH(cx, sorted, q->arguments.at[i]);
    }
    q->arguments = sorted;
}

const Equations *equations_build(const Model *model, int spectral_nodes) {
    Graph *g = model->graph;
    Context *cx = g->cx;
    const Place *timed = model_depends_on_time(model);
    if (timed)
        FAIL_AT(cx, *timed,
                "cannot analyse equilibria: this equation depends on t (directly, through a series or in a lag), so "
                "the model has no constant solutions to linearise about");
    const System *system = system_build(model, SYSTEM_ANALYSIS, spectral_nodes);
    Equations *q = NEW(cx, Equations, 1);
    Builder builder = {.equations = q, .g = g}, *b = &builder;
    *q = (Equations){
        .system = system, .states = system->states.count, .size = system->states.count + system->unknowns.count};
    q->scanned = model->analysis.scanned < 0 ? new_input(b) : leaf(g, OP_PARAMETER, model->analysis.scanned);
    Rewriter prepare = {.graph = g, .rule = prepare_rule, .data = b};
    EACH (i, q->size)
        PUSH(cx, q->arguments,
             (Argument){i < q->states ? leaf(g, OP_STATE, i) : leaf(g, OP_UNKNOWN, i - q->states), i, -1, 0});
    EACH (i, q->size) {
        PUSH(
            cx, q->values,
            rewrite(&prepare, i < q->states ? system->states.at[i].rate : system->unknowns.at[i - q->states].residual));
        PUSH(
            cx, q->guesses,
            rewrite(&prepare, i < q->states ? system->states.at[i].initial : system->unknowns.at[i - q->states].guess));
    }
    EACH (i, model->states.count) PUSH(cx, q->shown, leaf(g, OP_STATE, i));
    EACH (i, system->signals.count) PUSH(cx, q->shown, rewrite(&prepare, system->signals.at[i].expr));
    EACH (pass, 2)
        EACH (i, q->states) {
            const SystemState *state = &system->states.at[i];
            PUSH(cx, q->profiles,
                 state->density < 0 ? number(g, 0) : rewrite(&prepare, pass ? state->share : state->profile));
        }
    EACH (i, q->size) PUSH(cx, q->values, term_size(g, q->values.at[i]));
    q->lag_count = b->lags.count;
    EACH (i, q->lag_count) PUSH(cx, q->values, b->lags.at[i]);
    put_plain_arguments_first(cx, q);
    EACH (level, model->analysis.scanned < 0 ? 1 : DERIVATIVES)
        q->derivatives[level] = along(b, level ? &q->derivatives[level - 1] : &q->values, q->size, level);
    q->shown_derivatives = along(b, &q->shown, q->shown.count, 0);
    return q;
}
