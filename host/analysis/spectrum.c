#include "analysis/spectrum.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum {
    SPARE_NODES = 6,
    LARGEST_EXTRA_ORDER = 900,
    CHEAP_NODES = 40,
    LARGEST_PRUNED = 256,
    MOST_CANDIDATES = 40,
    MOST_SHIFTS = 6
};
static const double NODES_PER_RADIAN = 0.6;

struct Spectrum {
    Context *cx;
    Characteristic *characteristic;
    const EquationTapes *evaluator;
    int n, states, lag_count; // n: the states, then any algebraic variables whose past is read
    int *kept;                // which variables those are
    double *reduced;          // the Jacobians without the other algebraic variables
    double *closed;           // the evaluator's Jacobians without the terms on no feedback loop
    double *coupling, *test;  // n by n
    bool *reaches;
    double longest;
    int *delayed, delayed_count; // the states whose past matters
    int room;                    // the order that the following can hold
    double *generator, *real_parts, *imaginary_parts, *work, *nodes;
    Complex *candidates;
};

Spectrum *spectrum_new(Context *cx, Characteristic *characteristic) {
    const Equations *q = characteristic->evaluator->equations;
    Spectrum *s = NEW(cx, Spectrum, 1);
    size_t full = (size_t)q->size * (size_t)q->size;
    *s = (Spectrum){.cx = cx,
                    .characteristic = characteristic,
                    .evaluator = characteristic->evaluator,
                    .states = q->states,
                    .kept = NEW(cx, int, q->size),
                    .lag_count = q->lag_count,
                    .reduced = NEW(cx, double, full *(size_t)(q->lag_count + 1)),
                    .closed = NEW(cx, double, full *(size_t)(q->lag_count + 1)),
                    .coupling = NEW(cx, double, full),
                    .test = NEW(cx, double, full),
                    .reaches = NEW(cx, bool, full),
                    .delayed = NEW(cx, int, q->size)};
    return s;
}

static double *matrix(const Spectrum *s, int lag) { return s->reduced + (size_t)(lag + 1) * (size_t)(s->n * s->n); }

static void list_kept(Spectrum *s) {
    int size = s->evaluator->equations->size;
    s->n = 0;
    EACH (j, size) {
        bool is_kept = j < s->states;
        for (int lag = 0; !is_kept && lag < s->lag_count; lag++)
            EACH (i, size)
                is_kept =
                    is_kept ||
                    s->evaluator->matrices[((size_t)(lag + 1) * (size_t)size + (size_t)j) * (size_t)size + (size_t)i] !=
                        0;
        if (is_kept) s->kept[s->n++] = j;
    }
}

// Eliminates the algebraic variables' present values, and returns the determinant of their block.
static double reduce(Spectrum *s) {
    const double *all = s->evaluator->matrices;
    list_kept(s);
    int n = s->states, size = s->evaluator->equations->size, m = size - n;
    lapack_int *pivots = s->characteristic->pivots;
    double *block = s->coupling, *solved = s->test, determinant = 1;
    EACH (j, m)
        EACH (i, m) block[j * m + i] = all[(n + j) * size + n + i];
    if (m) LAPACKE_dgetrf_work(LAPACK_COL_MAJOR, m, m, block, m, pivots);
    EACH (i, m) determinant *= pivots[i] == i + 1 ? block[i * m + i] : -block[i * m + i];
    for (int lag = -1; lag < s->lag_count && determinant != 0; lag++) {
        const double *a = all + (size_t)(lag + 1) * (size_t)(size * size);
        EACH (j, s->n)
            EACH (i, m) solved[j * m + i] = a[s->kept[j] * size + n + i];
        if (m) LAPACKE_dgetrs_work(LAPACK_COL_MAJOR, 'N', m, s->n, block, m, pivots, solved, m);
        EACH (j, s->n)
            EACH (i, s->n) {
                double value = i < n ? a[s->kept[j] * size + i] : -solved[j * m + s->kept[i] - n];
                EACH (k, i < n ? m : 0) value -= all[(n + k) * size + i] * solved[j * m + k];
                matrix(s, lag)[j * s->n + i] = lag < 0 && j >= n ? -(i == j) : value;
            }
    }
    return determinant;
}

// A term on no feedback loop is not in the determinant, but with a long lag it would swamp the search.
static void drop_open_paths(Spectrum *s) {
    int n = s->n, size = s->evaluator->equations->size;
    memcpy(s->closed, s->evaluator->matrices, sizeof(double) * (size_t)(size * size) * (size_t)(s->lag_count + 1));
    if (n > LARGEST_PRUNED || n > s->states || !s->lag_count) return;
    EACH (i, n * n) {
        s->reaches[i] = false;
        for (int lag = -1; lag < s->lag_count; lag++) s->reaches[i] |= matrix(s, lag)[i] != 0;
    }
    EACH (k, n)
        EACH (j, n)
            if (s->reaches[j * n + k])
                EACH (i, n) s->reaches[j * n + i] |= s->reaches[k * n + i];
    EACH (j, n)
        EACH (i, n)
            if (i != j && !s->reaches[i * n + j])
                EACH (lag, s->lag_count + 1)
                    matrix(s, lag - 1)[j * n + i] =
                        s->closed[((size_t)lag * (size_t)size + (size_t)j) * (size_t)size + (size_t)i] = 0;
}

static int list_delayed(Spectrum *s, int along, int across) {
    s->delayed_count = 0;
    EACH (j, s->n) {
        bool used = false;
        EACH (lag, s->lag_count)
            EACH (i, s->n) used = used || matrix(s, lag)[j * along + i * across] != 0;
        if (used) s->delayed[s->delayed_count++] = j;
    }
    return s->delayed_count;
}

// Lags too short to matter join the present. The transpose has the same roots, and may have fewer delayed states.
static void arrange(Spectrum *s) {
    int n = s->n;
    double speed = 0;
    EACH (i, n * n * (s->lag_count + 1)) speed = fmax(speed, fabs(s->reduced[i]));
    s->longest = 0;
    EACH (lag, s->lag_count) {
        bool negligible = s->evaluator->lags[lag] * speed < 1e-6;
        EACH (i, n * n)
            if (matrix(s, lag)[i] != 0) {
                if (!negligible) s->longest = fmax(s->longest, s->evaluator->lags[lag]);
                matrix(s, -1)[i] += negligible ? matrix(s, lag)[i] : 0;
                matrix(s, lag)[i] *= !negligible;
            }
    }
    int rows = list_delayed(s, 1, n);
    if (list_delayed(s, n, 1) <= rows) return;
    for (int lag = -1; lag < s->lag_count; lag++)
        EACH (j, n)
            EACH (i, j) {
                double upper = matrix(s, lag)[j * n + i];
                matrix(s, lag)[j * n + i] = matrix(s, lag)[i * n + j];
                matrix(s, lag)[i * n + j] = upper;
            }
    list_delayed(s, n, 1);
}

// For a matrix with no positive entry off its diagonal: true if its pivots are all positive, and so it dominates.
static bool has_positive_pivots(double *a, int n) {
    EACH (k, n) {
        if (!(a[k * n + k] > 0)) return false;
        for (int j = k + 1; j < n; j++)
            if (a[j * n + k] != 0)
                for (int i = k + 1; i < n; i++) a[j * n + i] -= a[k * n + i] * a[j * n + k] / a[k * n + k];
    }
    return true;
}

static void add_delayed_sizes(Spectrum *s, double shift) {
    EACH (i, s->n * s->n) s->coupling[i] = 0;
    EACH (lag, s->lag_count) {
        double factor = exp(-shift * s->evaluator->lags[lag]);
        EACH (i, s->n * s->n) s->coupling[i] += matrix(s, lag)[i] != 0 ? factor * fabs(matrix(s, lag)[i]) : 0;
    }
}

// True if diagonal dominance rules out a root right of `shift` above this frequency.
static bool is_beyond_all_roots(Spectrum *s, double shift, double frequency) {
    int n = s->n;
    EACH (j, n)
        EACH (i, n) {
            double now = matrix(s, -1)[j * n + i];
            s->test[j * n + i] = (i != j          ? -fabs(now)
                                  : i < s->states ? hypot(frequency, fmax(shift - now, 0))
                                                  : fabs(now)) -
                                 s->coupling[j * n + i];
        }
    return has_positive_pivots(s->test, n);
}

// True if the gain around the delayed loops is under a half at this rate.
static bool is_weakly_delayed(Spectrum *s, Complex rate, Complex *response) {
    int n = s->n, count = s->delayed_count;
    Complex *factors = s->characteristic->factors;
    EACH (j, n)
        EACH (i, n) {
            factors[j * n + i] = (i == j && i < s->states ? rate : 0) - matrix(s, -1)[j * n + i];
            response[j * n + i] = i == j;
        }
    if (LAPACKE_zgesv_work(LAPACK_COL_MAJOR, n, n, factors, n, s->characteristic->pivots, response, n)) return false;
    EACH (j, count)
        EACH (i, count) {
            s->test[j * count + i] = i == j ? 0.5 : 0;
            EACH (lag, s->lag_count) {
                Complex gain = 0;
                EACH (k, n) gain += response[k * n + s->delayed[i]] * matrix(s, lag)[s->delayed[j] * n + k];
                if (gain != 0) s->test[j * count + i] -= cabs(gain) * exp(-creal(rate) * s->evaluator->lags[lag]);
            }
        }
    return has_positive_pivots(s->test, count);
}

// The highest frequency that the nodes must resolve. Dominance is quick but cautious about fast undelayed parts.
static double bandwidth(Spectrum *s, double shift) {
    double node = 1 / (NODES_PER_RADIAN * s->longest), frequency = node;
    add_delayed_sizes(s, shift);
    while (frequency < 1e9 * node && !is_beyond_all_roots(s, shift, frequency))
        frequency = fmax(frequency + node, 1.15 * frequency);
    if (frequency <= CHEAP_NODES * node) return frequency;
    const Resource *mark = s->cx->newest;
    Complex *response = NEW(s->cx, Complex, s->n * s->n);
    while (frequency > CHEAP_NODES * node && is_weakly_delayed(s, shift + I * frequency / 1.1, response))
        frequency /= 1.1;
    context_release(s->cx, mark);
    return frequency;
}

static void make_room(Spectrum *s, int order) {
    if (order <= s->room) return;
    s->room = order + order / 2;
    s->generator = NEW(s->cx, double, s->room * s->room);
    s->work = NEW(s->cx, double, 64 * s->room);
    s->real_parts = NEW(s->cx, double, s->room);
    s->imaginary_parts = NEW(s->cx, double, s->room);
    s->nodes = NEW(s->cx, double, s->room + 1);
    s->candidates = NEW(s->cx, Complex, s->room);
}

static double node_weight(int node, int last) { return (node % 2 ? -1 : 1) * (node == 0 || node == last ? 0.5 : 1); }

// The unknowns are the states now, then each delayed state at nodes 1 to `last`.
static int unknown_at(const Spectrum *s, int delayed, int node, int last) {
    return node ? s->n + delayed * last + node - 1 : s->delayed[delayed];
}

static void add_delayed_terms(Spectrum *s, int lag, double shift, int last, int order) {
    double time = -s->evaluator->lags[lag] * (1 - 1e-15), sum = 0, factor = exp(shift * time);
    if (!(time < 0) || time < -s->longest) return;
    EACH (node, last + 1) sum += node_weight(node, last) / (time - s->nodes[node]);
    EACH (node, last + 1)
        EACH (d, s->delayed_count)
            EACH (i, s->n)
                s->generator[unknown_at(s, d, node, last) * order + i] +=
                    factor * matrix(s, lag)[s->delayed[d] * s->n + i] * node_weight(node, last) /
                    (time - s->nodes[node]) / sum;
}

static int by_falling_real_part(const void *a, const void *b) {
    double first = creal(*(const Complex *)a), second = creal(*(const Complex *)b);
    return (first < second) - (first > second);
}

// Uses a row that says zero, and no derivative, to take its unknown out of the others. It leaves a root far to the
// left.
static void eliminate(double *a, int order, int unknown) {
    double *own = a + (ptrdiff_t)unknown * order;
    EACH (j, order) {
        double *column = a + (ptrdiff_t)j * order, factor = column[unknown] / own[unknown];
        if (j == unknown) continue;
        EACH (i, factor != 0 ? order : 0) column[i] -= factor * own[i];
        column[unknown] = 0;
    }
    EACH (i, order) own[i] = i == unknown ? -1e30 : 0;
}

// Collocation is accurate near the imaginary axis, so the equation is shifted to put that at `shift`.
static int find_candidates(Spectrum *s, double shift, int last) {
    int n = s->n, order = n + s->delayed_count * last, count = 0;
    make_room(s, order);
    memset(s->generator, 0, sizeof(double) * (size_t)(order * order));
    EACH (j, n)
        EACH (i, n) s->generator[j * order + i] = matrix(s, -1)[j * n + i] - (i == j && i < s->states ? shift : 0);
    if (last) {
        EACH (node, last + 1) s->nodes[node] = s->longest * (cos(M_PI * node / last) - 1) / 2;
        EACH (lag, s->lag_count) add_delayed_terms(s, lag, shift, last, order);
    }
    EACH (d, s->delayed_count)
        for (int row = 1; row <= last; row++)
            EACH (node, last + 1)
                if (node != row) {
                    double slope = node_weight(node, last) / node_weight(row, last) / (s->nodes[row] - s->nodes[node]);
                    s->generator[unknown_at(s, d, node, last) * order + unknown_at(s, d, row, last)] = slope;
                    s->generator[(size_t)unknown_at(s, d, row, last) * (size_t)(order + 1)] -= slope;
                }
    for (int i = s->states; i < n; i++) eliminate(s->generator, order, i);
    EACH (i, order * order)
        if (!isfinite(s->generator[i])) return 0; // LAPACK would end the process
    if (LAPACKE_dgeev_work(LAPACK_COL_MAJOR, 'N', 'N', order, s->generator, order, s->real_parts, s->imaginary_parts,
                           NULL, 1, NULL, 1, s->work, 64 * s->room))
        return 0;
    EACH (i, order)
        if (s->imaginary_parts[i] >= 0) s->candidates[count++] = s->real_parts[i] + shift + I * s->imaginary_parts[i];
    qsort(s->candidates, (size_t)count, sizeof(Complex), by_falling_real_part);
    return count;
}

// Any true root is a lower bound, so a candidate that strays to another does no harm.
static void polish_candidates(Spectrum *s, int count, Complex *best) {
    s->characteristic->matrices = s->closed;
    EACH (i, MIN(count, MOST_CANDIDATES)) {
        Complex root = s->candidates[i];
        if (creal(root) < creal(*best) - 1e-4 * cabs(root)) break;
        if (characteristic_polish(s->characteristic, &root) && creal(root) > creal(*best)) *best = root;
    }
    s->characteristic->matrices = s->evaluator->matrices;
}

// A neutral equation has endless roots near an upright line, and the search must start to the right of that.
static double first_shift(Spectrum *s) {
    enum { MOST_TRIES = 200 };
    double shift = 0, margin = 0.1 / s->longest;
    EACH (k, s->n > s->states && s->delayed_count ? MOST_TRIES : 0) {
        add_delayed_sizes(s, shift - margin);
        if (is_beyond_all_roots(s, shift, 1e15 * margin)) break;
        shift += margin + 0.1 * shift;
    }
    return shift;
}

bool spectrum_rightmost(Spectrum *s, Root *root) {
    *root = (Root){.value = -INFINITY, .determinant = reduce(s)};
    EACH (lag, s->lag_count)
        if (s->evaluator->lags[lag] < 0) return false;
    if (root->determinant == 0) return false;
    drop_open_paths(s);
    arrange(s);
    double shift = first_shift(s), needed = s->delayed_count ? bandwidth(s, shift) : 0;
    EACH (pass, MOST_SHIFTS) {
        double nodes = s->delayed_count ? ceil(NODES_PER_RADIAN * needed * s->longest - 1e-9) + SPARE_NODES : 0;
        if (nodes * s->delayed_count > LARGEST_EXTRA_ORDER) return false;
        int candidates = find_candidates(s, shift, (int)nodes);
        polish_candidates(s, candidates, &root->value);
        double found = creal(root->value);
        if (!candidates) return false;
        if (!isfinite(found)) { // the roots lie too far left to be seen from here
            shift = creal(s->candidates[0]);
            continue;
        }
        root->bandwidth = needed;
        if (s->delayed_count && found < shift) needed = bandwidth(s, found);
        if (found >= shift ||
            ((shift - found) * s->longest < 2 && NODES_PER_RADIAN * (needed - root->bandwidth) * s->longest < 1.5)) {
            root->value = creal(root->value) + I * fabs(cimag(root->value));
            characteristic_null_vectors(s->characteristic, root->value);
            return true;
        }
        shift = found;
    }
    return false;
}
