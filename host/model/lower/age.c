// Chooses the treatment of age.
#include "model/lower/age.h"

enum { SIGN_SAMPLES = 4 };

static void require_sound_initial(System *system, const Density *density, Expr total) {
    Graph *g = system->graph;
    PUSH(g->cx, system->requirements,
         (Requirement){is_finite(g, total), density->place,
                       format(g->cx,
                              "the initial density of '%s' has no finite total over all ages; make it fall off, or end "
                              "it as in if(age < 10, 1, 0)",
                              density->name),
                       false});
    Expr sound = at_most(g, number(g, 0), total);
    EACH (i, SIGN_SAMPLES)
        sound = binary(
            g, OP_AND, sound,
            at_most(g, number(g, 0),
                    at_age(g, density->initial, times(g, density->max_age, number(g, (i + 0.5) / SIGN_SAMPLES)))));
    PUSH(g->cx, system->requirements,
         (Requirement){sound, density->place,
                       format(g->cx, "the initial density of '%s' is negative at some ages", density->name), false});
}

void age_declare(System *system) {
    if (!system->model->densities.count) return;
    if (system->kind == SYSTEM_ANALYSIS)
        spectral_declare(system);
    else if (system->kind == SYSTEM_CLASSES || system->tangent || system->recorded || system->model->kernels.count ||
             model_sets_densities(system->model) || !bands_declare(system))
        classes_declare(system);
}

static Expr initial_of_state(Rewriter *rewriter, Expr e) {
    if (e->op != OP_STATE) return NULL;
    Expr history = ((const System *)rewriter->data)->states.at[e->index].history;
    return history ? array_at(rewriter->graph, history, e->at) : NULL;
}

void age_complete(System *system) {
    if (!system->model->densities.count) return;
    if (system->kind == SYSTEM_ANALYSIS) {
        spectral_complete(system);
        return;
    }
    if (system->age_scheme)
        bands_complete(system);
    else
        classes_complete(system);
    Rewriter at_start = {.graph = system->graph, .rule = initial_of_state, .data = system};
    EACH (i, system->model->densities.count)
        require_sound_initial(system, &system->model->densities.at[i],
                              rewrite(&at_start, system_resolve(system, density_total(system->graph, i))));
}
