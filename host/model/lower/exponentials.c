#include "model/lower/exponentials.h"
#include "support/lapack.h"
#include <complex.h>
#include <math.h>
#include <string.h>

// The cells are even from a sixteenth on, and shrink ever faster toward zero. A fit has a row for each cell's edge and
// one for the total. If it fades, it has even rows beyond too. With fewer rows, the modes would fit only those.
enum { EVEN_CELLS = 180, DIVISIONS = 192, GRADED_CELLS = KERNEL_CELLS - EVEN_CELLS, BEYOND = 3 * DIVISIONS / 2 };
enum { SPOT_INPUTS = 6 };
static const double GRADING = 0.08, STEEPENING = 2.2e-4, TOTAL_WEIGHT = 100, VERY_YOUNG = 2e-3;
static const double FASTEST_WAVE = 160, WAVE_SPACING = 2.5, DECAY_RATIO = 1.6;

const double CELL_PLACES[CELL_NODES] = {0.1127016653792583, 0.5, 0.8872983346207417},
             CELL_WEIGHTS[CELL_NODES] = {5.0 / 18, 8.0 / 18, 5.0 / 18};

static double edge(int cell) {
    double first_even = 1 - (double)EVEN_CELLS / DIVISIONS;
    return cell < GRADED_CELLS
               ? first_even * exp((cell - GRADED_CELLS) * (GRADING + STEEPENING * (GRADED_CELLS - cell)))
               : first_even + (double)(cell - GRADED_CELLS) / DIVISIONS;
}

void kernel_node(int node, double *place, double *weight) {
    double from = edge(node / CELL_NODES), width = edge(node / CELL_NODES + 1) - from;
    *place = from + width * CELL_PLACES[node % CELL_NODES];
    *weight = width * CELL_WEIGHTS[node % CELL_NODES];
}

// Vectors have a further row for each mode, which holds its coefficient down (ridge regression).
typedef struct {
    Context *cx;
    Demand demand;
    Exponentials *fit;
    int rows, length;
    double *ages, *weights; // by row
    double ridge;
} Fitter;

static double dot(const double *a, const double *b, int n) {
    double sums[4] = {0};
    EACH (i, n / 4)
        EACH (k, 4) sums[k] += a[4 * i + k] * b[4 * i + k];
    for (int i = n / 4 * 4; i < n; i++) sums[0] += a[i] * b[i];
    return (sums[0] + sums[1]) + (sums[2] + sums[3]);
}

static void add_multiple(double *restrict to, double factor, const double *restrict from, int n) {
    EACH (i, n) to[i] += factor * from[i];
}

static void remove_share(double *vector, const double *unit, int n) {
    add_multiple(vector, -dot(vector, unit, n), unit, n);
}

static void place_rows(Fitter *f) {
    f->rows = 1 + KERNEL_CELLS + (f->demand.fades ? BEYOND : 0);
    f->length = f->rows + f->demand.most_modes + 1;
    f->ages = NEW(f->cx, double, f->rows);
    f->weights = NEW(f->cx, double, f->rows);
    f->weights[0] = 1;
    for (int row = 1; row < f->rows; row++) {
        f->ages[row] = edge(row - 1);
        f->weights[row] = sqrt(edge(row) - edge(row - 1)) * (f->demand.is_smooth ? fmin(edge(row) / VERY_YOUNG, 1) : 1);
    }
}

static void survival_of(const Fitter *f, const double *features, double *rows) {
    double beyond = 0;
    memset(rows, 0, sizeof(double) * (size_t)f->length);
    for (int node = KERNEL_NODES; node--;)
        rows[1 + node / CELL_NODES] = (beyond += features[node]) * f->weights[1 + node / CELL_NODES];
    rows[0] = f->weights[0] * (f->fit->needs_total ? features[KERNEL_NODES] : beyond);
}

// The cosine's, then the sine's.
static void survival_of_wave(const Fitter *f, double complex rate, double *rows) {
    double complex end = f->demand.fades ? 0 : cexp(rate), factor = cabs(rate) / rate;
    EACH (row, f->rows) {
        double complex beyond = factor * (end - (creal(rate) * f->ages[row] > -45 ? cexp(rate * f->ages[row]) : 0));
        rows[row] = f->weights[row] * creal(beyond);
        rows[f->length + row] = f->weights[row] * cimag(beyond);
    }
}

// Scales each kernel to a survival of unit length, and returns how many are left without those of none. A total that
// the nodes miss may only lie in a pole at zero; otherwise they have missed a narrow peak, and this returns -1.
static int normalise(Fitter *f, double *kernels, int count) {
    double *rows = NEW(f->cx, double, f->length), least = 1;
    int kept = 0;
    EACH (k, count) {
        const double *own = kernels + (size_t)k * KERNEL_FEATURES;
        double sum = 0, size = 0;
        EACH (node, KERNEL_NODES) sum += own[node], size += fabs(own[node]);
        double missed = fabs(own[KERNEL_NODES] - sum), allowed = fmax(f->demand.tolerance / 10, 1e-8) * size;
        if (missed > allowed + 2000 * fabs(own[0])) return -1;
        f->fit->needs_total |= missed > allowed;
        survival_of(f, own, rows);
        double length = sqrt(dot(rows + 1, rows + 1, f->rows - 1));
        EACH (i, length > 0 ? KERNEL_FEATURES : 0)
            kernels[(size_t)kept * KERNEL_FEATURES + (size_t)i] = own[i] / length;
        least = length > 0 ? fmin(least, length / size) : least;
        kept += length > 0;
    }
    f->weights[0] = TOTAL_WEIGHT * least;
    f->ridge = f->demand.tolerance / f->demand.largest_gain * least;
    return kept;
}

typedef struct {
    double complex rate;
    double *rows; // two vectors, less their shares in the chosen modes
} Wave;
typedef LIST(Wave) Waves;

static Waves dictionary(const Fitter *f) {
    Waves waves = {0};
    for (int level = 0; f->demand.decay * pow(DECAY_RATIO, level) * edge(0) < 1; level++) {
        double decay = f->demand.decay * pow(DECAY_RATIO, level), spacing = fmax(WAVE_SPACING, decay / 2);
        for (int k = 0; k * spacing <= fmax(FASTEST_WAVE, 2 * decay); k++) {
            PUSH(f->cx, waves, (Wave){-decay + I * (k * spacing), NEW(f->cx, double, 2 * f->length)});
            survival_of_wave(f, waves.at[waves.count - 1].rate, waves.at[waves.count - 1].rows);
        }
    }
    return waves;
}

// How much of the residual a wave would take away, for each of its modes. A slower one counts for more, since the
// fastest limits an explicit step.
static double merit_of(const Fitter *f, const Wave *wave, const double *residual, double fastest) {
    const double *a = wave->rows, *b = a + f->length;
    int n = f->rows + f->fit->modes;
    double ridge = f->ridge * f->ridge, aa = dot(a, a, n) + ridge, ar = dot(a, residual, n), gain = ar * ar / aa;
    if (cimag(wave->rate)) {
        double ab = dot(a, b, n), rest = dot(b, residual, n) - ab / aa * ar;
        gain = (gain + rest * rest / fmax(dot(b, b, n) + ridge - ab * ab / aa, ridge)) / 2;
    }
    return gain * fmin(fastest / cabs(wave->rate), 1);
}

static void add_mode(Fitter *f, Waves waves, Wave *chosen, int part, double *residuals, int count) {
    Exponentials *fit = f->fit;
    int mode = fit->modes++, n = f->rows + fit->modes;
    fit->decay[mode] = creal(chosen->rate);
    fit->frequency[mode] = (part ? 1 : -1) * cimag(chosen->rate);
    fit->size[mode] = cabs(chosen->rate);
    fit->partner[mode] = !cimag(chosen->rate) ? mode : part ? mode - 1 : mode + 1;
    double *unit = NEW(f->cx, double, f->length), *own = chosen->rows + part * f->length;
    own[n - 1] = f->ridge;
    add_multiple(unit, 1 / sqrt(dot(own, own, n)), own, n);
    EACH (i, waves.count)
        EACH (k, cimag(waves.at[i].rate) ? 2 : 1) remove_share(waves.at[i].rows + k * f->length, unit, n);
    EACH (k, count) remove_share(residuals + k * f->length, unit, n);
}

// Greedily, each time for the kernel that is fitted worst (orthogonal least squares).
static bool choose_modes(Fitter *f, const double *kernels, int count) {
    Waves waves = dictionary(f);
    double *residuals = NEW(f->cx, double, count * f->length), fastest = 0;
    EACH (k, count) survival_of(f, kernels + (size_t)k * KERNEL_FEATURES, residuals + k * f->length);
    for (Wave *best = waves.at; f->fit->modes < f->demand.most_modes;) {
        // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): the dictionary is never empty
        EACH (part, cimag(best->rate) ? 2 : 1) add_mode(f, waves, best, part, residuals, count);
        fastest = fmax(fastest, cabs(best->rate));
        const double *worst = residuals;
        double error = 0, most = -1;
        EACH (k, count) {
            double own = dot(residuals + k * f->length, residuals + k * f->length, f->length);
            if (own > error) error = own, worst = residuals + k * f->length;
        }
        if (sqrt(error) <= f->demand.tolerance) return true;
        EACH (i, waves.count) {
            double merit = merit_of(f, &waves.at[i], worst, fastest);
            if (merit > most) most = merit, best = &waves.at[i];
        }
    }
    return false;
}

// Scales the input's shape to 1 at its feature, and takes from each kernel as much of it as clears that feature.
static void add_input(Fitter *f, double *basis, int feature, double *kernels, int count) {
    Exponentials *fit = f->fit;
    double *shape = basis + (size_t)fit->inputs * KERNEL_FEATURES, scale = shape[feature];
    EACH (i, KERNEL_FEATURES) shape[i] /= scale;
    EACH (k, fit->inputs)
        fit->earlier[fit->inputs * MOST_INPUTS + k] = basis[(size_t)k * KERNEL_FEATURES + (size_t)feature];
    EACH (k, count) {
        double *other = kernels + (size_t)k * KERNEL_FEATURES;
        add_multiple(other, -other[feature], shape, KERNEL_FEATURES);
    }
    fit->features[fit->inputs++] = feature;
}

// A few last inputs only check the interpolation: any surprise there is a spike, which the modes cannot fit.
static double *choose_inputs(Fitter *f, double *kernels, int count) {
    Exponentials *fit = f->fit;
    double *basis = NEW(f->cx, double, MOST_INPUTS *KERNEL_FEATURES), *rows = NEW(f->cx, double, f->length);
    for (;;) {
        const double *worst = NULL;
        double error = pow(f->demand.tolerance / 10, 2);
        EACH (k, count) {
            survival_of(f, kernels + (size_t)k * KERNEL_FEATURES, rows);
            double own = dot(rows + 1, rows + 1, f->rows - 1) + rows[0] * rows[0] / TOTAL_WEIGHT;
            if (own > error) error = own, worst = kernels + (size_t)k * KERNEL_FEATURES;
        }
        if (!worst) break;
        if (fit->inputs == MOST_INPUTS - SPOT_INPUTS) return NULL;
        int feature = 0;
        EACH (i, KERNEL_NODES + fit->needs_total) feature = fabs(worst[i]) > fabs(worst[feature]) ? i : feature;
        memcpy(basis + (size_t)fit->inputs * KERNEL_FEATURES, worst, sizeof(double) * KERNEL_FEATURES);
        add_input(f, basis, feature, kernels, count);
    }
    fit->shaping_inputs = fit->inputs;
    EACH (spot, SPOT_INPUTS) {
        int feature = KERNEL_NODES - 1 - spot * EVEN_CELLS * CELL_NODES / (SPOT_INPUTS - 1);
        bool is_new = true;
        EACH (i, fit->inputs) is_new = is_new && fit->features[i] != feature;
        basis[(size_t)fit->inputs * KERNEL_FEATURES + (size_t)feature] = is_new;
        if (is_new) add_input(f, basis, feature, kernels, 0);
    }
    return basis;
}

// A square matrix that gives any combination of the columns the same length. It overwrites them.
static double *triangle_of(const Fitter *f, double *columns, int rows) {
    int n = f->fit->inputs;
    double *triangle = NEW(f->cx, double, n *n);
    LAPACKE_dgeqrf(LAPACK_COL_MAJOR, rows, n, columns, f->length, NEW(f->cx, double, n));
    EACH (j, n)
        EACH (i, j + 1) triangle[i * n + j] = columns[j * f->length + i];
    return triangle;
}

static void solve(const Fitter *f, const double *basis) {
    Exponentials *fit = f->fit;
    double *modes = NEW(f->cx, double, (fit->modes + 1) * f->length),
           *targets = NEW(f->cx, double, fit->inputs * f->length);
    EACH (n, fit->modes)
        if (fit->partner[n] >= n) survival_of_wave(f, fit->decay[n] - I * fit->frequency[n], modes + n * f->length);
    EACH (n, fit->modes) modes[n * f->length + f->rows + n] = f->ridge;
    EACH (k, fit->inputs) survival_of(f, basis + (size_t)k * KERNEL_FEATURES, targets + k * f->length);
    fit->norm = triangle_of(f, targets + 1, f->rows - 1);
    EACH (k, fit->inputs) survival_of(f, basis + (size_t)k * KERNEL_FEATURES, targets + k * f->length);
    LAPACKE_dgels(LAPACK_COL_MAJOR, 'N', f->rows + fit->modes, fit->modes, fit->inputs, modes, f->length, targets,
                  f->length);
    fit->coefficients = NEW(f->cx, double, fit->modes * fit->inputs);
    EACH (n, fit->modes)
        EACH (k, fit->inputs) fit->coefficients[n * fit->inputs + k] = targets[k * f->length + n];
    fit->error = triangle_of(f, targets + fit->modes, f->rows);
}

Exponentials *exponentials_fit(Context *cx, double *kernels, int count, Demand demand) {
    Exponentials *fit = NEW(cx, Exponentials, 1);
    double **columns[] = {&fit->decay, &fit->frequency, &fit->size, &fit->partner};
    EACH (k, LENGTH(columns)) *columns[k] = NEW(cx, double, demand.most_modes + 1);
    fit->tolerance = demand.tolerance;
    fit->earlier = NEW(cx, double, MOST_INPUTS *MOST_INPUTS);
    fit->features = NEW(cx, int, MOST_INPUTS);
    Fitter f = {.cx = cx, .demand = demand, .fit = fit};
    place_rows(&f);
    count = normalise(&f, kernels, count);
    if (count <= 0) return count ? NULL : fit;
    const Resource *mark = cx->newest;
    bool is_met = choose_modes(&f, kernels, count);
    context_release(cx, mark);
    const double *basis = is_met ? choose_inputs(&f, kernels, count) : NULL;
    if (basis) solve(&f, basis);
    return basis ? fit : NULL;
}
