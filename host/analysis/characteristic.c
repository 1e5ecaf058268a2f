#include "analysis/characteristic.h"
#include <math.h>
#include <string.h>

enum { MOST_ITERATIONS = 60 };

Characteristic *characteristic_new(Context *cx, const EquationTapes *evaluator) {
    int n = evaluator->equations->size;
    Characteristic *c = NEW(cx, Characteristic, 1);
    *c = (Characteristic){evaluator,
                          evaluator->matrices,
                          n,
                          NEW(cx, Complex, n * n),
                          NEW(cx, Complex, n),
                          NEW(cx, Complex, n),
                          NEW(cx, Complex, n),
                          NEW(cx, lapack_int, n)};
    return c;
}

Complex inner_product(const Complex *a, const Complex *b, int n) {
    Complex sum = 0;
    EACH (i, n) sum += conj(a[i]) * b[i];
    return sum;
}

static const double *matrix_of(const Characteristic *c, int lag) {
    return c->matrices + (size_t)(lag + 1) * (size_t)(c->n * c->n);
}

// Capped, since a delayed term that feeds nothing back may be multiplied by any amount without moving a root.
static Complex delay_factor(const Characteristic *c, Complex rate, int lag) {
    Complex exponent = lag < 0 ? 0 : -rate * c->evaluator->lags[lag];
    return cexp(fmin(creal(exponent), 200) + I * cimag(exponent));
}

static void factorise(Characteristic *c, Complex rate) {
    int n = c->n;
    EACH (i, n * n) c->factors[i] = -matrix_of(c, -1)[i];
    EACH (i, c->evaluator->equations->states) c->factors[i * n + i] += rate;
    EACH (lag, c->evaluator->equations->lag_count) {
        Complex factor = delay_factor(c, rate, lag);
        EACH (i, n * n) c->factors[i] -= factor * matrix_of(c, lag)[i];
    }
    LAPACKE_zgetrf_work(LAPACK_COL_MAJOR, n, n, c->factors, n, c->pivots);
    EACH (i, n)
        if (c->factors[i * n + i] == 0) c->factors[i * n + i] = 1e-20 * (cabs(rate) + 1e-20); // exactly at a root
}

static void solve(Characteristic *c, char how, Complex *vector) {
    LAPACKE_zgetrs_work(LAPACK_COL_MAJOR, how, c->n, 1, c->factors, c->n, c->pivots, vector, c->n);
}

void characteristic_solve(Characteristic *c, Complex rate, Complex *vector) {
    factorise(c, rate);
    solve(c, 'N', vector);
}

// The matrix's derivative in the rate, times the right vector, into scratch.
static void apply_slope(Characteristic *c, Complex rate) {
    EACH (i, c->n) c->scratch[i] = i < c->evaluator->equations->states ? c->right[i] : 0;
    EACH (lag, c->evaluator->equations->lag_count) {
        Complex factor = c->evaluator->lags[lag] * delay_factor(c, rate, lag);
        EACH (j, c->n)
            EACH (i, c->n) c->scratch[i] += matrix_of(c, lag)[j * c->n + i] * (factor * c->right[j]);
    }
}

static void normalise(Complex *to, const Complex *from, int n) {
    double largest = 0;
    EACH (i, n) largest = fmax(largest, fabs(creal(from[i])) + fabs(cimag(from[i])));
    EACH (i, n) to[i] = from[i] / largest;
}

static void find_null_vector(Characteristic *c, char how, Complex *vector) {
    EACH (i, c->n) vector[i] = 0.5 + fmod((i + 1) * M_SQRT2, 1);
    EACH (pass, 2) {
        solve(c, how, vector);
        normalise(vector, vector, c->n);
    }
}

static void find_left_vector(Characteristic *c, Complex root) {
    find_null_vector(c, 'C', c->left);
    apply_slope(c, root);
    Complex overlap = conj(inner_product(c->left, c->scratch, c->n));
    EACH (i, c->n) c->left[i] /= overlap;
}

void characteristic_null_vectors(Characteristic *c, Complex root) {
    factorise(c, root);
    find_null_vector(c, 'N', c->right);
    find_left_vector(c, root);
}

// How far rounding in the matrix can move the root.
static double root_noise(const Characteristic *c, Complex root) {
    double noise = 0;
    for (int lag = -1; lag < c->evaluator->equations->lag_count; lag++) {
        double factor = cabs(delay_factor(c, root, lag));
        EACH (j, c->n)
            EACH (i, c->n)
                if (matrix_of(c, lag)[j * c->n + i] != 0)
                    noise += factor * fabs(matrix_of(c, lag)[j * c->n + i]) * cabs(c->left[i] * c->right[j]);
    }
    return 4e-16 * noise;
}

bool characteristic_polish(Characteristic *c, Complex *root) {
    double size = INFINITY, before = INFINITY, scale = 0;
    EACH (i, c->evaluator->equations->states) scale = fmax(scale, fabs(matrix_of(c, -1)[i * c->n + i]));
    EACH (iteration, MOST_ITERATIONS) {
        factorise(c, *root);
        if (!iteration) find_null_vector(c, 'N', c->right);
        apply_slope(c, *root);
        solve(c, 'N', c->scratch);
        Complex step = inner_product(c->right, c->right, c->n) / inner_product(c->right, c->scratch, c->n);
        size = cabs(step);
        if (!isfinite(size)) return false;
        normalise(c->right, c->scratch, c->n);
        *root -= step;
        if (size <= 1e-11 * cabs(*root) || size <= 1e-18 * scale ||
            (size >= before && size < 1e-7 * (cabs(*root) + 1e-3 * scale)))
            break;
        before = size;
    }
    if (size > 1e-7 * (cabs(*root) + 1e-3 * scale)) return false;
    find_left_vector(c, *root);
    // A root within rounding of an axis is on it: a conserved total must not flicker between stable and unstable.
    double noise = fmin(8 * root_noise(c, *root), 1e-12 * scale) + fmin(2 * size, 1e-14 * scale);
    *root = (fabs(creal(*root)) > noise ? creal(*root) : 0) +
            I * (fabs(cimag(*root)) > noise + 1e-12 * cabs(*root) ? cimag(*root) : 0);
    return true;
}
