// A measured series as piecewise cubics.
#include "config/csv.h"
#include "launch.h"
#include "model/read/builder.h"
#include "support/hash.h"
#include <lapacke.h>
#include <strings.h>

enum { LINEAR, STEP, CUBIC, MAX_ROWS = 10000000 };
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

// The first column, unless that holds row names or the series itself.
static int find_time(Builder *b, const Csv *csv, int column, const char *path) {
    Strings header = csv_header(csv);
    if (column && !csv_has_row_names(csv)) return 0;
    EACH (i, header.count)
        if (i != column && (!strcasecmp(header.at[i], "time") || !strcasecmp(header.at[i], "t"))) return i;
    if (!column) csv_fail(csv, 0, "the first column must be time, with the series in a later one");
    if (column > 1)
        note(b->cx, "warning: %s: the first column has no name, so '%s' is taken as time", path,
             shown(b->cx, header.at[1]));
    return column > 1;
}

static void read_rows(Builder *b, const Value *file, const char *column_name, Forcing *forcing) {
    Model *model = b->model;
    Csv *csv = csv_open(b->cx, forcing->file, file->place, &column_name, 1);
    int column = csv_column_of(csv, 0);
    int time_column = find_time(b, csv, column, forcing->file);
    for (; csv_next_row(csv); forcing->rows++) {
        double time = csv_number(csv, time_column), value = csv_number(csv, column);
        if (forcing->rows && !(time > forcing->last))
            csv_fail(csv, time_column, format(b->cx, "times must increase, but %g follows %g", time, forcing->last));
        if (model->series.count >= MAX_ROWS * SERIES_RECORD)
            csv_fail(csv, column, format(b->cx, "more rows than the limit of %d", MAX_ROWS));
        forcing->first = forcing->rows ? forcing->first : time;
        forcing->last = time;
        EACH (i, SERIES_RECORD) PUSH(b->cx, model->series, i == 0 ? time : i == 1 ? value : 0);
    }
    csv_finish(csv);
}

Expr forcing_read(Builder *b, const Value *entry) {
    static const char *const keys[] = {"file", "column", "interpolation"}, *const methods[] = {"linear", "step",
                                                                                               "cubic"};
    Model *model = b->model;
    const Value *file = value_find(entry, "file"), *column = value_find(entry, "column"),
                *method = value_find(entry, "interpolation");
    if (entry->kind == VALUE_MAP) value_allow_keys(b->cx, entry, keys, LENGTH(keys));
    if (!file)
        FAIL_AT(b->cx, entry->key_place, "the series '%s' needs a 'file', as in {file: rain.csv, column: mm}",
                entry->key);
    int interpolation = method ? value_choice(b->cx, method, methods, LENGTH(methods)) : LINEAR;
    Forcing forcing = {
        .name = entry->key, .file = value_text(b->cx, file), .place = entry->key_place, .offset = model->series.count};
    read_rows(b, file, column ? value_text(b->cx, column) : entry->key, &forcing);
    if (forcing.rows < 2) FAIL_AT(b->cx, file->place, "a series needs at least two rows");
    Record *rows = (Record *)(model->series.at + forcing.offset);
    model->data_hash = hash_bytes(rows, (size_t)forcing.rows * sizeof(Record), model->data_hash);
    fit(b->cx, rows, forcing.rows, interpolation);
    PUSH(b->cx, model->forcings, forcing);
    int index = model->forcings.count - 1;
    Expr row = unary(b->g, OP_FLOOR, graph_node(b->g, OP_POSITION, index, time_now(b->g), NULL, NULL));
    return graph_node(b->g, OP_SERIES, index, row, time_now(b->g), NULL);
}
