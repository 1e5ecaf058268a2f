#include "output/report/report.h"
#include "launch.h"
#include "output/report/doubts.h"
#include "output/report/sensitivity.h"
#include "support/sort.h"
#include <math.h>

static bool is_sampled(const Report *r) { return r->outline.factors.count && r->outline.per_point > 1; }

// Sweep points share their draws, and a Saltelli row shares most of its, so only samples count as independent.
static double independent(const Report *r, int64_t counted) {
    const Outline *o = &r->outline;
    if (!is_sampled(r)) return (double)counted;
    double samples = (double)MIN(o->per_point, r->members) / (same(o->design, "saltelli") ? o->factors.count + 2 : 1);
    return fmax(samples * (double)counted / (double)r->members, 1);
}

static void add_share(Report *r, int64_t count, int64_t total) {
    double share = (double)count / (double)total;
    text_add(r->text, "%lld (%.4g%%", (long long)count, 100 * share);
    if (is_sampled(r) && count < total)
        text_add(r->text, " ± %.2g", 100 * sqrt(share * (1 - share) / independent(r, total)));
    text_add(r->text, ")");
}

static Column add_flags(Report *r, const char *name, const char *label) {
    Strings meanings = dataset_words(r->d, dataset_field(r->d, name).id, "flag_meanings");
    Column c = report_column(r, name, 0);
    text_add(r->text, "%-10s", label);
    int listed = 0;
    EACH (i, MIN(meanings.count, LENGTH(c.flags)))
        if (c.flags[i]) {
            text_add(r->text, "%s%s ", listed++ ? ", " : "", shown(r->d->cx, meanings.at[i]));
            add_share(r, c.flags[i], r->members);
        }
    text_add(r->text, "\n");
    return c;
}

// Wilson's interval, which stays sound for an event that was seen never or always.
static void add_event(Report *r, const char *name, int64_t finished) {
    int64_t count = report_column(r, format(r->d->cx, "%s_time", name), 0).present;
    double share = (double)count / (double)finished, z2 = 3.841459 / independent(r, finished);
    double centre = (share + z2 / 2) / (1 + z2), half = sqrt(z2 * (share * (1 - share) + z2 / 4)) / (1 + z2);
    text_add(r->text, "event     %s: probability %.4g", shown(r->d->cx, name), share);
    if (finished > 1)
        text_add(r->text, ", 95%% confidence interval %.4g to %.4g", count ? centre - half : 0, fmin(centre + half, 1));
    text_add(r->text, " (%lld of the %lld that did not fail)\n", (long long)count, (long long)finished);
}

static void add_row(Report *r, const char *name, const char *label, int64_t expected) {
    static const double levels[] = {0.05, 0.5, 0.95};
    Column c = report_column(r, name, SAMPLE_SIZE);
    if (!c.present) return;
    int kept = keep_finite(r->sample, c.sampled);
    text_add_shown(r->text, label, NAME_WIDTH);
    text_add(r->text, " %12.6g", c.mean);
    if (is_sampled(r)) text_add(r->text, " %10.2g", c.deviation / sqrt(independent(r, c.present)));
    EACH (i, r->members > 1 ? LENGTH(levels) : 0)
        text_add(r->text, " %12.6g", kept ? quantile_of(r->sample, kept, levels[i]) : NAN);
    if (c.present != expected) text_add(r->text, "  (%lld member%s)", (long long)c.present, c.present > 1 ? "s" : "");
    text_add(r->text, "\n");
}

static bool has_flag(Report *r, const char *name) {
    return dataset_has(r->d, name) && dataset_field(r->d, name).type == NC_BYTE;
}

static void add_table(Report *r, int64_t finished) {
    Context *cx = r->d->cx;
    const Outline *o = &r->outline;
    text_add(r->text, "\n%-*s %12s", NAME_WIDTH, "result", r->members > 1 ? "mean" : "value");
    if (is_sampled(r)) text_add(r->text, " %11s", "± MC error");
    if (r->members > 1) text_add(r->text, " %12s %12s %12s", "5%", "50%", "95%");
    text_add(r->text, "\n");
    EACH (i, o->summaries.count) add_row(r, o->summaries.at[i], o->summaries.at[i], finished);
    if (has_flag(r, "regime")) add_row(r, "cycle_period", "cycle_period", finished);
    EACH (i, o->events.count)
        add_row(r, format(cx, "%s_time", o->events.at[i]), format(cx, "%s_time", o->events.at[i]), finished);
    if (*o->scanned) {
        add_row(r, "switch_count", "switch_count", finished);
        add_row(r, "switch_value", format(cx, "first switch in %s", o->scanned), finished);
    }
    if (r->members > SAMPLE_SIZE)
        text_add(r->text, "The percentiles are those of %d members spread over the ensemble.\n", SAMPLE_SIZE);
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
        text_add(r->text, "%s%s = %.9g: stability %s, %s", i ? "" : "\n", shown(r->d->cx, r->outline.scanned),
                 values[0][i], values[1][i] > 0 ? "lost" : "gained", shown(r->d->cx, kinds.at[(int)values[2][i]]));
        if (!isnan(values[4][i]))
            text_add(r->text, ", frequency %.8g, l1 %.6g, period slope %.6g", values[3][i], values[4][i], values[5][i]);
        text_add(r->text, "\n");
    }
}

static Report report_open(Context *cx, const char *path, Text *text) {
    Dataset *d = dataset_open(cx, path);
    return (Report){d,
                    outline_read(d),
                    text,
                    (int64_t)dataset_field(d, "member").shape[0],
                    NEW(cx, double, BLOCK_VALUES),
                    NEW(cx, double, SAMPLE_SIZE)};
}

void report_warn(Context *cx, const char *path) {
    const Resource *mark = cx->newest;
    Report report = report_open(cx, path, NULL);
    const char *warning = accuracy_warning(&report);
    if (warning) note(cx, "%s", warning);
    context_release(cx, mark);
}

void report_write(Context *cx, const char *path, Text *text) {
    Report report = report_open(cx, path, text), *r = &report;
    Dataset *d = r->d;
    const Outline *o = &r->outline;
    text_add(text, "%s\n%lld member%s", shown(cx, dataset_text(d, NC_GLOBAL, "title")), (long long)r->members,
             r->members == 1 ? "" : "s");
    if (o->shard.count)
        text_add(text, " of %lld, shard %lld/%lld", (long long)o->members, (long long)o->shard.index,
                 (long long)o->shard.count);
    text_add(text, ", on the %s back end\n\n", shown(cx, dataset_text(d, NC_GLOBAL, "backend")));
    if (!r->members) return;
    Column status = add_flags(r, "status", "status");
    int64_t finished = status.flags[VERDICT_OK] + status.flags[VERDICT_STOPPED];
    if (has_flag(r, "regime")) add_flags(r, "regime", "regime");
    if (finished) report_accuracy(r);
    EACH (i, finished ? o->events.count : 0) add_event(r, o->events.at[i], finished);
    if (has_flag(r, "analysis_status")) {
        add_flags(r, "analysis_status", "analysis");
        Column roots = report_signs(r, "root_real");
        if (roots.present) {
            text_add(text, "stable    ");
            add_share(r, roots.negative, roots.present);
            text_add(text, " of the %lld with an equilibrium\n", (long long)roots.present);
        }
    }
    if (finished) add_table(r, finished);
    if (r->members == 1 && *o->scanned) add_switches(r);
    if (finished && is_sampled(r)) report_sensitivity(r);
    report_failures(r);
    const char *warning = accuracy_warning(r);
    if (warning) text_add(text, "\n%s.\n", warning);
}
