#include "codegen/lower.h"

static Expr start_time(Graph *g) { return leaf(g, OP_PARAMETER, START_PARAMETER); }

static Expr expand_rule(Rewriter *expander, Expr e) {
    Lowering *l = expander->data;
    Graph *g = l->graph;
    if (!reads_ring(e) && e->op != OP_STARTED) return e->uses & USES_PAST ? NULL : e;
    Expr time = rewrite(expander, e->arg[0]);
    if (e->op == OP_STARTED && time == time_now(g)) return number(g, 1);
    // Steps land on a constant lag's jump; a varying lag's is a switch like any other.
    Expr started = constant_lag(g, time)
                       ? unary(g, OP_STARTED, time)
                       : binary(g, e->op == OP_PAST_SLOPE ? OP_LESS : OP_LESS_EQUAL, start_time(g), time);
    if (e->op == OP_STARTED) return started;
    exprs_intern(g->cx, &l->past_times, closure_of(g, time).array);
    Expr history = state_history(g, &l->system->states.at[e->index], e);
    l->reads_slopes |= e->op == OP_PAST_SLOPE;
    return when(g, started, same_element(g, e, e->op, e->index, time), at_time(g, history, time));
}

typedef struct {
    Expr held;
    bool is_new;
} Mode;

static Mode mode_for(Conditions *s, Expr condition) {
    Graph *g = s->locker.graph;
    Closure all = closure_of(g, condition);
    int before = s->modes.size, first = numbering_add(g, &s->modes, all.array);
    return (Mode){graph_element(g, OP_MODE, s->first_mode + first, all.at, NULL, NULL), first == before};
}

static void add_margin(Conditions *s, Expr margin) {
    PUSH(s->locker.graph->cx, s->margins, closure_of(s->locker.graph, margin).array);
}

// The condition and its margin come from one difference, so that rounding cannot set them against each other.
static Expr hold_comparison(Conditions *s, Op op, Expr a, Expr b) {
    Graph *g = s->locker.graph;
    Expr gap = minus(g, b, a), condition = binary(g, op, number(g, 0), gap);
    Mode mode = mode_for(s, condition);
    Expr held = less(g, number(g, 0.5), mode.held);
    if (mode.is_new) add_margin(s, when(g, held, gap, negated(g, gap)));
    return when(g, leaf(g, OP_UNLOCKED, 0), condition, held);
}

static Expr hold_floor(Conditions *s, Expr x) {
    Graph *g = s->locker.graph;
    Expr whole = unary(g, OP_FLOOR, x);
    Mode mode = mode_for(s, whole);
    if (mode.is_new) {
        add_margin(s, minus(g, x, mode.held));
        add_margin(s, minus(g, plus(g, mode.held, number(g, 1)), x));
    }
    return when(g, leaf(g, OP_UNLOCKED, 0), whole, mode.held);
}

static Expr lock_rule(Rewriter *locker, Expr e) {
    Conditions *s = locker->data;
    Graph *g = locker->graph;
    if (is_constant(e) || e->uses == USES_MODE) return e; // the tolerance does not change during a run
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
    Expr present = same_element(g, e, OP_STATE, e->index, NULL);
    if (lag->op == OP_NUMBER) return lag->value > 0 ? e : present;
    Expr lagged = less(g, number(g, 0), lag),
         time = when(g, lagged, e->arg[0], minus(g, start_time(g), number(g, 1e30)));
    return when(g, lagged, same_element(g, e, OP_PAST, e->index, time), present);
}

static Expr sample_rule(Rewriter *rewriter, Expr e) {
    Graph *g = rewriter->graph;
    if (e->op == OP_STARTED) return at_most(g, start_time(g), e->arg[0]);
    if (!reads_ring(e) || constant_lag(g, e->arg[0])) return NULL;
    Expr past = rewrite_operands(rewriter, e), now = time_now(g); // the future is unknown
    return when(
        g,
        at_most(g, past->arg[0],
                plus(g, now, times(g, number(g, 1e-6), plus(g, minus(g, now, start_time(g)), number(g, 1e-6))))),
        past, number(g, __builtin_nan("")));
}

// A time's number among the constant sites, or NULL.
static Expr site_number(Lowering *l, Expr time) {
    Graph *g = l->graph;
    if (!constant_lag(g, time)) return NULL;
    Closure all = closure_of(g, time);
    int first = numbering_find(&l->sites, all.array);
    return first < 0 ? NULL : all.at ? plus(g, number(g, first), all.at) : number(g, first);
}

// The one constant site that an expression is a function of. It is NULL for a constant, and the present if there is no
// such site.
static Expr only_site(Lowering *l, Expr e) {
    if (is_constant(e)) return NULL;
    const NodeEntry *known = map_find(&l->purity, e);
    if (known) return known->expr;
    Expr site = e, mixed = time_now(l->graph);
    if (!site_number(l, e)) {
        site = e->arg[0] && e->op != OP_ARRAY ? NULL : mixed;
        EACH (i, 3) {
            Expr own = e->arg[i] ? only_site(l, e->arg[i]) : NULL;
            site = !own || own == site ? site : !site ? own : mixed;
        }
        if (site && is_reduction(e) && site->free & e->at->free) site = mixed;
    }
    return map_add(l->graph->cx, &l->purity, e)->expr = site;
}

// In c[i, j]*x[j](t - tau), the index i would only multiply the channels.
static bool has_idle_index(Context *cx, Expr e) {
    Indices idle = e->free;
    Exprs nodes = idle ? nodes_under(cx, &e, 1, is_constant) : (Exprs){0};
    EACH (i, nodes.count) idle &= nodes.at[i]->op == OP_PAST ? ~nodes.at[i]->free : idle;
    return idle != 0;
}

static Expr present_rule(Rewriter *rewriter, Expr e) {
    return e->op == OP_PAST ? same_element(rewriter->graph, e, OP_STATE, e->index, NULL) : NULL;
}

// The largest term that is delayed as a whole is a channel: one number, which shares work with the present term.
static Expr channel_rule(Rewriter *rewriter, Expr e) {
    Lowering *l = rewriter->data;
    Graph *g = l->graph;
    if (!(e->uses & USES_PAST)) return e;
    Expr site = only_site(l, e);
    if (!site_number(l, site) || (site == time_now(g) && e->op != OP_PAST) || e->boolean || has_idle_index(g->cx, e))
        return NULL;
    Closure all = closure_of(g, e);
    int before = l->delayed_terms.size, first = numbering_add(g, &l->delayed_terms, all.array);
    if (first == before) {
        Expr past = closure_over(g, substitute(g, e, site, time_now(g)), e->free).array;
        PUSH(g->cx, l->channels,
             (Channel){rewrite(&(Rewriter){.graph = g, .rule = present_rule}, past), past,
                       closure_over(g, site_number(l, site), e->free).array});
    }
    return graph_element(g, OP_CHANNEL, first, all.at, NULL, NULL);
}

// A member takes to the grid only after every lag has passed the start.
static Expr long_started_rule(Rewriter *rewriter, Expr e) {
    return e->op == OP_STARTED ? number(rewriter->graph, 1) : NULL;
}

static Expr started_as_comparison_rule(Rewriter *rewriter, Expr e) {
    Graph *g = rewriter->graph;
    return e->op == OP_STARTED ? at_most(g, start_time(g), rewrite(rewriter, e->arg[0])) : NULL;
}

Conditions *lowering_add_set(Lowering *l) {
    Conditions *set = NEW(l->graph->cx, Conditions, 1);
    set->locker = (Rewriter){.graph = l->graph, .rule = lock_rule, .data = set};
    if (l->sets.count) set->first_mode = conditions_end(l->sets.at[l->sets.count - 1]);
    PUSH(l->graph->cx, l->sets, set);
    return set;
}

Lowering *lowering_new(const System *system) {
    Graph *g = system->graph;
    Lowering *l = NEW(g->cx, Lowering, 1);
    l->system = system;
    l->graph = g;
    l->expander = (Rewriter){.graph = g, .rule = expand_rule, .data = l};
    l->to_stage = (Rewriter){.graph = g, .rule = stage_rule};
    l->to_sample = (Rewriter){.graph = g, .rule = sample_rule};
    l->to_comparisons = (Rewriter){.graph = g, .rule = started_as_comparison_rule};
    l->to_long_started = (Rewriter){.graph = g, .rule = long_started_rule};
    l->to_channels = (Rewriter){.graph = g, .rule = channel_rule, .data = l};
    l->to_locked = l->to_unlocked = (Rewriter){.graph = g};
    rewrite_as(&l->to_locked, leaf(g, OP_UNLOCKED, 0), number(g, 0));
    rewrite_as(&l->to_unlocked, leaf(g, OP_UNLOCKED, 0), number(g, 1));
    l->switches = lowering_add_set(l);
    return l;
}

Expr lower_free(Lowering *l, Expr e) { return rewrite(&l->expander, e); }

Expr lower_held(Lowering *l, Expr e) { return rewrite(&l->switches->locker, lower_free(l, e)); }

// Steps need not land where an observed lag passes the start, so that is held like any other comparison.
Expr lower_observed(Lowering *l, Conditions *set, Expr e) {
    return rewrite(&set->locker, rewrite(&l->to_comparisons, lower_free(l, e)));
}

void lowering_find_sites(Lowering *l, const Exprs *held) {
    Context *cx = l->graph->cx;
    Exprs nodes = nodes_under(cx, held->at, held->count, NULL);
    EACH (pass, 2) {
        EACH (i, nodes.count) {
            Expr e = nodes.at[i];
            if (!(reads_ring(e) || e->op == OP_STARTED) || (constant_lag(l->graph, e->arg[0]) == NULL) != pass)
                continue;
            Expr site = closure_of(l->graph, e->arg[0]).array;
            numbering_add(l->graph, &l->sites, site);
            if (e->op == OP_PAST_SLOPE && l->system->states.at[e->index].kind != STATE_FLOW)
                exprs_intern(cx, &l->neutral_sites, site);
        }
        if (!pass) l->constant_sites = l->sites.size;
    }
    EACH (i, l->sites.arrays.count) {
        Expr site = l->sites.arrays.at[i], lag = constant_lag(l->graph, array_element(site));
        if (lag) PUSH(cx, l->lags, array_like(l->graph, site, lag));
    }
}

void lowering_find_echoes(Lowering *l, Expr held) {
    Exprs nodes = nodes_under(l->graph->cx, &held, 1, is_constant);
    EACH (i, nodes.count)
        if (nodes.at[i]->op == OP_PAST_SLOPE)
            exprs_intern(l->graph->cx, &l->neutral_sites, closure_of(l->graph, nodes.at[i]->arg[0]).array);
}

Expr for_stage(Lowering *l, Expr held) { return rewrite(&l->to_stage, held); }

Expr for_grid(Lowering *l, Expr held) {
    return rewrite(&l->to_channels, rewrite(&l->to_long_started, rewrite(&l->to_locked, held)));
}

Expr for_sample(Lowering *l, Expr e) { return rewrite(&l->to_sample, e); }

Expr for_held_sample(Lowering *l, Expr e) { return for_sample(l, rewrite(&l->to_locked, e)); }

Expr for_free_sample(Lowering *l, Expr e) { return for_sample(l, rewrite(&l->to_unlocked, e)); }
