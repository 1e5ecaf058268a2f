#include "analysis/equilibrium.h"
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum { MOST_HALVINGS = 24 };

struct Solver {
    Evaluator *evaluator;
    int n, work_size;
    double *jacobian, *factors, *row_scale, *column_scale, *step, *next_step, *trial, *scale, *work;
    lapack_int *pivots;
    bool singular;
};

Solver *solver_new(Context *cx, Evaluator *evaluator) {
    Solver *s = NEW(cx, Solver, 1);
    int n = evaluator->equations->size;
    *s = (Solver){.evaluator = evaluator,
                  .n = n,
                  .work_size = 80 * (n + 1),
                  .jacobian = NEW(cx, double, n *n),
                  .factors = NEW(cx, double, n *n),
                  .pivots = NEW(cx, lapack_int, n)};
    double **vectors[] = {&s->row_scale, &s->column_scale, &s->step, &s->next_step, &s->trial, &s->scale};
    EACH (i, LENGTH(vectors)) *vectors[i] = NEW(cx, double, n);
    s->work = NEW(cx, double, s->work_size);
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

static void factorise(Solver *s) {
    int n = s->n;
    const Evaluator *e = s->evaluator;
    memcpy(s->jacobian, e->matrices, sizeof(double) * (size_t)(n * n));
    EACH (lag, e->equations->lag_count)
        EACH (i, n * n) s->jacobian[i] += e->matrices[(size_t)(lag + 1) * (size_t)(n * n) + (size_t)i];
    EACH (i, n) s->row_scale[i] = equilibrate(s->jacobian + i, n, n);
    EACH (j, n) s->column_scale[j] = equilibrate(s->jacobian + (ptrdiff_t)j * n, n, 1);
    memcpy(s->factors, s->jacobian, sizeof(double) * (size_t)(n * n));
    LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, n, n, s->factors, n, s->pivots);
    s->singular = false;
    EACH (i, n) s->singular = s->singular || fabs(s->factors[i * n + i]) < 1e-13;
}

// Where a conserved total makes the Jacobian singular, this is the shortest solution.
static void solve(Solver *s, const double *right, double *solution) {
    int n = s->n;
    EACH (i, n) solution[i] = -right[i] * s->row_scale[i];
    if (s->singular) {
        lapack_int rank = 0;
        memcpy(s->factors, s->jacobian, sizeof(double) * (size_t)(n * n));
        EACH (i, n) s->pivots[i] = 0;
        LAPACKE_dgelsy_work(LAPACK_COL_MAJOR, n, n, 1, s->factors, n, solution, n, s->pivots, 1e-12, &rank, s->work,
                            s->work_size);
    } else {
        LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', n, 1, s->factors, n, s->pivots, solution, n);
    }
    EACH (i, n) solution[i] *= s->column_scale[i];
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
        EACH (i, s->n) s->trial[i] = x[i] + share * s->step[i];
        if (!evaluate_values(s->evaluator, s->trial)) continue;
        if (norm > 1e-6) solve(s, s->evaluator->residual, s->next_step);
        if (norm > 1e-6 && !(scaled_norm(s, s->next_step) < (1 - share / 4) * norm)) continue;
        memcpy(x, s->trial, sizeof(double) * (size_t)s->n);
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
        s->trial[i] = vanishing ? 0 : x[i];
        snapped = snapped || vanishing;
    }
    if (!snapped) return false;
    bool balanced = evaluate_values(s->evaluator, s->trial) && is_balanced(s, 1e-13);
    if (balanced)
        memcpy(x, s->trial, sizeof(double) * (size_t)s->n);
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
