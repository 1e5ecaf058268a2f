// The functions that watch an accepted step: each set's modes, margins and bounds, the events and the signals.
// Also the bound on how fast the equations' inputs vary, which rests on the same enclosures.
#include "codegen/generator.h"
#include "model/enclosure.h"

static Enclosure span_of_time(Graph *g) {
    Expr until = leaf(g, OP_UNTIL, 0);
    return enclosure_between(g, time_now(g), until, minus(g, until, time_now(g)));
}

// Only time moves.
static Enclosure frozen_leaf(Encloser *encloser, Expr e, Enclosure time) {
    Graph *g = encloser->graph;
    switch (e->op) {
    case OP_TIME: return span_of_time(g);
    case OP_UNKNOWN: return enclosure_of_point(g, same_element(g, e, OP_GUESS, e->index, NULL));
    case OP_PAST_SLOPE:
    case OP_PAST: return enclosure_of_point(g, same_element(g, e, e->op, e->index, time.low));
    case OP_AGE:
    case OP_DENSITY: return enclosure_of_point(g, number(g, 1)); // any value will do for the time's own pace
    default: return enclosure_of_point(g, e);
    }
}

// The solution moves too. An algebraic variable or a slope has no bounds, so what depends on one is always sampled.
static Enclosure moving_leaf(Encloser *encloser, Expr e, Enclosure time) {
    Graph *g = encloser->graph;
    Expr bounds[BOUND_KINDS];
    if (e->op != OP_STATE && e->op != OP_PAST) {
        Enclosure result = frozen_leaf(encloser, e, time);
        result.unsure = number(g, e->op == OP_UNKNOWN || e->op == OP_PAST_SLOPE);
        return result;
    }
    EACH (kind, BOUND_KINDS)
        bounds[kind] = graph_element(g, e->op == OP_PAST ? OP_PAST_BOUND : OP_BOUND, BOUND_KINDS * e->index + kind,
                                     e->at, time.low, time.high);
    return enclosure_between(g, bounds[BOUND_LOW], bounds[BOUND_HIGH],
                             e->op == OP_PAST ? times(g, bounds[BOUND_SPEED], time.speed) : bounds[BOUND_SPEED]);
}

static Expr variation_of_all(Encloser *encloser, const Exprs *roots) {
    Expr result = number(encloser->graph, 0);
    EACH (i, roots->count) {
        Expr own = variation(encloser, roots->at[i]);
        if (!is_number(own, 0)) result = binary(encloser->graph, OP_MAX, own, result);
    }
    return result;
}

void generate_input_variation(Generator *gen) {
    Exprs roots = in_form(gen, &gen->equations, for_held_sample);
    Expr result = variation_of_all(&(Encloser){.graph = gen->g, .leaf = frozen_leaf}, &roots);
    gen->reads_time = !is_number(result, 0);
    Emitter e = function_begin(gen, "input_variation", "wide t, wide until, ConstRow y, real *variation");
    emit_line(&e, "*variation = %s;", emit_value(&e, result, AS_REAL));
    function_end(gen, &e);
}

// An algebraic variable varies as its constraint does.
static void add_residuals(Generator *gen, Exprs *roots) {
    for (int done = 0; done < roots->count;) {
        Exprs nodes = nodes_under(gen->cx, roots->at + done, roots->count - done, is_constant);
        done = roots->count;
        EACH (i, nodes.count)
            if (nodes.at[i]->op == OP_UNKNOWN)
                exprs_intern(
                    gen->cx, roots,
                    for_sample(gen->l, lower_free(gen->l, gen->system->unknowns.at[nodes.at[i]->index].residual)));
    }
}

// `signals` are held, and belong to the last sets.
static void generate_bounds(Generator *gen, const Exprs *signals) {
    Graph *g = gen->g;
    Encloser encloser = {.graph = g, .leaf = moving_leaf};
    Emitter e = function_begin(gen, "bounds", "int which, wide t, wide until, Box box, mask *clear, real *variation");
    EACH (set, gen->l->sets.count) {
        Exprs roots = in_form(gen, &gen->l->sets.at[set]->margins, for_held_sample);
        Expr clear = number(g, 1);
        EACH (i, roots.count) {
            Enclosure margin = enclose(&encloser, array_element(roots.at[i]));
            clear = binary(g, OP_AND, clear,
                           holds_for_all(g, binary(g, OP_AND, at_most(g, number(g, 0), margin.low),
                                                   unary(g, OP_NOT, margin.unsure))));
        }
        int signal = set - (gen->l->sets.count - signals->count);
        if (signal >= 0 && signal < signals->count) PUSH(gen->cx, roots, for_held_sample(gen->l, signals->at[signal]));
        add_residuals(gen, &roots);
        Expr varies = variation_of_all(&encloser, &roots);
        PUSH(gen->cx, gen->is_bounded, !is_number(clear, 1) || !is_number(varies, 0));
        if (!gen->is_bounded.at[set]) continue;
        Emitter own = case_begin(gen, set);
        emit_line(&own, "*clear = %s;", emit_value(&own, clear, AS_MASK));
        emit_line(&own, "*variation = %s;", emit_value(&own, varies, AS_REAL));
        function_end(gen, &own);
    }
    function_end(gen, &e);
}

static void generate_modes(Generator *gen) {
    Emitter e = function_begin(gen, "modes", "int which, wide t, ConstRow y, Row modes");
    for (int set = 1; set < gen->l->sets.count; set++) { // the equations' come with their rates
        const Conditions *conditions = gen->l->sets.at[set];
        if (!conditions->modes.size) continue;
        Exprs modes = in_form(gen, &conditions->modes.arrays, for_free_sample);
        Emitter own = case_begin(gen, set);
        emit_array(&own, format(gen->cx, "ROW_FROM(modes, %d)", conditions->first_mode), &modes, AS_REAL);
        function_end(gen, &own);
    }
    function_end(gen, &e);
}

static void generate_margins(Generator *gen) {
    Emitter e = function_begin(gen, "margins", "int which, wide t, ConstRow y, Row margins, Row terms");
    EACH (set, gen->l->sets.count) {
        Exprs margins = in_form(gen, &gen->l->sets.at[set]->margins, for_held_sample),
              terms = term_sizes(gen, &margins);
        if (!margins.count) continue;
        Emitter own = case_begin(gen, set);
        emit_array(&own, "margins", &margins, AS_REAL);
        emit_array(&own, "terms", &terms, AS_REAL);
        function_end(gen, &own);
    }
    function_end(gen, &e);
}

void generate_conditions(Generator *gen) {
    const System *system = gen->system;
    Lowering *l = gen->l;
    Conditions *event_set = gen->event_set = lowering_add_set(l);
    Exprs holds = {0}, held = {0};
    EACH (i, system->events.count)
        PUSH(gen->cx, holds, for_free_sample(l, lower_observed(l, event_set, system->events.at[i])));
    generate_triggers(gen, lowering_add_set(l));
    EACH (i, system->signals.count)
        PUSH(gen->cx, held, lower_observed(l, lowering_add_set(l), system->signals.at[i].expr));
    generate_modes(gen);
    generate_margins(gen);
    generate_bounds(gen, &held);
    Emitter e = function_begin(gen, "events", "wide t, ConstRow y, MaskRow holds");
    emit_array(&e, "holds", &holds, AS_MASK);
    function_end(gen, &e);
    Exprs signals = in_form(gen, &held, for_sample), terms = term_sizes(gen, &signals);
    e = function_begin(gen, "signals", "wide t, ConstRow y, mask unlocked, Row signals, Row terms");
    emit_array(&e, "signals", &signals, AS_REAL);
    emit_array(&e, "terms", &terms, AS_REAL);
    function_end(gen, &e);
}
