#include "output/report/comparison.h"
#include "output/sinks/pairs.h"

enum { MOST_RESULTS = 4 }; // beside the events

typedef struct {
    Report *r;
    int points, label_width;
    Strings labels;
    double failed[MOST_PAIRED_POINTS]; // or rejected
} Comparison;

// A shard, and format 1, lack the figures of whole sweep points.
bool report_has_comparison(const Report *r) {
    return report_figure(r, PAIRS_MEANS, "") && !r->outline->shard.count && r->d->format > 1;
}

static const char *label_of(const Report *r, int point) {
    Context *cx = r->d->cx;
    const Strings *sweeps = &r->outline->sweeps;
    const double *values = report_figure(r, PAIRS_SWEEPS, "") + (size_t)point * (size_t)sweeps->count;
    Field field;
    Strings parts = {0}, scenarios = dataset_find_role(r->d, "scenario", &field)
                                         ? dataset_words(r->d, field.id, "flag_meanings")
                                         : parts;
    EACH (k, sweeps->count)
        PUSH(cx, parts,
             !k && values[k] >= 0 && values[k] < scenarios.count ? scenarios.at[(int)values[k]]
                                                                 : format(cx, "%s = %g", sweeps->at[k], values[k]));
    return shown(cx, join(cx, parts.at, parts.count, ", "));
}

// A figure of each point, over all of its members. NULL if the points have one member each.
static const double *by_point(const Comparison *c, const char *role, size_t *spacing) {
    Field field;
    if (!c->r->outline->by_sweep || !dataset_find_role(c->r->d, role, &field)) return NULL;
    double *values = NEW(c->r->d->cx, double, field.row_size *(size_t)c->points);
    field_read(c->r->d, &field, 0, c->points, values);
    *spacing = field.row_size;
    return values;
}

// One result at every point. A point's elements lie `spacing` apart, and its deviations a row of results apart.
typedef struct {
    const double *means, *deviations;
    size_t spacing;
    int size;
    bool is_event;
} Compared;

static double error_of(const Comparison *c, const Compared *x, int point, int element, double difference) {
    const Outline *o = c->r->outline;
    double deviation = x->deviations[(size_t)point * (size_t)outline_results(o) + (size_t)element],
           pairs = ((double)o->per_point - fmax(c->failed[point], c->failed[0])) /
                   (outline_is_saltelli(o) ? o->factors.count + 2 : 1);
    // Rare events may differ in no pair of the subsample, but they vary by this much at least.
    if (x->is_event) deviation = fmax(deviation, sqrt(fabs(difference) * (1 - fabs(difference))));
    return deviation / sqrt(pairs);
}

// An array shows as ranges over its elements, with the largest error.
static void add_point(const Comparison *c, const Compared *x, int point) {
    Report *r = c->r;
    Context *cx = r->d->cx;
    const double *means = x->means + (size_t)point * x->spacing;
    double *differences = NEW(cx, double, x->size), error = NAN;
    EACH (k, x->size) {
        differences[k] = means[k] - x->means[k];
        if (!isnan(differences[k])) error = fmax(error_of(c, x, point, k, differences[k]), error);
    }
    int width = x->size > 1 ? 24 : 12;
    text_add(r->text, "  ");
    text_add_shown(r->text, c->labels.at[point], c->label_width);
    text_add(r->text, " %*s", width, extent_text(cx, means, x->size, "%.6g"));
    if (point && extent_of(differences, x->size).least >= 0)
        text_add(r->text, " %*s", width, extent_text(cx, differences, x->size, "%+.4g"));
    if (point && r->outline->by_sweep && !isnan(error)) text_add(r->text, " ± %.2g", error);
    if (c->failed[point])
        text_add(r->text, "  (%.0f %s)", c->failed[point], r->outline->criteria.count ? "left out" : "failed");
    text_add(r->text, "\n");
}

static void add_result(const Comparison *c, const Quantity *q, bool is_event) {
    Report *r = c->r;
    Context *cx = r->d->cx;
    const Outline *o = r->outline;
    int result = q->first + (is_event ? o->first_event - o->first_result : 0);
    Compared x = {NULL, report_figure(r, PAIRS_DEVIATIONS, "") + result, (size_t)outline_results(o), q->size, is_event};
    x.means = by_point(c, format(cx, is_event ? "%s_probability" : "%s_ensemble_mean", q->name), &x.spacing);
    if (!x.means) x.means = report_figure(r, PAIRS_MEANS, "") + result;
    text_add(r->text, "%s%s\n", is_event ? "probability of " : "", shown(cx, array_name(cx, q->name, q->shape)));
    EACH (point, c->points) add_point(c, &x, point);
}

static void add_criterion(const Comparison *c, const Quantity *q) {
    Report *r = c->r;
    Context *cx = r->d->cx;
    size_t spacing = 0;
    const double *shares = by_point(c, format(cx, "%s_probability", q->name), &spacing);
    if (shares) text_add(r->text, "probability of meeting %s\n", shown(cx, array_name(cx, q->name, q->shape)));
    EACH (point, shares ? c->points : 0) {
        text_add(r->text, "  ");
        text_add_shown(r->text, c->labels.at[point], c->label_width);
        text_add(r->text, " %*s\n", q->size > 1 ? 24 : 12,
                 extent_text(cx, shares + (size_t)point * spacing, q->size, "%.6g"));
    }
}

static bool is_headline(const char *name) {
    const char *kind = strrchr(name, '_');
    return !kind || !(same(kind, "_std") || same(kind, "_min") || same(kind, "_max"));
}

void report_comparison(Report *r) {
    Context *cx = r->d->cx;
    const Outline *o = r->outline;
    Comparison c = {r, (int)(o->members / o->per_point), .label_width = NAME_WIDTH - 2};
    size_t kinds = 0;
    const double *statuses = by_point(&c, "status_count", &kinds),
                 *accepted = by_point(&c, "accepted_count", &(size_t){0});
    EACH (point, c.points) {
        PUSH(cx, c.labels, label_of(r, point));
        c.label_width = MAX(c.label_width, utf8_width(c.labels.at[point]));
        for (size_t kind = VERDICT_STOPPED + 1; statuses && kind < kinds; kind++)
            c.failed[point] += statuses[(size_t)point * kinds + kind];
        if (accepted) c.failed[point] = (double)o->per_point - accepted[point];
    }
    text_add(r->text, "\nEach on its own, and its difference from the first%s\n",
             o->by_sweep ? " (± the MC error of paired samples)" : "");
    Quantities headlines = report_headlines(r, is_headline, MOST_RESULTS);
    EACH (i, o->criteria.count) add_criterion(&c, &o->criteria.at[i]);
    EACH (i, o->events.count) add_result(&c, &o->events.at[i], true);
    EACH (i, headlines.count) add_result(&c, &headlines.at[i], false);
}
