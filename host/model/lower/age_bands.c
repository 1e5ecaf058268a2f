// The band shortcut. Where rates and weights are constant over bands of ages, a band's total changes by the fluxes
// at its edges, and the flux out is the flux in, one band's width ago, times survival: plain delay equations.
#include "model/lower/age.h"
#include <math.h>

enum { MAX_CUTS = 4 }; // the lags grow as the square of this

typedef struct {
    Exprs edges; // from zero; the last band has no end
    int first_state;
} Bands;

static Expr typical_age(const System *system, int density, int band) {
    Graph *g = system->graph;
    const Exprs *edges = &((const Bands *)system->age_scheme)[density].edges;
    if (band == edges->count - 1) return pool_age(g, &system->model->densities.at[density]);
    return times(g, plus(g, edges->at[band], edges->at[band + 1]), number(g, 0.5));
}

static Expr band_integral(System *system, Expr integral) {
    Graph *g = system->graph;
    const Bands *bands = &((const Bands *)system->age_scheme)[integral->index];
    Expr sum = number(g, 0);
    EACH (band, bands->edges.count) {
        Expr weight = system_resolve(system, at_age(g, integral->arg[0], typical_age(system, integral->index, band)));
        Expr total = leaf(g, OP_STATE, bands->first_state + band);
        sum = plus(g, sum, times(g, weight, band < bands->edges.count - 1 ? unary(g, OP_NONNEGATIVE, total) : total));
    }
    return sum;
}

bool bands_declare(System *system) {
    Graph *g = system->graph;
    const Model *model = system->model;
    Bands *all = NEW(g->cx, Bands, model->densities.count);
    EACH (d, model->densities.count) {
        Exprs cuts = {0};
        if (model->densities.at[d].plain_scheme || !density_cuts(system, d, &cuts) || cuts.count > MAX_CUTS)
            return false;
        age_sort(g, &cuts);
        PUSH(g->cx, all[d].edges, number(g, 0));
        EACH (i, cuts.count) exprs_intern(g->cx, &all[d].edges, cuts.at[i]);
    }
    EACH (d, model->densities.count) {
        const Exprs *edges = &all[d].edges;
        all[d].first_state = system->states.count;
        EACH (band, edges->count) {
            Expr total = age_sum(g, model->densities.at[d].initial, edges->at[band],
                                 band + 1 < edges->count ? edges->at[band + 1] : number(g, INFINITY));
            system_add_state(system, (SystemState){.history = total, .initial = total, .density = -1});
        }
    }
    system->age_scheme = all;
    system->integral = band_integral;
    return true;
}

static Expr decay(Graph *g, Expr exposure) { return unary(g, OP_EXP, unary(g, OP_NEGATE, exposure)); }

static Expr outflow(System *system, const Density *density, Expr inflow, Expr mortality, Expr from, Expr to) {
    Graph *g = system->graph;
    Expr width = minus(g, to, from), entered = minus(g, time_now(g), width), started = unary(g, OP_STARTED, entered);
    Expr head_start = minus(g, leaf(g, OP_PARAMETER, START_PARAMETER), entered); // of those in the band from the first
    Expr original = at_age(g, density->initial, plus(g, from, head_start)),
         born_since = system_shift(system, inflow, entered);
    if (is_constant(mortality))
        return when(g, started, times(g, decay(g, times(g, mortality, width)), born_since),
                    times(g, decay(g, times(g, mortality, minus(g, width, head_start))), original));
    // Mortality changes, so a further state carries its integral over the stay in the band.
    Expr zero = number(g, 0),
         rate = minus(g, mortality, when(g, started, system_shift(system, mortality, entered), zero));
    Expr survival =
        system_add_state(system, (SystemState){.history = number(g, 1), .initial = number(g, 1), .density = -1});
    system->states.at[survival->index].rate = unary(g, OP_NEGATE, times(g, rate, survival));
    return times(g, survival, when(g, started, born_since, original));
}

// Every integral counts, observed or not, so that observing changes nothing.
static void list_weights(System *system) {
    Graph *g = system->graph;
    Exprs integrals = model_integrals(system->model);
    EACH (i, integrals.count)
        EACH (d, system->model->densities.count)
            EACH (band, ((const Bands *)system->age_scheme)[d].edges.count) {
                Expr weight = integrals.at[i]->index == d
                                  ? at_age(g, integrals.at[i]->arg[0], typical_age(system, d, band))
                                  : number(g, 0);
                PUSH(g->cx, system->band_weights, is_constant(weight) ? unary(g, OP_ABS, weight) : number(g, 1));
            }
}

// Terms that vary are taken to add deaths.
static Expr least_mortality(Graph *g, Expr mortality) {
    if (is_constant(mortality)) return unary(g, OP_NONNEGATIVE, mortality);
    if (mortality->op == OP_ADD)
        return plus(g, least_mortality(g, mortality->arg[0]), least_mortality(g, mortality->arg[1]));
    if (mortality->op == OP_IF && is_constant(mortality->arg[0]))
        return when(g, mortality->arg[0], least_mortality(g, mortality->arg[1]), least_mortality(g, mortality->arg[2]));
    return number(g, 0);
}

void bands_complete(System *system) {
    Graph *g = system->graph;
    EACH (d, system->model->densities.count) {
        const Density *density = &system->model->densities.at[d];
        const Bands *bands = &((const Bands *)system->age_scheme)[d];
        Expr inflow = system_resolve(system, density->birth);
        EACH (band, bands->edges.count) {
            Expr mortality = system_resolve(system, at_age(g, density->mortality, typical_age(system, d, band)));
            Expr out = band + 1 < bands->edges.count ? outflow(system, density, inflow, mortality,
                                                               bands->edges.at[band], bands->edges.at[band + 1])
                                                     : number(g, 0);
            int state = bands->first_state + band;
            system->states.at[state].rate =
                minus(g, minus(g, inflow, out), times(g, mortality, leaf(g, OP_STATE, state)));
            inflow = out;
            PUSH(g->cx, system->bands,
                 (SystemBand){state, band + 1 < bands->edges.count ? least_mortality(g, mortality) : NULL});
        }
    }
    if (system->bands.count == system->model->densities.count) system->bands.count = 0; // no band has a flux out
    if (system->bands.count) list_weights(system);
}
