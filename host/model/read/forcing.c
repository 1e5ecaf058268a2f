// A measured series as piecewise cubics.
#include "launch.h"
#include "model/read/series_file.h"
#include "support/hash.h"
#include "support/lapack.h"
#include "support/sort.h"
#include <math.h>
#include <stdlib.h>

enum { LINEAR, STEP, CUBIC };
enum { REFUSED, HELD, REPEATED };
enum { WRAPPED_ROWS = 32 };  // a spline feels nothing of rows that are further away
enum { MOST_SERIES = 1000 }; // in one array
typedef double Record[SERIES_RECORD];

static double width(Record *rows, int i) { return rows[i + 1][0] - rows[i][0]; }
static double secant(Record *rows, int i) { return (rows[i + 1][1] - rows[i][1]) / width(rows, i); }

// The slopes of the not-a-knot spline, which needs no made-up condition at its ends.
static double *spline_slopes(Context *cx, Record *rows, int n) {
    double *below = NEW(cx, double, n), *diagonal = NEW(cx, double, n), *above = NEW(cx, double, n),
           *slopes = NEW(cx, double, n);
    for (int i = 1; i < n - 1; i++) {
        below[i - 1] = width(rows, i);
        above[i] = width(rows, i - 1);
        diagonal[i] = 2 * (below[i - 1] + above[i]);
        slopes[i] = 3 * (below[i - 1] * secant(rows, i - 1) + above[i] * secant(rows, i));
    }
    EACH (side, 2) {
        int row = side ? n - 1 : 0, outer = side ? n - 2 : 0, inner = side ? n - 3 : 1;
        double a = width(rows, outer), b = width(rows, inner);
        diagonal[row] = b;
        *(side ? &below[n - 2] : &above[0]) = n == 3 ? b : a + b; // three points give a parabola
        slopes[row] = n == 3 ? 2 * b * secant(rows, outer)
                             : ((3 * a + 2 * b) * b * secant(rows, outer) + a * a * secant(rows, inner)) / (a + b);
    }
    LAPACKE_dgtsv_work(LAPACK_COL_MAJOR, n, 1, below, diagonal, above, slopes, n);
    return slopes;
}

static void fit(Context *cx, Record *rows, int count, int interpolation) {
    const double *slopes = interpolation == CUBIC && count > 2 ? spline_slopes(cx, rows, count) : NULL;
    if (interpolation == STEP) return;
    EACH (i, count - 1) {
        double h = width(rows, i), rise = secant(rows, i);
        rows[i][2] = slopes ? slopes[i] : rise;
        rows[i][3] = slopes ? (3 * rise - 2 * slopes[i] - slopes[i + 1]) / h : 0;
        rows[i][4] = slopes ? (slopes[i] + slopes[i + 1] - 2 * rise) / (h * h) : 0;
    }
}

static double spacing_before(Readings r, int i) { return r.at[i].time - r.at[i - 1].time; }

// Ends the rows with the start of the next period. A file may have that row already.
static Readings closed(Builder *b, Readings r, const Value *period) {
    double length = read_number(b, period), span = r.at[r.count - 1].time - r.at[0].time, slack = 1e-9 * span;
    if (length < span - slack)
        FAIL_AT(b->cx, period->place, "the series spans %g, which is more than one period of %g", span, length);
    if (length > span + slack) PUSH(b->cx, r, (Reading){r.at[0].time + length, r.at[0].value});
    return r;
}

// Any row of a repeating series, also before its first and after its last.
static Reading wrapped(Readings r, int i) {
    int rows = r.count - 1, turns = i >= 0 && i <= rows ? 0 : (int)floor((double)i / rows);
    Reading reading = r.at[i - turns * rows];
    reading.time += turns * (r.at[rows].time - r.at[0].time);
    return reading;
}

// Leaves out the gaps, so that the interpolation bridges them. A step series keeps each gap's own step.
static Readings bridged(Builder *b, Readings r, int interpolation) {
    Readings kept = {0};
    for (int i = 0, last = -1; i < r.count; i++) {
        if (isnan(r.at[i].value)) continue;
        for (int gap = last + 1; interpolation == STEP && last >= 0 && gap < i; gap++) {
            double share = (r.at[gap].time - r.at[last].time) / (r.at[i].time - r.at[last].time);
            PUSH(b->cx, kept, (Reading){r.at[gap].time, r.at[last].value + share * (r.at[i].value - r.at[last].value)});
        }
        PUSH(b->cx, kept, r.at[last = i]);
    }
    return kept;
}

static Record *fitted(Builder *b, Readings r, int interpolation, bool repeats) {
    int margin = repeats ? WRAPPED_ROWS : 0, count = r.count + 2 * margin;
    Record *rows = allocate(b->cx, (size_t)count, sizeof(Record));
    EACH (i, count) {
        Reading reading = wrapped(r, i - margin);
        rows[i][0] = reading.time, rows[i][1] = reading.value;
    }
    b->model->data_hash = hash_bytes(rows, (size_t)count * sizeof(Record), b->model->data_hash);
    fit(b->cx, rows, count, interpolation);
    return rows + margin;
}

static int choice_or(Builder *b, const Value *value, const char *const *choices, int count, int otherwise) {
    return value ? value_choice(b->cx, value, choices, count) : otherwise;
}

typedef struct {
    Forcing forcing;
    Numbers records;
} Series;

static Series series_read(Builder *b, const Value *entry, Strings headings) {
    static const char *const keys[] = {"file", "column", "interpolation", "time", "dates", "gaps", "outside", "period"},
                             *const methods[] = {"linear", "step", "cubic"}, *const gaps[] = {"refuse", "interpolate"},
                             *const extensions[] = {"refuse", "hold", "repeat"};
    const Value *file = value_find(entry, "file"), *period = value_find(entry, "period");
    if (entry->kind == VALUE_MAP) value_allow_keys(b->cx, entry, keys, LENGTH(keys));
    if (!file)
        FAIL_AT(b->cx, entry->key_place, "the series '%s' needs a 'file', as in {file: rain.csv, column: mm}",
                entry->key);
    int interpolation = choice_or(b, value_find(entry, "interpolation"), methods, LENGTH(methods), LINEAR),
        outside = choice_or(b, value_find(entry, "outside"), extensions, LENGTH(extensions), REFUSED);
    if ((outside == REPEATED) != (period != NULL))
        FAIL_AT(b->cx, entry->key_place,
                "'outside: repeat' and 'period' go together, as in {outside: repeat, period: 365}");
    Readings r = bridged(
        b, series_file_read(b, entry, headings, choice_or(b, value_find(entry, "gaps"), gaps, LENGTH(gaps), false)),
        interpolation);
    if (r.count < 2) FAIL_AT(b->cx, file->place, "a series needs at least two rows");
    if (period) r = closed(b, r, period);
    Record *rows = fitted(b, r, interpolation, period != NULL);

    double last = r.at[r.count - 1].time + (interpolation == STEP ? spacing_before(r, r.count - 1) : 0);
    Series s = {.forcing = {entry->key, file->text, entry->key_place, r.count + (outside == HELD), 0,
                            outside ? -INFINITY : r.at[0].time, outside ? INFINITY : last, period != NULL}};
    // The kernels extend the first row and the last. The last is level already, and this makes the first so.
    Record level = {r.at[0].time - spacing_before(r, 1), r.at[0].value};
    EACH (k, outside == HELD ? SERIES_RECORD : 0) PUSH(b->cx, s.records, level[k]);
    EACH (i, r.count)
        EACH (k, SERIES_RECORD) PUSH(b->cx, s.records, rows[i][k]);
    return s;
}

static Numbers all_times(Context *cx, const Series *series, int count) {
    Numbers times = {0};
    EACH (i, count)
        EACH (row, series[i].forcing.rows) PUSH(cx, times, series[i].records.at[row * SERIES_RECORD]);
    if (times.count) qsort(times.at, (size_t)times.count, sizeof(double), compare_doubles);
    int kept = 0;
    EACH (i, times.count)
        if (!kept || times.at[i] != times.at[kept - 1]) times.at[kept++] = times.at[i];
    times.count = kept;
    return times;
}

// The same cubics, with a row at each of these times.
static void add_rows(Graph *g, const Series *s, Numbers times) {
    const double *own = s->records.at, *last = own + s->records.count - SERIES_RECORD;
    EACH (row, times.count) {
        while (own < last && own[SERIES_RECORD] <= times.at[row]) own += SERIES_RECORD;
        double x = times.at[row] - own[0];
        Record moved = {times.at[row], own[1] + x * (own[2] + x * (own[3] + x * own[4])),
                        own[2] + x * (2 * own[3] + 3 * x * own[4]), own[3] + 3 * x * own[4], own[4]};
        graph_add_table(g, moved, SERIES_RECORD);
    }
}

static bool repeat_alike(const Series *a, const Series *b) {
    if (!a->forcing.repeats && !b->forcing.repeats) return true;
    return a->forcing.repeats == b->forcing.repeats && a->records.at[0] == b->records.at[0] &&
           a->records.at[a->records.count - SERIES_RECORD] == b->records.at[b->records.count - SERIES_RECORD];
}

// An array's series share their rows, so that a step ends at each row once.
Expr forcing_read(Builder *b, const Entries *entries) {
    Graph *g = b->g;
    int count = shape_size(entries->shape);
    if (count > MOST_SERIES)
        FAIL_AT(b->cx, entries->place, "more series in one array than the limit of %d", MOST_SERIES);
    Series *series = NEW(b->cx, Series, count);
    EACH (i, count)
        series[i] = series_read(b, entries->list.at[entries->owners[i]].value, entry_headings(b, entries, i));
    Numbers times = all_times(b->cx, series, count);
    Forcing forcing = series[0].forcing;
    forcing.name = entries->name, forcing.rows = times.count, forcing.offset = g->tables.count;
    EACH (i, count) {
        if (!repeat_alike(&series[0], &series[i]))
            FAIL_AT(b->cx, series[i].forcing.place,
                    "the series of one array must repeat over the same times, but %s does not",
                    element_name(b->cx, entries->name, entries->shape, i));
        forcing.first = fmax(forcing.first, series[i].forcing.first);
        forcing.last = fmin(forcing.last, series[i].forcing.last);
        add_rows(g, &series[i], times);
    }
    int index = b->model->forcings.count;
    PUSH(b->cx, b->model->forcings, forcing);
    Expr row = unary(g, OP_FLOOR, graph_node(g, OP_POSITION, index, time_now(g), NULL, NULL));
    return array_of(g, graph_element(g, OP_SERIES, index, entries->at, row, time_now(g)), entries->at);
}
