// The plain scheme: the kernel carries the densities in age classes, and each integral is a sum over them.
#include "model/lower/age.h"
#include <math.h>

enum { MAX_CUTS = 128 };

Expr age_with_pool(Graph *g, const Density *density, Expr e) {
    return when(g, less(g, leaf(g, OP_AGE, 0), density->max_age), e, at_age(g, e, pool_age(g, density)));
}

static Expr class_integral(System *system, Expr integral) {
    Graph *g = system->graph;
    const Density *density = &system->model->densities.at[integral->index];
    Expr weight = system_resolve(system, age_with_pool(g, density, integral->arg[0]));
    Expr history = uses_only(weight, USES_AGE)
                       ? age_sum(g, times(g, weight, density->initial), number(g, 0), number(g, INFINITY))
                       : NULL;
    return system_add_state(system, (SystemState){.integrand = times(g, weight, leaf(g, OP_DENSITY, integral->index)),
                                                  .history = history,
                                                  .initial = number(g, 0),
                                                  .density = -1});
}

void classes_declare(System *system) { system->integral = class_integral; }

// The kernel places the cuts before it knows any integral or delayed value. Error control covers the others.
static bool is_known_early(const System *system, Expr cut) {
    Exprs nodes = nodes_under(system->graph->cx, &cut, 1, NULL);
    EACH (i, nodes.count)
        if (nodes.at[i]->op == OP_INTEGRAL) return false;
    return uses_only(cut, USES_TIME | USES_STATE) && !cut->free;
}

void classes_complete(System *system) {
    Graph *g = system->graph;
    const Model *model = system->model;
    Exprs integrals = model_integrals(model);
    EACH (i, integrals.count) system_resolve(system, integrals.at[i]);
    system->oldest = model->densities.at[0].max_age;
    EACH (d, model->densities.count) system->oldest = binary(g, OP_MAX, system->oldest, model->densities.at[d].max_age);
    EACH (d, model->densities.count) {
        const Density *density = &model->densities.at[d];
        Expr mortality = system_resolve(system, age_with_pool(g, density, density->mortality)),
             loss = times(g, mortality, leaf(g, OP_DENSITY, d));
        Expr tail = age_sum(g, density->initial, system->oldest, number(g, INFINITY));
        PUSH(g->cx, system->densities,
             (SystemDensity){system_resolve(system, density->birth), loss, density->initial, tail,
                             age_sum(g, density->initial, number(g, 0), number(g, INFINITY))});
        // The deaths are an integral too, so that the width of the classes answers to the mortality.
        if (mortality->uses & USES_AGE)
            system_add_state(system, (SystemState){.integrand = loss, .initial = number(g, 0), .density = -1});
        Exprs cuts = {0};
        density_cuts(system, d, &cuts);
        PUSH(g->cx, cuts, density->max_age);
        EACH (i, cuts.count)
            if (is_known_early(system, cuts.at[i])) exprs_intern(g->cx, &system->cuts, cuts.at[i]);
        age_find_cuts(g, density->initial, &system->initial_cuts);
        if (MAX(system->cuts.count, system->initial_cuts.count) > MAX_CUTS)
            FAIL_AT(g->cx, density->place, "more age thresholds than the limit of %d", MAX_CUTS);
    }
    // The kernel has one size of list; a cut at zero cuts nothing.
    while (system->cuts.count < system->initial_cuts.count) PUSH(g->cx, system->cuts, number(g, 0));
    while (system->initial_cuts.count < system->cuts.count) PUSH(g->cx, system->initial_cuts, number(g, 0));
    age_sort(g, &system->cuts);
    age_sort(g, &system->initial_cuts);
}
