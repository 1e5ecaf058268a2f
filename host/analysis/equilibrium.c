#include "analysis/equilibrium.h"
#include "support/lapack.h"
#include <math.h>
#include <string.h>

enum { MOST_HALVINGS = 24 };

struct Solver {
    EquationTapes *evaluator;
    int n;
    double *factors, *row_scale, *column_scale, *step, *next_step, *candidate, *scale;
    lapack_int *pivots;
    bool singular;
};

Solver *solver_new(Context *cx, EquationTapes *evaluator) {
    Solver *s = NEW(cx, Solver, 1);
    int n = evaluator->equations->size;
    *s = (Solver){.evaluator = evaluator,
                  .n = n,

                  .factors = NEW(cx, double, n *n),
                  .pivots = NEW(cx, lapack_int, n)};
    double **vectors[] = {&s->row_scale, &s->column_scale, &s->step, &s->next_step, &s->candidate, &s->scale};
    EACH (i, LENGTH(vectors)) *vectors[i] = NEW(cx, double, n);
    return s;
}

// Scales `count` values `stride` apart to a largest of one, and returns the factor.
static double equilibrate(double *values, int count, int stride) {
    double largest = 0;
    EACH (i, count) largest = MAX(largest, fabs(values[(ptrdiff_t)i * stride]));
    double factor = largest > 1e-300 ? 1 / largest : 1;
    EACH (i, count) values[(ptrdiff_t)i * stride] *= factor;
    return factor;
}

// Of the Jacobian less `shift` on the states' diagonal. Returns false if that is singular.
static bool factorise_shifted(Solver *s, double shift) {
    int n = s->n;
    const EquationTapes *e = s->evaluator;
    memcpy(s->factors, e->matrices, sizeof(double) * (size_t)(n * n));
    EACH (lag, e->equations->lag_count)
        EACH (i, n * n) s->factors[i] += e->matrices[(size_t)(lag + 1) * (size_t)(n * n) + (size_t)i];
    EACH (i, e->equations->states) s->factors[i * n + i] -= shift;
    EACH (i, n) s->row_scale[i] = equilibrate(s->factors + i, n, n);
    EACH (j, n) s->column_scale[j] = equilibrate(s->factors + (ptrdiff_t)j * n, n, 1);
    LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, n, n, s->factors, n, s->pivots);
    EACH (i, n)
        if (fabs(s->factors[i * n + i]) < 1e-13) return false;
    return true;
}

// A conserved total makes the Jacobian singular. A long implicit Euler step in place of Newton's then finds the
// equilibrium that has the guess's total.
static void factorise(Solver *s) {
    s->singular = !factorise_shifted(s, 0);
    double slowest = INFINITY;
    EACH (i, s->evaluator->equations->states) slowest = fmin(slowest, 1 / s->row_scale[i]);
    if (s->singular) factorise_shifted(s, 1e-6 * slowest);
}

static void solve(Solver *s, const double *right, double *solution) {
    EACH (i, s->n) solution[i] = -right[i] * s->row_scale[i];
    LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', s->n, 1, s->factors, s->n, s->pivots, solution, s->n);
    EACH (i, s->n) solution[i] *= s->column_scale[i];
}

static double scaled_norm(const Solver *s, const double *step) {
    double sum = 0;
    EACH (i, s->n) sum += step[i] / s->scale[i] * (step[i] / s->scale[i]);
    return sqrt(sum);
}

// Halves the step until the next one, by the same Jacobian, is shorter: a test that no choice of units can bend.
static bool damped_move(Solver *s, double *x, double norm) {
    EACH (halving, MOST_HALVINGS) {
        double share = ldexp(1, -halving);
        EACH (i, s->n) s->candidate[i] = x[i] + share * s->step[i];
        if (!evaluate_values(s->evaluator, s->candidate)) continue;
        if (norm > 1e-6) solve(s, s->evaluator->residual, s->next_step);
        if (norm > 1e-6 && !(scaled_norm(s, s->next_step) < (1 - share / 4) * norm)) continue;
        memcpy(x, s->candidate, sizeof(double) * (size_t)s->n);
        return true;
    }
    return false;
}

static bool is_balanced(const Solver *s, double share) {
    EACH (i, s->n)
        if (!(fabs(s->evaluator->residual[i]) <= share * s->evaluator->terms[i])) return false;
    return true;
}

// A component that is vanishing has no relative accuracy, and its equation never balances. Try it at zero.
static bool settle(Solver *s, double *x) {
    bool snapped = false;
    EACH (i, s->n) {
        bool vanishing =
            x[i] != 0 && fabs(x[i]) < 1e-7 * s->scale[i] && fabs(x[i]) <= 4 * fabs(s->step[i]) + 1e-30 * s->scale[i];
        s->candidate[i] = vanishing ? 0 : x[i];
        snapped = snapped || vanishing;
    }
    if (!snapped) return false;
    bool balanced = evaluate_values(s->evaluator, s->candidate) && is_balanced(s, 1e-13);
    if (balanced)
        memcpy(x, s->candidate, sizeof(double) * (size_t)s->n);
    else
        evaluate_values(s->evaluator, x);
    return balanced;
}

bool equilibrium_find(Solver *s, double *x, int most_iterations) {
    double largest = 0;
    EACH (i, s->n) largest = MAX(largest, fabs(x[i]));
    EACH (i, s->n) s->scale[i] = x[i] != 0 ? fabs(x[i]) : largest > 0 ? 1e-3 * largest : 1;
    if (!evaluate_values(s->evaluator, x)) return false;
    bool found = is_balanced(s, 0);
    for (int iteration = 0; !found && iteration < most_iterations; iteration++) {
        if (!evaluate_jacobians(s->evaluator, x)) return false;
        factorise(s);
        solve(s, s->evaluator->residual, s->step);
        EACH (i, s->n) s->scale[i] = MAX(s->scale[i], fabs(x[i]));
        double norm = scaled_norm(s, s->step);
        if (!isfinite(norm) || !damped_move(s, x, norm)) return false;
        // A short step alone proves nothing (it is short beside a pole too), and nor does a small rate (in a tail).
        found = norm < 1e-7 && (settle(s, x) || is_balanced(s, norm < 1e-13 ? 1e-9 : 1e-14));
    }
    return found && evaluate_jacobians(s->evaluator, x);
}

void equilibrium_drift(Solver *s, double *drift) {
    factorise(s);
    solve(s, s->evaluator->by_parameter, drift);
}

bool equilibrium_is_degenerate(Solver *s) {
    factorise(s);
    return s->singular;
}
