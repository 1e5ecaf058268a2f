// Sobol indices from the members of a Saltelli design, read back from the output in order, so that they are the
// same however the run was split.
//
// First order by Saltelli et al. (2010), total by Jansen (1999). Each index is a ratio of two means over the rows,
// so the delta method gives its interval; for quasi-random rows that interval is cautious.
#include "output/sinks/sink.h"
#include <math.h>
#include <string.h>

enum { BLOCK_VALUES = 1 << 16, KINDS = 2 };

typedef struct {
    double sum, squares, with_variance;
} Moments;

typedef struct {
    Dataset *d;
    Field summary;
    int factors, width, block_rows;
    int64_t rows;
    double *values, *indices; // indices: [first, total, their intervals][factor]
    Moments *moments;         // [kind][factor]
    double count, mean;
    Moments variance;
} Estimate;

static void add_moments(Moments *m, double term, double variance) {
    m->sum += term;
    m->squares += term * term;
    m->with_variance += term * variance;
}

static void add_to_mean(Estimate *e, const double *row) { e->mean += ((row[0] + row[1]) / 2 - e->mean) / ++e->count; }

static void add_to_indices(Estimate *e, const double *row) {
    double a = row[0] - e->mean, b = row[1] - e->mean, variance = (a * a + b * b) / 2;
    add_moments(&e->variance, variance, variance);
    EACH (i, e->factors) {
        double change = row[2 + i] - row[0];
        add_moments(&e->moments[i], b * change, variance);
        add_moments(&e->moments[e->factors + i], change * change / 2, variance);
    }
}

// A row with a member that has no value is left out whole.
static void each_complete_row(Estimate *e, int64_t first_member, void (*add)(Estimate *, const double *)) {
    for (int64_t done = 0; done < e->rows; done += e->block_rows) {
        int rows = (int)MIN(e->block_rows, e->rows - done);
        field_read(e->d, &e->summary, first_member + done * e->width, (int64_t)rows * e->width, e->values);
        for (const double *row = e->values; rows--; row += e->width) {
            bool complete = true;
            EACH (i, e->width) complete = complete && isfinite(row[i]);
            if (complete) add(e, row);
        }
    }
}

static void estimate(Estimate *e, int64_t first_member) {
    e->count = e->mean = 0;
    e->variance = (Moments){0};
    memset(e->moments, 0, sizeof(Moments) * KINDS * (size_t)e->factors);
    each_complete_row(e, first_member, add_to_mean);
    each_complete_row(e, first_member, add_to_indices);
    bool varies = e->variance.sum > 1e-28 * e->count * e->mean * e->mean;
    EACH (i, KINDS * e->factors) {
        const Moments *m = &e->moments[i];
        double index = m->sum / e->variance.sum,
               spread = m->squares - 2 * index * m->with_variance + index * index * e->variance.squares;
        e->indices[i] = varies ? index : e->count ? 0 : NAN;
        e->indices[KINDS * e->factors + i] =
            varies ? 1.959964 * sqrt(fmax(spread, 0)) / e->variance.sum : e->indices[i];
    }
}

static void *open_sobol(Target *target) {
    return same(target->outline->design, "saltelli") && !target->outline->shard.count ? target : NULL;
}

static void finish_sobol(void *target) {
    Dataset *d = ((Target *)target)->d;
    const Outline *outline = ((Target *)target)->outline;
    static const char *const suffixes[] = {"first", "total", "first_ci", "total_ci", "left_out"};
    Estimate e = {.d = d, .factors = outline->factors.count, .width = outline->factors.count + 2};
    e.rows = outline->per_point / e.width;
    e.block_rows = BLOCK_VALUES / e.width + 1;
    e.values = NEW(d->cx, double, e.block_rows *e.width);
    e.indices = NEW(d->cx, double, 2 * KINDS * e.factors + 1);
    e.moments = NEW(d->cx, Moments, KINDS * e.factors);
    EACH (s, outline->summaries.count) {
        Field fields[LENGTH(suffixes)];
        e.summary = dataset_field(d, outline->summaries.at[s]);
        EACH (k, LENGTH(suffixes))
            fields[k] = dataset_field(d, format(d->cx, "%s_sobol_%s", e.summary.name, suffixes[k]));
        for (int64_t point = 0; point < outline->members / outline->per_point; point++) {
            estimate(&e, point * outline->per_point);
            e.indices[(ptrdiff_t)2 * KINDS * e.factors] = (double)e.rows - e.count;
            EACH (k, LENGTH(suffixes))
                field_write(d, &fields[k], point, outline->by_sweep ? 1 : (int64_t)fields[k].shape[0],
                            e.indices + (ptrdiff_t)k * e.factors);
        }
    }
}

const Sink SOBOL_SINK = {open_sobol, NULL, NULL, finish_sobol};
