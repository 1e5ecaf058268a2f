#include "output/report/report.h"
#include "output/report/comparison.h"
#include "output/report/doubts.h"
#include "output/report/screening.h"
#include "output/report/sensitivity.h"

enum { MOST_LEVELS = 5 };

static void add_flags(Report *r, int column, const char *label) {
    Strings meanings = split_words(r->d->cx, FLAG_MEANINGS[column], " ");
    text_add(r->text, "%-10s", label);
    int listed = 0;
    EACH (i, meanings.count)
        if (report_count(r, column, i)) {
            text_add(r->text, "%s%s ", listed++ ? ", " : "", meanings.at[i]);
            report_share(r, report_count(r, column, i), r->members);
        }
    text_add(r->text, "\n");
}

static void add_event_array(Report *r, const Quantity *event) {
    text_add(r->text, "event     %s: probability ", shown(r->d->cx, array_name(r->d->cx, event->name, event->shape)));
    report_extent(r, event, report_figure(r, event->name, "_probability"), "%.4g");
}

static void add_event(Report *r, const Quantity *event) {
    int64_t count = report_count(r, FIRST_EVENT_QUESTION + event->first, KIND_PRESENT);
    text_add(r->text, "event     %s: ", shown(r->d->cx, event->name));
    report_probability(r, count, r->counted);
    text_add(r->text, " (%lld of the %lld that %s)\n", (long long)count, (long long)r->counted,
             r->outline->criteria.count ? "were accepted" : "did not fail");
}

// Of many levels, a few are shown: the outermost, and others evenly between.
static int shown_levels(const Report *r) { return r->members > 1 ? MIN(r->outline->quantiles.count, MOST_LEVELS) : 0; }
static int shown_level(const Report *r, int i) {
    return (int)spread_member((Spread){shown_levels(r), r->outline->quantiles.count}, i);
}

static void add_row(Report *r, const char *name, const char *label) {
    double mean = *report_figure(r, name, "_ensemble_mean"), deviation = *report_figure(r, name, "_ensemble_std");
    const double *quantiles = shown_levels(r) ? report_figure(r, name, "_quantile") : NULL;
    int64_t present = (int64_t)*report_figure(r, name, " present");
    if (!present) return;
    text_add_shown(r->text, label, NAME_WIDTH);
    text_add(r->text, " %12.6g", mean);
    if (report_is_sampled(r))
        text_add(r->text, " %10.2g",
                 deviation * sqrt((double)present / (double)MAX(present - 1, 1) / report_independent(r, present)));
    EACH (i, quantiles ? shown_levels(r) : 0) text_add(r->text, " %12.6g", quantiles[shown_level(r, i)]);
    if (present != r->counted) text_add(r->text, "  (%lld member%s)", (long long)present, present > 1 ? "s" : "");
    text_add(r->text, "\n");
}

static void add_array_row(Report *r, const Quantity *result) {
    const double *means = report_figure(r, result->name, "_ensemble_mean");
    if (extent_of(means, result->size).least < 0) return;
    text_add_shown(r->text, array_name(r->d->cx, result->name, result->shape), NAME_WIDTH);
    text_add(r->text, " %*s",
             MAX(12 - (int)strlen(format(r->d->cx, "%.6g", means[extent_of(means, result->size).least])), 0), "");
    report_extent(r, result, means, "%.6g");
}

static void add_table(Report *r) {
    Context *cx = r->d->cx;
    const Outline *o = r->outline;
    text_add(r->text, "\n%-*s %12s", NAME_WIDTH, report_has_comparison(r) ? "result, pooled" : "result",
             r->members > 1 ? "mean" : "value");
    if (report_is_sampled(r)) text_add(r->text, " %11s", "± MC error");
    EACH (i, shown_levels(r))
        text_add(r->text, " %12s", format(cx, "%.9g%%", 100 * o->quantiles.at[shown_level(r, i)]));
    text_add(r->text, "\n");
    for (int i = o->first_result; i < o->columns.count; i++) {
        bool is_switch = *o->scanned && i == o->columns.count - 1;
        if (o->columns.at[i].shape.rank)
            add_array_row(r, &o->columns.at[i]);
        else
            add_row(r, o->columns.at[i].name,
                    is_switch ? format(cx, "first switch in %s", o->scanned) : o->columns.at[i].name);
    }
    Strings left_out = {0};
    if (r->finished < r->members)
        PUSH(cx, left_out, format(cx, "the %lld that failed", (long long)(r->members - r->finished)));
    if (r->counted < r->finished)
        PUSH(cx, left_out, format(cx, "the %lld that were rejected", (long long)(r->finished - r->counted)));
    if (left_out.count) text_add(r->text, "These leave out %s.\n", join(cx, left_out.at, left_out.count, " and "));
}

// One member's switches are few enough to list.
static void add_switches(Report *r) {
    static const char *const names[] = {"switch_value",     "switch_direction", "switch_kind",
                                        "switch_frequency", "switch_l1",        "switch_period_slope"};
    Field kind = dataset_field(r->d, "switch_kind");
    Strings kinds = dataset_words(r->d, kind.id, "flag_meanings");
    double *values[LENGTH(names)];
    EACH (k, LENGTH(names)) {
        Field field = dataset_field(r->d, names[k]);
        field_read(r->d, &field, 0, 1, values[k] = NEW(r->d->cx, double, MAX(field.row_size, kind.row_size)));
    }
    for (size_t i = 0; i < kind.row_size && !isnan(values[0][i]) && values[2][i] >= 0 && values[2][i] < kinds.count;
         i++) {
        text_add(r->text, "%s%s = %.9g: stability %s, %s", i ? "" : "\n", shown(r->d->cx, r->outline->scanned),
                 values[0][i], values[1][i] > 0 ? "lost" : "gained", shown(r->d->cx, kinds.at[(int)values[2][i]]));
        if (!isnan(values[4][i]))
            text_add(r->text, ", frequency %.8g, l1 %.6g, period slope %.6g", values[3][i], values[4][i], values[5][i]);
        text_add(r->text, "\n");
    }
}

static void add_analysis(Report *r) {
    int64_t stable = report_count(r, COLUMN_ROOT, KIND_MARKED),
            roots = stable + report_count(r, COLUMN_ROOT, KIND_PRESENT);
    add_flags(r, COLUMN_ANALYSIS, "analysis");
    if (*r->outline->chance) text_add(r->text, "          of the deterministic model, with chance left out\n");
    if (!roots) return;
    text_add(r->text, "stable    ");
    report_share(r, stable, roots);
    text_add(r->text, " of the %lld with an equilibrium\n", (long long)roots);
}

static void add_heading(Report *r) {
    Dataset *d = r->d;
    const Outline *o = r->outline;
    const char *backend = dataset_text(d, NC_GLOBAL, "backend");
    text_add(r->text, "%s\n%lld member%s", shown(d->cx, dataset_text(d, NC_GLOBAL, "title")), (long long)r->members,
             r->members == 1 ? "" : "s");
    if (o->shard.count)
        text_add(r->text, " of %lld, shard %lld/%lld", (long long)o->members, (long long)o->shard.index,
                 (long long)o->shard.count);
    if (*backend) text_add(r->text, ", on the %s back end", shown(d->cx, backend));
    text_add(r->text, "\n\n");
}

void report_write(Report *r) {
    const Outline *o = r->outline;
    add_heading(r);
    if (!r->members) return;
    if (r->fit) text_add(r->text, "%s\n", r->fit);
    add_flags(r, COLUMN_STATUS, "status");
    if (o->integrated && !*o->chance) add_flags(r, COLUMN_REGIME, "regime");
    if (o->integrated && r->finished) report_accuracy(r);
    Field scenario; // a probability over all scenarios together answers no question
    bool is_split = report_has_comparison(r) && dataset_find_role(r->d, "scenario", &scenario);
    if (o->has_data && r->counted) report_likelihood(r);
    if (o->criteria.count && !o->fitted) report_criteria(r, is_split);
    EACH (i, r->counted && !is_split ? o->events.count : 0)
        (o->events.at[i].shape.rank ? add_event_array : add_event)(r, &o->events.at[i]);
    if (o->analysed) add_analysis(r);
    if (r->counted && report_has_comparison(r)) report_comparison(r);
    if (r->counted && o->criteria.count && !o->fitted) report_parameters(r);
    if (r->counted) add_table(r);
    if (r->members == 1 && *o->scanned && dataset_length(r->d, "member")) add_switches(r);
    if (r->counted && report_is_sampled(r) && o->factors.count) report_sensitivity(r);
    report_failures(r);
    const char *warning = accuracy_warning(r);
    if (warning) text_add(r->text, "\n%s.\n", warning);
}
