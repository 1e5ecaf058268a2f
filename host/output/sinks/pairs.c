// Sweep points share their draws, so their differences vary far less than their results do. How much is measured on a
// subsample that is the same at every point.
#include "output/sinks/pairs.h"
#include "backend/mover.h"

enum { LARGEST_SAMPLE = 4096, LEAST_SAMPLE = 64, MOST_SAMPLED_VALUES = 1 << 18 };

// A record is a slot (point x sample size + sample), the sweeps' values, then the results.
typedef struct {
    const Scope *scope;
    Spread sample;
    int points, sweeps, results, width;
    size_t figures[3];

    Mover mover;
    const int *cells;
    int *listed, *slots, count;
} Pairer;

static void open_on_device(Pairer *p) {
    const Scope *scope = p->scope;
    int *rows = NEW(scope->cx, int, p->width), most = (int)MIN(scope->capacity, p->points * p->sample.count);
    const Outline *o = scope->outline;
    EACH (k, p->width)
        rows[k] = scope->rows[k                   ? o->first_result - p->sweeps + k - 1
                              : o->criteria.count ? outline_accepted_column(o)
                                                  : COLUMN_STATUS];
    p->cells = device_share(scope->device, rows, sizeof(int) * (size_t)p->width);
    p->mover = mover_new(scope->device, most, p->width, false);
    p->listed = NEW(scope->cx, int, most);
    p->slots = NEW(scope->cx, int, most);
}

static void *open_pairs(const Scope *scope, StateShape *shape) {
    static const char *const names[] = {PAIRS_SWEEPS, PAIRS_MEANS, PAIRS_DEVIATIONS};
    const Outline *o = scope->outline;
    int64_t points = o->members / o->per_point;
    if (!scope->whole || points < 2 || points > MOST_PAIRED_POINTS) return NULL;
    Pairer *p = NEW(scope->cx, Pairer, 1);
    *p = (Pairer){.scope = scope, .points = (int)points, .sweeps = o->sweeps.count, .results = outline_results(o)};
    p->width = 1 + p->sweeps + p->results;
    int size = MIN(MAX(MOST_SAMPLED_VALUES / p->width / p->points, LEAST_SAMPLE), LARGEST_SAMPLE);
    p->sample = (Spread){MIN(size, o->per_point), o->per_point};
    EACH (k, LENGTH(names))
        p->figures[k] = figures_add(scope->cx, scope->figures,
                                    (Figure){names[k], .kind = FIGURE_PRIVATE,
                                             .size = (size_t)p->points * (size_t)(k ? p->results : p->sweeps)});
    if (scope->device) open_on_device(p);
    *shape = (StateShape){0, (size_t)p->width, (size_t)(points * p->sample.count)};
    return p;
}

static void add_pairs(void *sink, const Batch *batch) {
    Pairer *p = sink;
    const Outline *o = p->scope->outline;
    p->count = 0;
    EACH (point, p->points) {
        int64_t start = point * o->per_point;
        Range own = {MAX(batch->members.first - start, 0), MIN(batch->members.end - start, o->per_point)};
        Range sampled = own.first < own.end ? spread_within(p->sample, own) : (Range){0, 0};
        for (int64_t i = sampled.first; i < sampled.end; i++, p->count++) {
            p->listed[p->count] = (int)(start + spread_member(p->sample, i) - batch->members.first);
            p->slots[p->count] = (int)(point * p->sample.count + i);
        }
    }
    double *record = mover_fetch(&p->mover, (Selection){batch->table, p->listed, p->cells, 0}, p->count);
    for (int k = 0; k < p->count; k++, record += p->width) {
        double *results = record + 1 + p->sweeps, *events = results + o->first_event - o->first_result;
        EACH (i, o->events.size) events[i] = !isnan(events[i]);
        bool is_left_out = o->criteria.count ? record[0] == 0 : record[0] > VERDICT_STOPPED;
        EACH (i, is_left_out ? p->results : 0) results[i] = NAN;
        record[0] = p->slots[k];
    }
}

static Values take_pairs(void *sink, int pool) {
    (void)pool;
    const Pairer *p = sink;
    return values_view(mover_values(&p->mover), (size_t)p->count * (size_t)p->width);
}

static void merge_pairs(void *sink, Values *state, Values other) {
    values_append(((const Pairer *)sink)->scope->cx, state, other.at, other.count);
}

// Of one column, less the same in `others` if there are any. Both passes skip what has no value.
static void measure(const double *const *records, const double *const *others, int count, int column, double *mean,
                    double *deviation) {
    double present = 0, sum = 0, length = 0;
    EACH (pass, 2)
        EACH (i, count) {
            if (!records[i] || (others && !others[i])) continue;
            double value = records[i][column] - (others ? others[i][column] : 0);
            if (isnan(value)) continue;
            if (pass)
                length = hypot(length, value - sum / present);
            else
                present++, sum += value;
        }
    *mean = present ? sum / present : NAN;
    *deviation = present > 1 ? length / sqrt(present - 1) : NAN;
}

static void finish_pairs(void *sink, Values state, double *figures) {
    const Pairer *p = sink;
    int size = (int)p->sample.count;
    const double **records = NEW(p->scope->cx, const double *, p->points *size);
    for (const double *record = state.at; record < state.at + state.count; record += p->width)
        if (*record >= 0 && *record < p->points * size) records[(int)*record] = record;
    EACH (point, p->points) {
        const double *const *own = records + (size_t)point * (size_t)size;
        double unused = 0;
        EACH (k, own[0] ? p->sweeps : 0) figures[p->figures[0] + (size_t)(point * p->sweeps + k)] = own[0][1 + k];
        EACH (k, p->results) {
            int cell = point * p->results + k;
            measure(own, NULL, size, 1 + p->sweeps + k, figures + p->figures[1] + cell, &unused);
            measure(own, records, size, 1 + p->sweeps + k, &unused, figures + p->figures[2] + cell);
        }
    }
}

const Sink PAIRS_SINK = {open_pairs, add_pairs, take_pairs, merge_pairs, finish_pairs, .accumulates = false};
