#include "output/report/comparison.h"
#include "output/sinks/pairs.h"

enum { MOST_RESULTS = 4 }; // beside the events

typedef struct {
    Report *r;
    int points, label_width;
    Strings labels;
    double failed[MOST_PAIRED_POINTS];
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

static void add_result(const Comparison *c, int column, const char *heading, const char *role, bool is_event) {
    Report *r = c->r;
    const Outline *o = r->outline;
    size_t results = (size_t)(o->columns.count - o->first_result), spacing = results;
    const double *means = by_point(c, role, &spacing),
                 *deviations = report_figure(r, PAIRS_DEVIATIONS, "") + column - o->first_result;
    if (!means) means = report_figure(r, PAIRS_MEANS, "") + column - o->first_result;
    text_add(r->text, "%s\n", shown(r->d->cx, heading));
    EACH (point, c->points) {
        double mean = means[(size_t)point * spacing], difference = mean - means[0],
               deviation = deviations[(size_t)point * results];
        // Rare events may differ in no pair of the subsample, but they vary by this much at least.
        if (is_event) deviation = fmax(deviation, sqrt(fabs(difference) * (1 - fabs(difference))));
        double pairs = ((double)o->per_point - fmax(c->failed[point], c->failed[0])) /
                       (outline_is_saltelli(o) ? o->factors.count + 2 : 1);
        text_add(r->text, "  ");
        text_add_shown(r->text, c->labels.at[point], c->label_width);
        text_add(r->text, isnan(mean) ? " %12s" : "%s", isnan(mean) ? "none" : format(r->d->cx, " %12.6g", mean));
        if (point && !isnan(difference)) text_add(r->text, " %+12.4g", difference);
        if (point && o->by_sweep && !isnan(difference + deviation))
            text_add(r->text, " ± %.2g", deviation / sqrt(pairs));
        if (c->failed[point]) text_add(r->text, "  (%.0f failed)", c->failed[point]);
        text_add(r->text, "\n");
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
    const double *statuses = by_point(&c, "status_count", &kinds);
    EACH (point, c.points) {
        PUSH(cx, c.labels, label_of(r, point));
        c.label_width = MAX(c.label_width, utf8_width(c.labels.at[point]));
        for (size_t kind = VERDICT_STOPPED + 1; statuses && kind < kinds; kind++)
            c.failed[point] += statuses[(size_t)point * kinds + kind];
    }
    text_add(r->text, "\nEach on its own, and its difference from the first%s\n",
             o->by_sweep ? " (± the MC error of paired samples)" : "");
    EACH (i, o->events.count)
        add_result(&c, o->first_event + i, format(cx, "probability of %s", o->events.at[i]),
                   format(cx, "%s_probability", o->events.at[i]), true);
    for (int i = 0, listed = 0; i < o->summaries.count && listed < MOST_RESULTS; i++)
        if (is_headline(o->summaries.at[i]) && ++listed)
            add_result(&c, o->first_result + i, o->summaries.at[i], format(cx, "%s_ensemble_mean", o->summaries.at[i]),
                       false);
}
