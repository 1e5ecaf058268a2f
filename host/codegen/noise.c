// The functions that say how much noise moves each value between the ends of a step.
#include "model/lower/noise.h"
#include "codegen/generator.h"

static void generate_variances(Generator *gen, Rewriter *direction) {
    Graph *g = gen->g;
    const System *system = gen->system;
    Exprs variances = {0};
    EACH (i, gen->by_slot.count + system->signals.count) {
        int state = i < gen->by_slot.count ? gen->by_slot.at[i] : -1;
        Expr whole = state < 0 ? system->signals.at[i - gen->by_slot.count].expr
                               : whole_variable(g, OP_STATE, state, system->states.at[state].initial),
             shock = array_element(derive(direction, whole)), variance = shock_covariance(g, shock, shock);
        PUSH(gen->cx, variances, unheld_sample(gen->l, array_like(g, whole, variance)));
        int kind = is_number(variance, 0)           ? SHAKEN_NOT
                   : variance->uses & USES_SOLUTION ? SHAKEN_BY_SIZE
                                                    : SHAKEN_EVENLY;
        EACH (k, array_size(g, whole)) PUSH(gen->cx, gen->shaken, kind);
    }
    Emitter e = function_begin(gen, "variances", "wide t, ConstRow y, Row variances");
    emit_array(&e, "variances", &variances, AS_REAL);
    function_end(gen, &e);
}

// Twice the place of the one state that a margin reads, plus 1 if it shrinks as that falls. -1 if there is none such.
static Expr excursion_of(Generator *gen, Expr margin) {
    Graph *g = gen->g;
    Exprs nodes = nodes_under(gen->cx, &margin, 1, is_constant);
    Expr state = NULL, none = number(g, -1);
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        if (e->op == OP_UNKNOWN || is_reduction(e) || (e->op == OP_STATE && state)) return none;
        state = e->op == OP_STATE ? e : state;
    }
    if (!state) return none;
    Expr place = plus(g, state->at ? state->at : number(g, 0), number(g, gen->tables.slot_of[state->index]));
    return plus(g, plus(g, place, place), less(g, number(g, 0), derivative(g, margin, state)));
}

// The same array over indices that no state has.
static Expr apart_from_states(Generator *gen, Expr array) {
    Graph *g = gen->g;
    Indices taken = 0;
    EACH (i, gen->rates.count) taken |= array_position(gen->rates.at[i]) ? gen->rates.at[i]->at->free : 0;
    if (!array_position(array)) return array;
    Expr index = graph_index(g, array_size(g, array), false, taken);
    return array_of(g, array_at(g, array, index), index);
}

static void generate_pulls(Generator *gen, Rewriter *direction, const Exprs *margins) {
    Graph *g = gen->g;
    Emitter e = function_begin(gen, "event_pulls", "int which, wide t, ConstRow y, Row pulls");
    for (int i = 0, first = 0; i < margins->count; first += array_size(g, margins->at[i++])) {
        Expr margin = apart_from_states(gen, margins->at[i]), shock = array_element(derive(direction, margin));
        Exprs pulls = {0};
        EACH (k, gen->by_slot.count) {
            Expr state = whole_variable(g, OP_STATE, gen->by_slot.at[k], gen->rates.at[k]),
                 pull = shock_covariance(g, array_element(derive(direction, state)), shock);
            PUSH(gen->cx, pulls, unheld_sample(gen->l, array_like(g, state, pull)));
        }
        Emitter own = element_case_begin(gen, first, margin);
        emit_array(&own, "pulls", &pulls, AS_REAL);
        function_end(gen, &own);
    }
    function_end(gen, &e);
}

static void generate_event_variances(Generator *gen, Rewriter *direction) {
    Graph *g = gen->g;
    Exprs margins = in_form(gen, &gen->event_set->margins, for_held_sample), variances = {0}, excursions = {0};
    EACH (i, margins.count) {
        Expr margin = margins.at[i], shock = array_element(derive(direction, margin));
        PUSH(gen->cx, variances, unheld_sample(gen->l, array_like(g, margin, shock_covariance(g, shock, shock))));
        PUSH(gen->cx, excursions, array_like(g, margin, excursion_of(gen, array_element(margin))));
    }
    Emitter e = function_begin(gen, "event_variances", "wide t, ConstRow y, Row variances, Row excursions");
    emit_array(&e, "variances", &variances, AS_REAL);
    emit_array(&e, "excursions", &excursions, AS_REAL);
    function_end(gen, &e);
    generate_pulls(gen, direction, &margins);
}

void generate_noise(Generator *gen) {
    if (!gen->system->model->noises.count) return;
    Rewriter *direction = shock_direction(gen->system);
    generate_variances(gen, direction);
    generate_event_variances(gen, direction);
}
