#include "output/report/sensitivity.h"

enum { MOST_RESULTS = 24, LEADERS = 12, CORRELATIONS_IN_LINE = 6, INDICES_IN_LINE = 2 };
// A spread under this many error estimates, and under that share of the size, may be the integration's own.
static const double ERROR_FACTOR = 3, LARGEST_ERROR = 1e-4, ROUNDING = 1e-13;

// Means, and the results of analysis: the rest would only repeat them.
static bool is_headline(const char *name) {
    const char *suffix = strrchr(name, '_');
    return suffix && !same(suffix, "_std") && !same(suffix, "_min") && !same(suffix, "_max") && !same(suffix, "_imag");
}

// The inputs whose scores are largest in magnitude, for any element. Returns how many there are.
static int find_leaders(const double *scores, int inputs, int elements, int leaders[LEADERS]) {
    double sizes[LEADERS];
    int count = 0;
    EACH (i, inputs) {
        const double *own = scores + (size_t)i * (size_t)elements;
        Extent e = extent_of(own, elements);
        double size = e.least < 0 ? NAN : fmax(-own[e.least], own[e.greatest]);
        if (!isfinite(size) || (count == LEADERS && size <= sizes[LEADERS - 1])) continue;
        int place = count < LEADERS ? count++ : LEADERS - 1;
        for (; place && sizes[place - 1] < size; place--)
            sizes[place] = sizes[place - 1], leaders[place] = leaders[place - 1];
        sizes[place] = size, leaders[place] = i;
    }
    return count;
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

// An array shows as a range over its elements, with the widest interval.
static const char *index_text(Report *r, const Quantity *q, const char *kind, int factor) {
    Context *cx = r->d->cx;
    int width = r->outline->factors.count * q->size;
    const double *index = read_index(r, q->name, kind, width) + factor * q->size,
                 *interval = read_index(r, q->name, format(cx, "%s_ci", kind), width) + factor * q->size;
    return format(cx, "%s±%.3f", extent_text(cx, index, q->size, "%.3f"),
                  interval[extent_of(interval, q->size).greatest]);
}

static void add_separator(Report *r, int listed, int in_line) {
    if (listed) text_add(r->text, listed % in_line ? "," : ",\n%*s", NAME_WIDTH, "");
}

// A value near zero is measured against its variable's own size.
static bool varies_by_error_alone(const Report *r, const Quantity *q) {
    Context *cx = r->d->cx;
    const char *kind = strrchr(q->name, '_'), *owner = format(cx, "%.*s", kind ? (int)(kind - q->name) : 0, q->name);
    const double *means = report_figure(r, q->name, "_ensemble_mean"),
                 *deviations = report_figure(r, q->name, "_ensemble_std"),
                 *lows = report_figure(r, owner, "_min_ensemble_mean"),
                 *highs = report_figure(r, owner, "_max_ensemble_mean"),
                 *worst = report_figure(r, "worst_error_estimate", "");
    double error = fmax(worst && *worst > 0 ? fmin(ERROR_FACTOR * *worst, LARGEST_ERROR) : 0, ROUNDING);
    EACH (k, q->size) {
        double size = lows && highs && lows[k] < 0 && highs[k] > 0 ? highs[k] - lows[k] : fabs(means[k]);
        if (deviations[k] > error * size) return false;
    }
    return true;
}

static void add_indices(Report *r, const Quantity *q) {
    Context *cx = r->d->cx;
    int count = r->outline->factors.count, leaders[LEADERS];
    const double *total = read_index(r, q->name, "total", count * q->size),
                 *lost = read_index(r, q->name, "left_out", q->size);
    double left_out = lost[extent_of(lost, q->size).greatest], rows = (double)r->outline->per_point / (count + 2);
    text_add_shown(r->text, array_name(cx, q->name, q->shape), NAME_WIDTH);
    int found = find_leaders(total, count, q->size, leaders);
    EACH (n, found) {
        const double *own = total + leaders[n] * q->size;
        if (!(own[extent_of(own, q->size).greatest] > 0)) break;
        add_separator(r, n, INDICES_IN_LINE);
        text_add(r->text, " %s %s / %s", shown(cx, r->outline->factors.at[leaders[n]]),
                 index_text(r, q, "first", leaders[n]), index_text(r, q, "total", leaders[n]));
    }
    if (left_out > 0)
        text_add(r->text, "  (%.6g of %.0f rows left out for %s members, which may bias these)", left_out, rows,
                 r->outline->criteria.count ? "failed or rejected" : "failed");
    text_add(r->text, "\n");
}

// Over a sweep, the sweeps are among the inputs.
static void add_correlations(Report *r, const Quantity *q, const char *label) {
    Context *cx = r->d->cx;
    const Outline *o = r->outline;
    const double *partial = report_figure(r, q->name, "_prcc"), *present = report_figure(r, q->name, " present");
    int64_t left_out = r->members - (int64_t)present[extent_of(present, q->size).least];
    int leaders[LEADERS],
        found = find_leaders(partial, o->factors.count + (o->by_sweep ? o->sweeps.count : 0), q->size, leaders);
    if (!found) return;
    text_add_shown(r->text, array_name(cx, label, q->shape), NAME_WIDTH);
    EACH (n, found) {
        add_separator(r, n, CORRELATIONS_IN_LINE);
        text_add(r->text, " %s %s", shown(cx, o->columns.at[FIRST_INPUT + leaders[n]].name),
                 extent_text(cx, partial + leaders[n] * q->size, q->size, "%+.3f"));
    }
    if (found == LEADERS && o->factors.count > LEADERS) text_add(r->text, "; the output has the rest");
    if (left_out)
        text_add(r->text, "  (%lld members left out: %s, or with no value)", (long long)left_out,
                 o->criteria.count ? "failed, rejected" : "failed");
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
    Quantities headlines = report_headlines(r, is_headline, MOST_RESULTS);
    Strings level = {0};
    EACH (i, headlines.count)
        if (varies_by_error_alone(r, &headlines.at[i]))
            PUSH(r->d->cx, level, shown(r->d->cx, headlines.at[i].name));
        else if (saltelli)
            add_indices(r, &headlines.at[i]);
        else
            add_correlations(r, &headlines.at[i], headlines.at[i].name);
    if (!saltelli && *o->scanned) add_correlations(r, &o->columns.at[o->columns.count - 1], "first switch");
    if (level.count)
        text_add(r->text, "The same in every member, to within the integration's error: %s.\n",
                 join(r->d->cx, level.at, level.count, ", "));
}
