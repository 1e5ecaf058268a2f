#include "output/report.h"
#include "launch.h"
#include "support/sort.h"
#include <math.h>

enum { BLOCK_VALUES = 1 << 16 };

typedef struct {
    double sum, squares;
} Moments;

// About `centre`, in several sums so that none waits for the last addition.
static Moments moments_of(const double *values, int count, double centre) {
    enum { WAYS = 8 };
    double sums[WAYS] = {0}, squares[WAYS] = {0};
    int first = 0;
    for (; first + WAYS <= count; first += WAYS)
#pragma GCC unroll 8
        EACH (k, WAYS) {
            sums[k] += values[first + k] - centre;
            squares[k] += (values[first + k] - centre) * (values[first + k] - centre);
        }
    Moments m = {0, 0};
    for (int i = first; i < count; i++)
        m = (Moments){m.sum + (values[i] - centre), m.squares + (values[i] - centre) * (values[i] - centre)};
    EACH (k, WAYS) m = (Moments){m.sum + sums[k], m.squares + squares[k]};
    return m;
}

static int keep_finite(double *values, int count) {
    int kept = 0;
    EACH (i, count) {
        double value = values[i];
        values[kept] = value;
        kept += isfinite(value) != 0;
    }
    return kept;
}

// Adds a block's moments by Chan's formula. It reorders the values.
static void add_block(Column *c, double *values, int present, double *squares) {
    double sum = moments_of(values, present, 0).sum;
    if (!isfinite(sum)) {
        present = keep_finite(values, present);
        sum = moments_of(values, present, 0).sum;
    }
    if (!present) return;
    double mean = sum / present, gap = mean - c->mean, share = present / (double)(c->present + present),
           spread = moments_of(values, present, mean).squares;
    *squares += spread + gap * (double)c->present * share * gap;
    c->mean += gap * share;
    c->present += present;
}

// One member from each of `size` equal strata, at a place that varies so that no sweep's period is matched.
static int64_t sampled_member(int64_t index, int64_t size, int64_t members) {
    if (size >= members) return index;
    double stride = (double)members / (double)size,
           jitter = (double)(((uint64_t)index * 0x9e3779b97f4a7c15U) >> 40) / (1 << 24);
    return (int64_t)(((double)index + jitter) * stride);
}

Column report_column(Report *r, const char *name, int sample_size) {
    Field field = dataset_field(r->d, name);
    if (!same(field.dimensions[0], "member") || field.row_size > BLOCK_VALUES || !field.row_size)
        fail(r->d->cx, LAGSWARM_BAD_INPUT, "%s: '%s' is not as lagswarm wrote it", r->d->name, shown(r->d->cx, name));
    Column c = {0};
    double squares = 0;
    int64_t block = BLOCK_VALUES / (int64_t)field.row_size, next = sampled_member(0, sample_size, r->members);
    for (int64_t first = 0; first < r->members; first += block) {
        int count = (int)MIN(block, r->members - first);
        field_read(r->d, &field, first, count, r->block);
        if (field.row_size > 1)
            EACH (i, count) r->block[i] = r->block[(size_t)i * field.row_size];
        for (; next < first + count && c.sampled < sample_size;
             next = sampled_member(c.sampled, sample_size, r->members))
            r->sample[c.sampled++] = r->block[next - first];
        EACH (i, count) c.negative += r->block[i] < 0;
        if (field.type == NC_BYTE)
            EACH (i, count) c.flags[(int)r->block[i] & 7]++;
        else
            add_block(&c, r->block, count, &squares);
    }
    c.deviation = c.present > 1 ? sqrt(squares / (double)(c.present - 1)) : 0;
    return c;
}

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

void report_write(Context *cx, const char *path, Text *text) {
    Dataset *d = dataset_open(cx, path);
    Report report = {d,
                     outline_read(d),
                     text,
                     (int64_t)dataset_field(d, "member").shape[0],
                     NEW(cx, double, BLOCK_VALUES),
                     NEW(cx, double, SAMPLE_SIZE)},
           *r = &report;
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
    EACH (i, finished ? o->events.count : 0) add_event(r, o->events.at[i], finished);
    if (has_flag(r, "analysis_status")) {
        add_flags(r, "analysis_status", "analysis");
        Column roots = report_column(r, "root_real", 0);
        if (roots.present) {
            text_add(text, "stable    ");
            add_share(r, roots.negative, roots.present);
            text_add(text, " of the %lld with an equilibrium\n", (long long)roots.present);
        }
    }
    if (finished) add_table(r, finished);
    if (r->members == 1 && *o->scanned) add_switches(r);
    if (finished && is_sampled(r)) report_sensitivity(r);
    if (status.flags[VERDICT_STEP_LIMIT])
        text_add(text, "\nMembers at step_limit are too stiff, or slide along a switch (smooth it with tanh). Raise "
                       "time.max_steps, or loosen "
                       "time.tolerance or time.absolute_tolerance.\n");
}
