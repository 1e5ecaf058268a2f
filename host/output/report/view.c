#include "output/report/view.h"

Report report_open(Dataset *d, const Outline *outline, Figures *figures, const double *values, Text *text) {
    Report r = {d,      outline, figures,
                values, text,    .members = range_length(shard_range(outline->shard, outline->members))};
    r.finished = report_count(&r, COLUMN_STATUS, VERDICT_OK) + report_count(&r, COLUMN_STATUS, VERDICT_STOPPED);
    return r;
}

const double *report_figure(const Report *r, const char *name, const char *suffix) {
    const Figure *figure = figures_find(r->figures, format(r->d->cx, "%s%s", name, suffix));
    return figure ? r->values + figure->offset : NULL;
}

int64_t report_count(const Report *r, int question, int kind) {
    return (int64_t)report_figure(r, "census", "")[question * CENSUS_KINDS + kind];
}
