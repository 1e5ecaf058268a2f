// The ages at which a model's rates and weights change, and integrals over age that respect them.
#include "model/lower/age.h"

static bool is_ageless(Expr e) { return !(e->uses & USES_AGE); }

// The age at which `gap` is zero, if it is a straight line in age.
static Expr zero_of(Graph *g, Expr gap) {
    Expr age = leaf(g, OP_AGE, 0), slope = derivative(g, gap, age);
    Exprs nodes = nodes_under(g->cx, &gap, 1, is_ageless);
    EACH (i, nodes.count)
        if (!is_ageless(nodes.at[i]) && (nodes.at[i]->boolean || nodes.at[i]->op == OP_FLOOR)) return NULL;
    if (!is_ageless(slope) || is_number(slope, 0)) return NULL;
    Expr at_birth = at_age(g, gap, number(g, 0));
    return is_number(slope, -1) ? at_birth : over(g, unary(g, OP_NEGATE, at_birth), slope);
}

bool age_find_cuts(Graph *g, Expr e, Exprs *cuts) {
    Exprs nodes = nodes_under(g->cx, &e, 1, is_ageless);
    Rewriter without_steps = {.graph = g};
    EACH (i, nodes.count) {
        Expr node = nodes.at[i];
        bool step = node->op == OP_LESS || node->op == OP_LESS_EQUAL;
        if (is_ageless(node) || !(step || node->op == OP_MIN || node->op == OP_MAX || node->op == OP_ABS)) continue;
        Expr cut = zero_of(g, node->arg[1] ? minus(g, node->arg[0], node->arg[1]) : node->arg[0]);
        if (!cut) continue;
        if (cut->op != OP_NUMBER || cut->value > 0) exprs_intern(g->cx, cuts, cut);
        if (step && is_constant(cut)) rewrite_as(&without_steps, node, leaf(g, OP_UNLOCKED, 0));
    }
    return is_ageless(rewrite(&without_steps, e));
}

void age_find_knots(Graph *g, Expr e, Exprs *cuts) {
    Exprs nodes = nodes_under(g->cx, &e, 1, is_ageless);
    EACH (i, nodes.count)
        EACH (k, nodes.at[i]->op == OP_PLACE && !is_ageless(nodes.at[i]) ? (int)g->tables.at[nodes.at[i]->index] : 0) {
            Expr cut = zero_of(g, minus(g, nodes.at[i]->arg[0], number(g, g->tables.at[nodes.at[i]->index + 1 + k])));
            if (cut) exprs_intern(g->cx, cuts, cut);
        }
}

void age_sort(Graph *g, Exprs *ages) {
    EACH (i, ages->count)
        for (int j = i; j > 0; j--) {
            Expr a = ages->at[j - 1], b = ages->at[j];
            ages->at[j - 1] = binary(g, OP_MIN, a, b);
            ages->at[j] = binary(g, OP_MAX, a, b);
        }
}

Expr age_sum(Graph *g, Expr profile, Expr from, Expr to) {
    if (is_number(profile, 0)) return profile;
    Exprs cuts = {0};
    age_find_cuts(g, profile, &cuts);
    age_sort(g, &cuts);
    Expr sum = number(g, 0);
    EACH (i, cuts.count + 1) {
        Expr next = i < cuts.count ? binary(g, OP_MIN, binary(g, OP_MAX, cuts.at[i], from), to) : to;
        sum = plus(g, sum, graph_node(g, OP_AGE_SUM, 0, profile, from, next));
        from = next;
    }
    return sum;
}

Expr at_age(Graph *g, Expr e, Expr age) { return substitute(g, e, leaf(g, OP_AGE, 0), age); }

Expr pool_age(Graph *g, const Density *density) { return times(g, density->max_age, number(g, 1 + 1e-12)); }

Exprs model_integrals(const Model *model) {
    Context *cx = model->graph->cx;
    Exprs roots = {0}, integrals = {0};
    EACH (i, model->densities.count) {
        PUSH(cx, roots, density_total(model->graph, i));
        PUSH(cx, roots, model->densities.at[i].mortality);
        PUSH(cx, roots, model->densities.at[i].birth);
    }
    Exprs others = model_expressions(model);
    EACH (i, others.count) PUSH(cx, roots, others.at[i]);
    Exprs nodes = nodes_under(cx, roots.at, roots.count, NULL);
    EACH (i, nodes.count)
        if (nodes.at[i]->op == OP_INTEGRAL) PUSH(cx, integrals, nodes.at[i]);
    return integrals;
}

bool density_cuts(const System *system, int density, Exprs *cuts) {
    Graph *g = system->graph;
    const Density *d = &system->model->densities.at[density];
    Exprs integrals = model_integrals(system->model);
    bool stepwise = age_find_cuts(g, d->mortality, cuts);
    EACH (i, integrals.count)
        if (integrals.at[i]->index == density) stepwise = age_find_cuts(g, integrals.at[i]->arg[0], cuts) && stepwise;
    EACH (i, system->model->jumps.count) {
        const Assignments *set = &system->model->jumps.at[i].densities;
        EACH (k, set->count)
            if (set->at[k].target == density) age_find_cuts(g, plus(g, set->at[k].value, set->at[k].added), cuts);
    }
    EACH (i, cuts->count)
        if (cuts->at[i] != d->max_age)
            cuts->at[i] = binary(g, OP_MIN, binary(g, OP_MAX, cuts->at[i], number(g, 0)), d->max_age);
    return stepwise;
}
