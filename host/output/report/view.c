#include "output/report/view.h"

Report report_open(Dataset *d, const Outline *outline, Figures *figures, const double *values, Text *text) {
    Report r = {d,      outline, figures,
                values, text,    .members = range_length(shard_range(outline->shard, outline->members))};
    r.finished = report_count(&r, COLUMN_STATUS, VERDICT_OK) + report_count(&r, COLUMN_STATUS, VERDICT_STOPPED);
    r.counted = outline->criteria.count ? report_count(&r, accepted_question(outline), 1) : r.finished;
    return r;
}

const double *report_figure(const Report *r, const char *name, const char *suffix) {
    const Figure *figure = figures_find(r->figures, format(r->d->cx, "%s%s", name, suffix));
    return figure ? r->values + figure->offset : NULL;
}

int64_t report_count(const Report *r, int question, int kind) {
    return (int64_t)report_figure(r, "census", "")[question * CENSUS_KINDS + kind];
}

Extent extent_of(const double *values, int count) {
    Extent e = {-1, -1};
    EACH (i, count) {
        if (isnan(values[i])) continue;
        if (e.least < 0 || values[i] < values[e.least]) e.least = i;
        if (e.greatest < 0 || values[i] > values[e.greatest]) e.greatest = i;
    }
    return e;
}

const char *extent_text(Context *cx, const double *values, int count, const char *pattern) {
    Extent e = extent_of(values, count);
    if (e.least < 0) return "none";
    const char *least = format(cx, pattern, values[e.least]), *greatest = format(cx, pattern, values[e.greatest]);
    return same(least, greatest) ? least : format(cx, "%s to %s", least, greatest);
}

Quantities report_headlines(const Report *r, bool (*is_headline)(const char *name), int most) {
    Quantities chosen = {0};
    EACH (arrays, 2)
        EACH (i, r->outline->summaries.count) {
            Quantity q = r->outline->summaries.at[i];
            if ((q.shape.rank > 0) == arrays && is_headline(q.name) && chosen.count < most) PUSH(r->d->cx, chosen, q);
        }
    return chosen;
}

bool report_is_sampled(const Report *r) {
    return (r->outline->factors.count || *r->outline->chance) && r->outline->per_point > 1;
}

// Sweep points share their draws, and a Saltelli row shares most of its, so only samples count.
double report_independent(const Report *r, int64_t counted) {
    const Outline *o = r->outline;
    if (!report_is_sampled(r)) return (double)counted;
    double samples = (double)MIN(o->per_point, r->members) / (outline_is_saltelli(o) ? o->factors.count + 2 : 1);
    return fmax(samples * (double)counted / (double)r->members, 1);
}

void report_share(Report *r, int64_t count, int64_t total) {
    double share = (double)count / (double)total;
    text_add(r->text, "%lld (%.4g%%", (long long)count, 100 * share);
    if (report_is_sampled(r) && count < total)
        text_add(r->text, " ± %.2g", 100 * sqrt(share * (1 - share) / report_independent(r, total)));
    text_add(r->text, ")");
}

void report_extent(Report *r, const Quantity *q, const double *values, const char *pattern) {
    Context *cx = r->d->cx;
    Extent e = extent_of(values, q->size);
    text_add(r->text, "%s", extent_text(cx, values, q->size, pattern));
    if (e.least != e.greatest)
        text_add(r->text, ", from %s to %s", shown(cx, element_name(cx, "", q->shape, e.least)),
                 shown(cx, element_name(cx, "", q->shape, e.greatest)));
    text_add(r->text, "\n");
}

// Wilson's interval, which stays sound for what was seen never or always.
void report_probability(Report *r, int64_t count, int64_t total) {
    double share = (double)count / (double)total, z2 = 3.841459 / report_independent(r, total);
    double centre = (share + z2 / 2) / (1 + z2), half = sqrt(z2 * (share * (1 - share) + z2 / 4)) / (1 + z2);
    text_add(r->text, "probability %.4g", share);
    if (total > 1)
        text_add(r->text, ", 95%% confidence interval %.4g to %.4g", count ? centre - half : 0, fmin(centre + half, 1));
}
