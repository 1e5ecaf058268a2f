#include "output/report/sensitivity.h"
#include "support/sort.h"
#include <lapacke.h>
#include <math.h>
#include <string.h>

enum { RANKED_MEMBERS = 8192, MOST_FACTORS = 100, MOST_RESULTS = 24, LEADERS = 3 };

// Means, and the results of analysis: the rest would only repeat them.
static bool is_headline(const char *name) {
    const char *suffix = strrchr(name, '_');
    return suffix && !same(suffix, "_std") && !same(suffix, "_min") && !same(suffix, "_max") && !same(suffix, "_imag");
}

// The next largest in magnitude, which is then struck out; -1 if none is left.
static int take_leader(const double *scores, bool *taken, int count) {
    int best = -1;
    EACH (i, count)
        if (!taken[i] && isfinite(scores[i]) && (best < 0 || fabs(scores[i]) > fabs(scores[best]))) best = i;
    if (best >= 0) taken[best] = true;
    return best;
}

// Averaged over the sweep points, if there are any.
static double *read_index(Report *r, const char *summary, const char *kind, int width) {
    Field field = dataset_field(r->d, format(r->d->cx, "%s_sobol_%s", summary, kind));
    size_t total = field.shape[0] * field.row_size;
    double *values = NEW(r->d->cx, double, total), *means = NEW(r->d->cx, double, 2 * width);
    field_read(r->d, &field, 0, (int64_t)field.shape[0], values);
    for (size_t i = 0; i < total; i++)
        if (isfinite(values[i]))
            means[i % (size_t)width] +=
                (values[i] - means[i % (size_t)width]) / ++means[(size_t)width + i % (size_t)width];
    return means;
}

static void add_indices(Report *r, const char *summary) {
    int count = r->outline.factors.count;
    const double *first = read_index(r, summary, "first", count), *total = read_index(r, summary, "total", count);
    const double *first_ci = read_index(r, summary, "first_ci", count),
                 *total_ci = read_index(r, summary, "total_ci", count);
    double left_out = *read_index(r, summary, "left_out", 1), rows = (double)r->outline.per_point / (count + 2);
    bool *taken = NEW(r->d->cx, bool, count);
    text_add_shown(r->text, summary, NAME_WIDTH);
    for (int n = 0, i; n < LEADERS && (i = take_leader(total, taken, count)) >= 0 && total[i] > 0; n++)
        text_add(r->text, "%s %s %.3f±%.3f / %.3f±%.3f", n ? "," : "", shown(r->d->cx, r->outline.factors.at[i]),
                 first[i], first_ci[i], total[i], total_ci[i]);
    if (left_out > 0)
        text_add(r->text, "  (%.6g of %.0f rows left out for failed members, which may bias these)", left_out, rows);
    text_add(r->text, "\n");
}

// Replaces values by their ranks about zero, scaled to unit length; ties share theirs. Returns false if all tie.
static bool rank(double *values, int count, Keyed *items) {
    EACH (i, count) items[i] = (Keyed){key_of_double(values[i]), i};
    const Keyed *sorted = sort_keyed(items, items + count, count);
    double squares = 0;
    for (int start = 0, end = 0; start < count; start = end) {
        while (end < count && sorted[end].key == sorted[start].key) end++;
        double centred = (start + end - count) / 2.0;
        for (int i = start; i < end; i++) values[sorted[i].index] = centred;
        squares += centred * centred * (end - start);
    }
    EACH (i, count) values[i] = squares > 0 ? values[i] / sqrt(squares) : 0;
    return squares > 0;
}

typedef struct {
    Strings names; // the factors, then the sweeps, whose effect is taken out too
    int sampled;
    double *inputs, *ranks, *correlations;
    Keyed *items;
    bool all_ranked; // the inputs' ranks over all sampled members are in place
} Ranking;

// From the inverse of the ranks' correlation matrix. Returns false if they cannot be had.
static bool partial_correlations(Report *r, Ranking *k, double *partial) {
    int inputs = k->names.count, n = inputs + 1, kept = 0;
    size_t stride = (size_t)k->sampled;
    EACH (i, k->sampled) kept += isfinite(r->sample[i]) != 0;
    if (kept < n + 3) return false;
    for (int j = k->all_ranked && kept == k->sampled ? inputs : 0; j < n; j++) {
        double *column = k->ranks + (size_t)j * stride, *next = column;
        EACH (i, k->sampled)
            if (isfinite(r->sample[i])) *next++ = j < inputs ? k->inputs[(size_t)j * stride + (size_t)i] : r->sample[i];
        k->all_ranked = kept == k->sampled;
        if (!rank(column, kept, k->items) && j == inputs) return false;
    }
    EACH (j, n)
        EACH (i, j + 1) {
            double sum = 0;
            EACH (m, kept) sum += k->ranks[(size_t)i * stride + (size_t)m] * k->ranks[(size_t)j * stride + (size_t)m];
            k->correlations[j * n + i] = i == j ? 1 + 1e-10 : sum; // a perfect fit must still have an inverse
        }
    if (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', n, k->correlations, n) ||
        LAPACKE_dpotri_work(LAPACK_COL_MAJOR, 'U', n, k->correlations, n))
        return false;
    EACH (i, inputs)
        partial[i] = -k->correlations[inputs * n + i] / sqrt(k->correlations[i * n + i] * k->correlations[n * n - 1]);
    return true;
}

static void add_correlations(Report *r, Ranking *k, const char *summary, const char *label) {
    int64_t left_out = r->members - report_column(r, summary, RANKED_MEMBERS).present;
    double *partial = NEW(r->d->cx, double, k->names.count);
    bool *taken = NEW(r->d->cx, bool, k->names.count);
    if (!partial_correlations(r, k, partial)) return;
    text_add_shown(r->text, label, NAME_WIDTH);
    for (int n = 0, i; n < LEADERS && (i = take_leader(partial, taken, k->names.count)) >= 0; n++)
        text_add(r->text, "%s %s %+.3f", n ? "," : "", shown(r->d->cx, k->names.at[i]), partial[i]);
    if (left_out) text_add(r->text, "  (%lld members left out: failed, or with no value)", (long long)left_out);
    text_add(r->text, "\n");
}

static Ranking ranking_new(Report *r) {
    Context *cx = r->d->cx;
    const Outline *o = &r->outline;
    Ranking k = {.sampled = (int)MIN(r->members, RANKED_MEMBERS)};
    EACH (i, o->factors.count + o->sweeps.count)
        PUSH(cx, k.names, i < o->factors.count ? o->factors.at[i] : o->sweeps.at[i - o->factors.count]);
    size_t n = (size_t)k.names.count + 1;
    k.inputs = NEW(cx, double, n *(size_t)k.sampled);
    k.ranks = NEW(cx, double, n *(size_t)k.sampled);
    k.correlations = NEW(cx, double, n *n);
    k.items = NEW(cx, Keyed, 2 * k.sampled);
    EACH (j, k.names.count) {
        report_column(r, k.names.at[j], RANKED_MEMBERS);
        memcpy(k.inputs + (size_t)j * (size_t)k.sampled, r->sample, sizeof(double) * (size_t)k.sampled);
    }
    return k;
}

void report_sensitivity(Report *r) {
    const Outline *o = &r->outline;
    bool saltelli = same(o->design, "saltelli");
    if (saltelli ? o->shard.count > 0 : o->factors.count > MOST_FACTORS || r->members < o->factors.count + 4) return;
    Ranking ranking = saltelli ? (Ranking){0} : ranking_new(r);
    if (saltelli)
        text_add(r->text, "\nParameters that matter most (Sobol indices, first order / total, with 95%% intervals%s)\n",
                 o->by_sweep ? "; means over the sweep" : "");
    else
        text_add(r->text, "\nParameters that matter most (partial rank correlations, PRCC, from %d members)\n",
                 ranking.sampled);
    for (int i = 0, listed = 0; i < o->summaries.count && listed < MOST_RESULTS; i++) {
        if (!is_headline(o->summaries.at[i])) continue;
        listed++;
        if (saltelli)
            add_indices(r, o->summaries.at[i]);
        else
            add_correlations(r, &ranking, o->summaries.at[i], o->summaries.at[i]);
    }
    if (!saltelli && *o->scanned) add_correlations(r, &ranking, "switch_value", "first switch");
}
