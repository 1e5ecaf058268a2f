// Age for stability analysis: in each band between thresholds the density is one polynomial, carried at Gauss nodes
// by the upwind Galerkin method. Its error falls faster than any power of the nodes, and unlike the band shortcut
// it adds no roots that the model lacks.
#include "model/lower/age.h"
#include <math.h>

typedef struct {
    Exprs ages, shares; // of each node, the pool last
    Exprs widths;       // of each band
    int first_state;
} Nodes;

typedef struct {
    double *place, *weight, *barycentric;
    Nodes *of;
} Spectral;

// On [0, 1], by Newton's method on the Legendre polynomial.
static void gauss_rule(const Spectral *s, int n) {
    EACH (i, n) {
        double x = -cos(M_PI * (i + 0.75) / (n + 0.5)), slope = 1;
        EACH (iteration, 8) {
            double p = x, before = 1;
            for (int k = 2; k <= n; k++) {
                double next = ((2 * k - 1) * x * p - (k - 1) * before) / k;
                before = p;
                p = next;
            }
            slope = n * (x * p - before) / (x * x - 1);
            x -= p / slope;
        }
        s->place[i] = (1 + x) / 2;
        s->weight[i] = 1 / ((1 - x * x) * slope * slope);
        s->barycentric[i] = (i % 2 ? -1 : 1) * sqrt((1 - x * x) * s->weight[i]);
    }
}

static double basis_at(const Spectral *s, int n, int q, double x) {
    double sum = 0;
    EACH (r, n) sum += s->barycentric[r] / (x - s->place[r]);
    return s->barycentric[q] / (x - s->place[q]) / sum;
}

static double basis_slope_at_node(const Spectral *s, int n, int q, int node) {
    if (q != node) return s->barycentric[q] / s->barycentric[node] / (s->place[node] - s->place[q]);
    double sum = 0;
    EACH (r, n) sum -= r == q ? 0 : basis_slope_at_node(s, n, r, node);
    return sum;
}

static Expr spectral_integral(System *system, Expr integral) {
    Graph *g = system->graph;
    const Nodes *nodes = &((const Spectral *)system->age_scheme)->of[integral->index];
    Expr sum = number(g, 0);
    EACH (i, nodes->ages.count) {
        Expr weight = system_resolve(system, at_age(g, integral->arg[0], nodes->ages.at[i]));
        sum = plus(g, sum, times(g, times(g, weight, nodes->shares.at[i]), leaf(g, OP_STATE, nodes->first_state + i)));
    }
    return sum;
}

static void place_nodes(System *system, const Spectral *s, int d) {
    Graph *g = system->graph;
    const Density *density = &system->model->densities.at[d];
    Nodes *nodes = &s->of[d];
    Exprs cuts = {0}, edges = {0};
    density_cuts(system, d, &cuts);
    EACH (i, cuts.count) {
        if (!is_constant(cuts.at[i]))
            FAIL_AT(g->cx, density->place, "cannot analyse '%s': one of its age thresholds changes during the run",
                    density->name);
        if (cuts.at[i] != density->max_age) PUSH(g->cx, edges, cuts.at[i]);
    }
    age_sort(g, &edges);
    PUSH(g->cx, edges, density->max_age);
    EACH (band, edges.count) {
        Expr from = band ? edges.at[band - 1] : number(g, 0), width = minus(g, edges.at[band], from);
        width = band || edges.count > 1 ? binary(g, OP_MAX, width, times(g, density->max_age, number(g, 1e-9)))
                                        : width; // thresholds may meet
        PUSH(g->cx, nodes->widths, width);
        EACH (q, system->spectral_nodes) {
            PUSH(g->cx, nodes->ages, plus(g, from, times(g, width, number(g, s->place[q]))));
            PUSH(g->cx, nodes->shares, times(g, width, number(g, s->weight[q])));
        }
    }
    PUSH(g->cx, nodes->ages, pool_age(g, density));
    PUSH(g->cx, nodes->shares, number(g, 1));
}

void spectral_declare(System *system) {
    Graph *g = system->graph;
    int n = system->spectral_nodes;
    Spectral *s = NEW(g->cx, Spectral, 1);
    *s = (Spectral){NEW(g->cx, double, n), NEW(g->cx, double, n), NEW(g->cx, double, n),
                    NEW(g->cx, Nodes, system->model->densities.count)};
    gauss_rule(s, n);
    EACH (d, system->model->densities.count) {
        const Density *density = &system->model->densities.at[d];
        Nodes *nodes = &s->of[d];
        place_nodes(system, s, d);
        nodes->first_state = system->states.count;
        Expr total = density->guess ? density->guess : age_sum(g, density->initial, number(g, 0), number(g, INFINITY));
        EACH (i, nodes->ages.count) {
            Expr even =
                over(g, total, i == nodes->ages.count - 1 ? number(g, 2) : times(g, number(g, 2), density->max_age));
            system_add_state(
                system, (SystemState){.history = even, .initial = even, .density = d, .share = nodes->shares.at[i]});
        }
    }
    system->age_scheme = s;
    system->integral = spectral_integral;
}

// Sets one band's rates without deaths, and returns the flux out of it.
static Expr transport(System *system, int first, Expr width, Expr inflow) {
    Graph *g = system->graph;
    const Spectral *s = system->age_scheme;
    int n = system->spectral_nodes;
    Expr outflow = number(g, 0), jump = inflow;
    EACH (r, n) {
        outflow = plus(g, outflow, times(g, number(g, basis_at(s, n, r, 1)), leaf(g, OP_STATE, first + r)));
        jump = minus(g, jump, times(g, number(g, basis_at(s, n, r, 0)), leaf(g, OP_STATE, first + r)));
    }
    EACH (q, n) {
        Expr rate = times(g, number(g, basis_at(s, n, q, 0) / s->weight[q]), jump);
        EACH (r, n)
            rate = minus(g, rate, times(g, number(g, basis_slope_at_node(s, n, r, q)), leaf(g, OP_STATE, first + r)));
        system->states.at[first + q].rate = over(g, rate, width);
    }
    return outflow;
}

void spectral_complete(System *system) {
    Graph *g = system->graph;
    EACH (d, system->model->densities.count) {
        const Density *density = &system->model->densities.at[d];
        const Nodes *nodes = &((const Spectral *)system->age_scheme)->of[d];
        int pool = nodes->ages.count - 1;
        Expr flux = system_resolve(system, density->birth), exposure = number(g, 0);
        EACH (band, nodes->widths.count)
            flux = transport(system, nodes->first_state + band * system->spectral_nodes, nodes->widths.at[band], flux);
        system->states.at[nodes->first_state + pool].rate = flux;
        EACH (i, pool + 1) {
            Expr mortality = system_resolve(system, at_age(g, density->mortality, nodes->ages.at[i]));
            SystemState *state = &system->states.at[nodes->first_state + i];
            state->rate = minus(g, state->rate, times(g, mortality, leaf(g, OP_STATE, nodes->first_state + i)));
            exposure = i < pool ? plus(g, exposure, times(g, mortality, nodes->shares.at[i])) : exposure;
            Expr survival = unary(g, OP_EXP, unary(g, OP_NEGATE, exposure));
            state->profile = i < pool ? survival : over(g, survival, mortality);
        }
    }
}
