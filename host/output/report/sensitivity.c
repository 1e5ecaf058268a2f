#include "output/report/sensitivity.h"

enum { MOST_RESULTS = 24, LEADERS = 3 };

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
    int count = r->outline->factors.count;
    const double *first = read_index(r, summary, "first", count), *total = read_index(r, summary, "total", count);
    const double *first_ci = read_index(r, summary, "first_ci", count),
                 *total_ci = read_index(r, summary, "total_ci", count);
    double left_out = *read_index(r, summary, "left_out", 1), rows = (double)r->outline->per_point / (count + 2);
    bool *taken = NEW(r->d->cx, bool, count);
    text_add_shown(r->text, summary, NAME_WIDTH);
    for (int n = 0, i; n < LEADERS && (i = take_leader(total, taken, count)) >= 0 && total[i] > 0; n++)
        text_add(r->text, "%s %s %.3f±%.3f / %.3f±%.3f", n ? "," : "", shown(r->d->cx, r->outline->factors.at[i]),
                 first[i], first_ci[i], total[i], total_ci[i]);
    if (left_out > 0)
        text_add(r->text, "  (%.6g of %.0f rows left out for failed members, which may bias these)", left_out, rows);
    text_add(r->text, "\n");
}

// Over a sweep, the sweeps are among the inputs.
static void add_correlations(Report *r, const char *summary, const char *label) {
    const Outline *o = r->outline;
    int inputs = o->factors.count + (o->by_sweep ? o->sweeps.count : 0);
    int64_t left_out = r->members - (int64_t)*report_figure(r, summary, " present");
    const double *partial = report_figure(r, summary, "_prcc");
    bool *taken = NEW(r->d->cx, bool, inputs);
    if (isnan(partial[0])) return;
    text_add_shown(r->text, label, NAME_WIDTH);
    for (int n = 0, i; n < LEADERS && (i = take_leader(partial, taken, inputs)) >= 0; n++)
        text_add(r->text, "%s %s %+.3f", n ? "," : "", shown(r->d->cx, o->columns.at[FIRST_INPUT + i].name),
                 partial[i]);
    if (left_out) text_add(r->text, "  (%lld members left out: failed, or with no value)", (long long)left_out);
    text_add(r->text, "\n");
}

void report_sensitivity(Report *r) {
    const Outline *o = r->outline;
    const double *sampled = report_figure(r, "prcc_members", "");
    bool saltelli = outline_is_saltelli(o);
    if (saltelli ? o->shard.count > 0 : !sampled || *sampled < o->factors.count + 4) return;
    if (saltelli)
        text_add(r->text, "\nParameters that matter most (Sobol indices, first order / total, with 95%% intervals%s)\n",
                 o->by_sweep ? "; means over the sweep" : "");
    else
        text_add(r->text, "\nParameters that matter most (partial rank correlations, PRCC, from %.0f members)\n",
                 *sampled);
    for (int i = 0, listed = 0; i < o->summaries.count && listed < MOST_RESULTS; i++) {
        if (!is_headline(o->summaries.at[i])) continue;
        listed++;
        if (saltelli)
            add_indices(r, o->summaries.at[i]);
        else
            add_correlations(r, o->summaries.at[i], o->summaries.at[i]);
    }
    if (!saltelli && *o->scanned) add_correlations(r, "switch_value", "first switch");
}
