#include "output/sinks/prcc.h"
#include "support/lapack.h"
#include <math.h>

static const double DIAGONAL = 1 + 1e-10; // a perfect fit must still have an inverse

Ranker ranker_new(Context *cx, int inputs, int most_members) {
    return (Ranker){.inputs = inputs,
                    .present = NEW(cx, bool, most_members),
                    .kept = -1,
                    .ranks = NEW(cx, double, (size_t)(inputs + 1) * (size_t)most_members),
                    .inverse = NEW(cx, double, inputs *inputs),
                    .with_result = NEW(cx, double, inputs),
                    .items = NEW(cx, Keyed, 2 * most_members)};
}

static double *ranks_of(const Ranker *r, int column) { return r->ranks + (size_t)column * (size_t)r->kept; }

// Ranks about zero, scaled to unit length; ties share theirs. Returns false if all tie.
static bool rank(const Ranker *r, const double *values, int width, int members, double *ranks) {
    int count = 0;
    EACH (i, members)
        if (r->present[i]) r->items[count] = (Keyed){key_of_double(values[(size_t)i * (size_t)width]), count}, count++;
    const Keyed *sorted = sort_keyed(r->items, r->items + count, count);
    double squares = 0;
    for (int start = 0, end = 0; start < count; start = end) {
        while (end < count && sorted[end].key == sorted[start].key) end++;
        double centred = (start + end - count) / 2.0;
        for (int i = start; i < end; i++) ranks[sorted[i].index] = centred;
        squares += centred * centred * (end - start);
    }
    double scale = squares > 0 ? 1 / sqrt(squares) : 0;
    EACH (i, count) ranks[i] *= scale;
    return squares > 0;
}

static double correlation(const Ranker *r, int a, int b) {
    double sum = 0;
    EACH (i, r->kept) sum += ranks_of(r, a)[i] * ranks_of(r, b)[i];
    return sum;
}

static void rank_inputs(Ranker *r, const double *inputs, int width, int members) {
    int n = r->inputs;
    EACH (j, n) rank(r, inputs + j, width, members, ranks_of(r, j));
    EACH (j, n)
        EACH (i, j + 1) r->inverse[j * n + i] = i == j ? DIAGONAL : correlation(r, i, j);
    r->invertible = !LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', n, r->inverse, n) &&
                    !LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', n, r->inverse, n);
}

static double slope_on(const Ranker *r, int i) {
    double sum = 0;
    EACH (j, r->inputs) sum += r->inverse[MAX(i, j) * r->inputs + MIN(i, j)] * r->with_result[j];
    return sum;
}

static const double ROUNDING = 1e-12; // a result that varies by no more has no order to speak of

// From the regression of the result's ranks on the inputs'. Results that lack the same members share its matrix.
void partial_correlations(Ranker *r, const double *inputs, const double *result, int width, int members,
                          double *correlations) {
    int n = r->inputs, kept = 0;
    bool changed = r->kept < 0;
    double least = INFINITY, greatest = -INFINITY;
    EACH (i, members) {
        double value = result[(size_t)i * (size_t)width];
        if (isfinite(value)) kept++, least = fmin(value, least), greatest = fmax(value, greatest);
    }
    if (kept < n + 4 || greatest - least <= ROUNDING * fmax(-least, greatest)) return;
    EACH (i, members) {
        bool present = isfinite(result[(size_t)i * (size_t)width]);
        changed = changed || present != r->present[i];
        r->present[i] = present;
    }
    r->kept = kept;
    if (changed) rank_inputs(r, inputs, width, members);
    if (!r->invertible || !rank(r, result, width, members, ranks_of(r, n))) return;
    double unexplained = DIAGONAL;
    EACH (i, n) r->with_result[i] = correlation(r, i, n);
    EACH (i, n) unexplained -= r->with_result[i] * (correlations[i] = slope_on(r, i));
    EACH (i, n)
        correlations[i] /= sqrt(fmax(unexplained, 0) * r->inverse[i * n + i] + correlations[i] * correlations[i]);
}
