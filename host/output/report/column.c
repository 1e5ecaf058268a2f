#include "output/report/column.h"
#include <math.h>

// Of the distances from `centre`, or of their squares. In several sums, so that none waits for the last addition.
static inline double sum_about(const double *values, int count, double centre, bool squared) {
    enum { WAYS = 8 };
    double sums[WAYS] = {0}, total = 0;
    int first = 0;
    for (; first + WAYS <= count; first += WAYS)
#pragma GCC unroll 8
        EACH (k, WAYS) sums[k] += (values[first + k] - centre) * (squared ? values[first + k] - centre : 1);
    for (int i = first; i < count; i++) total += (values[i] - centre) * (squared ? values[i] - centre : 1);
    EACH (k, WAYS) total += sums[k];
    return total;
}

int keep_finite(double *values, int count) {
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
    double sum = sum_about(values, present, 0, false);
    if (!isfinite(sum)) {
        present = keep_finite(values, present);
        sum = sum_about(values, present, 0, false);
    }
    if (!present) return;
    double mean = sum / present, gap = mean - c->mean, share = present / (double)(c->present + present),
           spread = sum_about(values, present, mean, true);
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

int report_block(Report *r, const Field *field, int64_t first) {
    if (!field_is_along(field, "member") || field->row_size > BLOCK_VALUES || !field->row_size)
        fail(r->d->cx, LAGSWARM_BAD_INPUT, "%s: '%s' is not as lagswarm wrote it", r->d->name,
             shown(r->d->cx, field->name));
    int count = (int)MIN(BLOCK_VALUES / (int64_t)field->row_size, r->members - first);
    field_read(r->d, field, first, count, r->block);
    if (field->row_size > 1)
        EACH (i, count) r->block[i] = r->block[(size_t)i * field->row_size];
    return count;
}

static void count_flags(Column *c, const double *values, int count, int64_t first) {
    EACH (i, count) {
        int flag = (int)values[i] & (MOST_FLAGS - 1);
        if (!c->flags[flag]++) c->first_flagged[flag] = first + i;
    }
}

static Column read_column(Report *r, const char *name, int sample_size, bool counts_negatives) {
    Field field = dataset_field(r->d, name);
    Column c = {0};
    double squares = 0;
    int64_t next = sampled_member(0, sample_size, r->members);
    int count = 0;
    for (int64_t first = 0; first < r->members; first += count) {
        count = report_block(r, &field, first);
        for (; next < first + count && c.sampled < sample_size;
             next = sampled_member(c.sampled, sample_size, r->members))
            r->sample[c.sampled++] = r->block[next - first];
        if (counts_negatives)
            EACH (i, count) c.negative += r->block[i] < 0;
        if (field.type == NC_BYTE)
            count_flags(&c, r->block, count, first);
        else
            add_block(&c, r->block, count, &squares);
    }
    c.deviation = c.present > 1 ? sqrt(squares / (double)(c.present - 1)) : 0;
    return c;
}

Column report_column(Report *r, const char *name, int sample_size) { return read_column(r, name, sample_size, false); }

Column report_signs(Report *r, const char *name) { return read_column(r, name, 0, true); }
