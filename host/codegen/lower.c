#include "codegen/lower.h"

static Expr start_time(Graph *g) { return leaf(g, OP_PARAMETER, START_PARAMETER); }

static Expr expand_rule(Rewriter *expander, Expr e) {
    const Lowering *l = expander->data;
    Graph *g = l->graph;
    if (e->op != OP_PAST && e->op != OP_STARTED) return e->uses & USES_PAST ? NULL : e;
    Expr time = rewrite(expander, e->arg[0]);
    // Steps land on a constant lag's jump; a varying lag's is a switch like any other.
    Expr started = constant_lag(g, time) ? unary(g, OP_STARTED, time) : at_most(g, start_time(g), time);
    if (e->op == OP_STARTED) return started;
    Expr history = substitute(g, l->system->states.at[e->index].history, time_now(g), time);
    return when(g, started, graph_node(g, OP_PAST, e->index, time, NULL, NULL), history);
}

static Expr add_mode(Switches *s, Expr condition) {
    int before = s->conditions.count, index = exprs_intern(s->locker.graph->cx, &s->conditions, condition);
    return index < before ? NULL : leaf(s->locker.graph, OP_MODE, s->first_mode + index);
}

static Expr held_mode(const Switches *s, Expr condition) {
    return leaf(s->locker.graph, OP_MODE, s->first_mode + exprs_find(&s->conditions, condition));
}

// The condition and its margin come from one difference, so that rounding cannot set them against each other.
static Expr hold_comparison(Switches *s, Op op, Expr a, Expr b) {
    Graph *g = s->locker.graph;
    Expr gap = minus(g, b, a), condition = binary(g, op, number(g, 0), gap);
    bool is_new = add_mode(s, condition) != NULL;
    Expr held = less(g, number(g, 0.5), held_mode(s, condition));
    if (is_new) PUSH(g->cx, s->margins, when(g, held, gap, unary(g, OP_NEGATE, gap)));
    return when(g, leaf(g, OP_UNLOCKED, 0), condition, held);
}

static Expr hold_floor(Switches *s, Expr x) {
    Graph *g = s->locker.graph;
    Expr whole = unary(g, OP_FLOOR, x), mode = add_mode(s, whole);
    if (mode) {
        PUSH(g->cx, s->margins, minus(g, x, mode));
        PUSH(g->cx, s->margins, minus(g, plus(g, mode, number(g, 1)), x));
    }
    return when(g, leaf(g, OP_UNLOCKED, 0), whole, held_mode(s, whole));
}

static Expr lock_rule(Rewriter *locker, Expr e) {
    Switches *s = locker->data;
    Graph *g = locker->graph;
    if (is_constant(e)) return e;
    bool switches = e->op == OP_LESS || e->op == OP_LESS_EQUAL || e->op == OP_MIN || e->op == OP_MAX ||
                    e->op == OP_ABS || e->op == OP_FLOOR;
    if (!switches || e->uses & (USES_AGE | USES_DENSITY)) return NULL;
    Expr a = rewrite(locker, e->arg[0]), b = e->arg[1] ? rewrite(locker, e->arg[1]) : NULL;
    switch (e->op) {
    case OP_FLOOR: return hold_floor(s, a);
    case OP_ABS: return when(g, hold_comparison(s, OP_LESS_EQUAL, number(g, 0), a), a, unary(g, OP_NEGATE, a));
    case OP_MIN: return when(g, hold_comparison(s, OP_LESS, b, a), b, a);
    case OP_MAX: return when(g, hold_comparison(s, OP_LESS, a, b), b, a);
    default: return hold_comparison(s, e->op, a, b);
    }
}

static Expr started_in_step(Graph *g, Expr time) {
    return at_most(g, start_time(g), minus(g, leaf(g, OP_STEP_TIME, 0), constant_lag(g, time)));
}

// A lag of zero reads the stage's own state, and sends its lookup to before the start, where it does no harm.
static Expr stage_rule(Rewriter *rewriter, Expr e) {
    Graph *g = rewriter->graph;
    if (e->op == OP_STARTED) return started_in_step(g, e->arg[0]);
    Expr lag = e->op == OP_PAST ? constant_lag(g, e->arg[0]) : NULL;
    if (!lag) return e->uses & USES_PAST ? NULL : e;
    if (lag->op == OP_NUMBER) return lag->value > 0 ? e : leaf(g, OP_STATE, e->index);
    Expr lagged = less(g, number(g, 0), lag),
         time = when(g, lagged, e->arg[0], minus(g, start_time(g), number(g, 1e30)));
    return when(g, lagged, graph_node(g, OP_PAST, e->index, time, NULL, NULL), leaf(g, OP_STATE, e->index));
}

static Expr sample_rule(Rewriter *rewriter, Expr e) {
    Graph *g = rewriter->graph;
    if (e->op == OP_UNLOCKED) return number(g, 0);
    if (e->op == OP_STARTED) return at_most(g, start_time(g), e->arg[0]);
    if (e->op != OP_PAST || constant_lag(g, e->arg[0])) return NULL;
    Expr past = rewrite_operands(rewriter, e), now = time_now(g); // the future is unknown
    return when(
        g,
        at_most(g, past->arg[0],
                plus(g, now, times(g, number(g, 1e-6), plus(g, minus(g, now, start_time(g)), number(g, 1e-6))))),
        past, number(g, __builtin_nan("")));
}

enum { ANY_SITE = -1, MIXED = -2 };

// The one constant site that an expression is a function of, if there is one.
static int purity(Lowering *l, Expr e) {
    if (is_constant(e)) return ANY_SITE;
    const NodeEntry *known = map_find(&l->purity, e);
    if (known) return known->number;
    int site = exprs_find(&l->sites, e);
    if (site < 0 || site >= l->constant_sites) {
        site = e->arg[0] ? ANY_SITE : MIXED;
        EACH (i, 3) {
            int own = e->arg[i] ? purity(l, e->arg[i]) : ANY_SITE;
            site = own == ANY_SITE || own == site ? site : site == ANY_SITE ? own : MIXED;
        }
    }
    map_add(l->graph->cx, &l->purity, e)->number = site;
    return site;
}

static Expr undelay_rule(Rewriter *rewriter, Expr e) {
    bool started = *(const bool *)rewriter->data;
    if (e->op == OP_STARTED) return number(rewriter->graph, started);
    return e->op != OP_PAST ? NULL : started ? leaf(rewriter->graph, OP_STATE, e->index) : number(rewriter->graph, 0);
}

static Expr undelayed(const Lowering *l, Expr term, int site, bool started) {
    Rewriter rewriter = {.graph = l->graph, .rule = undelay_rule, .data = &started};
    rewrite_as(&rewriter, l->sites.at[site], time_now(l->graph));
    return rewrite(&rewriter, term);
}

// The largest term that is delayed as a whole goes in the ring: one number, which shares work with the present term.
static Expr channel_rule(Rewriter *rewriter, Expr e) {
    Lowering *l = rewriter->data;
    if (!(e->uses & USES_PAST)) return e;
    int site = purity(l, e);
    if (site < 0 || !(e->uses & USES_STATE) || e->boolean)
        return e->op == OP_STARTED ? started_in_step(l->graph, e->arg[0]) : NULL;
    PUSH(l->graph->cx, l->channels, (Channel){e, undelayed(l, e, site, true), undelayed(l, e, site, false), site});
    return leaf(l->graph, OP_CHANNEL, l->channels.count - 1);
}

Lowering *lowering_new(const System *system) {
    Graph *g = system->graph;
    Lowering *l = NEW(g->cx, Lowering, 1);
    l->system = system;
    l->graph = g;
    l->expander = (Rewriter){.graph = g, .rule = expand_rule, .data = l};
    l->switches.locker = (Rewriter){.graph = g, .rule = lock_rule, .data = &l->switches};
    l->event_switches.locker = (Rewriter){.graph = g, .rule = lock_rule, .data = &l->event_switches};
    l->to_stage = (Rewriter){.graph = g, .rule = stage_rule};
    l->to_sample = (Rewriter){.graph = g, .rule = sample_rule};
    l->to_channels = (Rewriter){.graph = g, .rule = channel_rule, .data = l};
    return l;
}

Expr lower_free(Lowering *l, Expr e) { return rewrite(&l->expander, e); }

Expr lower_held(Lowering *l, Expr e) { return rewrite(&l->switches.locker, lower_free(l, e)); }

Expr lower_event(Lowering *l, Expr e) {
    l->event_switches.first_mode = l->switches.conditions.count;
    return rewrite(&l->event_switches.locker, lower_free(l, e));
}

void lowering_find_sites(Lowering *l, const Exprs *held) {
    Context *cx = l->graph->cx;
    Exprs nodes = nodes_under(cx, held->at, held->count, NULL);
    EACH (pass, 2) {
        EACH (i, nodes.count) {
            Expr e = nodes.at[i];
            if ((e->op == OP_PAST || e->op == OP_STARTED) && (constant_lag(l->graph, e->arg[0]) != NULL) == !pass)
                exprs_intern(cx, &l->sites, e->arg[0]);
        }
        *(pass ? &l->active_sites : &l->constant_sites) = l->sites.count;
    }
    EACH (i, l->constant_sites) PUSH(cx, l->lags, constant_lag(l->graph, l->sites.at[i]));
}

Expr for_stage(Lowering *l, Expr held) { return rewrite(&l->to_stage, held); }

Expr for_fitted(Lowering *l, Expr held) { return rewrite(&l->to_channels, held); }

Expr for_sample(Lowering *l, Expr e) { return rewrite(&l->to_sample, e); }
