// A table as a function of one or two values: linear between its entries, and level outside them.
#include "config/csv.h"
#include "model/read/builder.h"
#include "support/hash.h"
#include <math.h>

enum { MAX_ENTRIES = 1000000 };

// Within a cell, the function is base + x·by_x + y·(by_y + x·by_both), with x and y measured from the cell's corner.
enum { BASE, BY_X, BY_Y, BY_BOTH, TERMS };

struct Lookup {
    Numbers knots[2], values; // no knots along the second axis for a function of one value
    int knot_tables[2], term_tables[TERMS];
};

// Returns its index for OP_PLACE and OP_ENTRY.
static int add_table(Builder *b, Numbers values) {
    Numbers *tables = &b->g->tables;
    int index = tables->count;
    PUSH(b->cx, *tables, values.count);
    EACH (i, values.count) PUSH(b->cx, *tables, values.at[i]);
    b->model->data_hash = hash_bytes(values.at, sizeof(double) * (size_t)values.count, b->model->data_hash);
    return index;
}

static void add_knot(Builder *b, Csv *csv, int column, Numbers *knots, double knot) {
    const double *last = knots->count ? &knots->at[knots->count - 1] : NULL;
    if (last && (knot == *last || (knots->count > 1 && (knot > *last) != (*last > last[-1]))))
        csv_fail(csv, column, format(b->cx, "the values must rise or fall throughout, but %g follows %g", knot, *last));
    PUSH(b->cx, *knots, knot);
}

static void read_grid(Builder *b, const Value *file, Lookup *l) {
    Csv *csv = csv_open_grid(b->cx, value_text(b->cx, file), file->place);
    Strings header = csv_header(csv);
    int first = header.count == 3 && csv_has_row_names(csv) && !csv_is_number(header.at[1]);
    bool is_matrix = header.count - first > 2;
    for (int column = 1; is_matrix && column < header.count; column++)
        add_knot(b, csv, column, &l->knots[1], csv_header_number(csv, column));
    while (csv_next_row(csv)) {
        add_knot(b, csv, first, &l->knots[0], csv_number(csv, first));
        for (int column = first + 1; column < header.count; column++) PUSH(b->cx, l->values, csv_number(csv, column));
        if (l->values.count > MAX_ENTRIES)
            csv_fail(csv, first, format(b->cx, "more entries than the limit of %d", MAX_ENTRIES));
    }
    csv_finish(csv);
    if (l->knots[0].count < 2) FAIL_AT(b->cx, file->place, "a lookup needs at least two rows");
}

// The file's row or column for a knot. Knots count in rising order, and one past either end is that end.
static int knot_index(Numbers knots, int knot) {
    int within = MAX(MIN(knot, knots.count - 1), 0);
    return knots.count && knots.at[0] > knots.at[1] ? knots.count - 1 - within : within;
}

static double per_width(Numbers knots, int cell) {
    int low = knot_index(knots, cell - 1), high = knot_index(knots, cell);
    return low == high ? 0 : 1 / (knots.at[high] - knots.at[low]);
}

static void add_tables(Builder *b, Lookup *l) {
    Numbers terms[TERMS] = {0}, xs = l->knots[0], ys = l->knots[1];
    EACH (i, xs.count + 1)
        EACH (j, ys.count + 1) {
            double at[2][2], x = per_width(xs, i), y = per_width(ys, j);
            EACH (k, 4)
                at[k / 2][k % 2] =
                    l->values.at[knot_index(xs, i - 1 + k / 2) * MAX(ys.count, 1) + knot_index(ys, j - 1 + k % 2)];
            PUSH(b->cx, terms[BASE], at[0][0]);
            PUSH(b->cx, terms[BY_X], (at[1][0] - at[0][0]) * x);
            PUSH(b->cx, terms[BY_Y], (at[0][1] - at[0][0]) * y);
            PUSH(b->cx, terms[BY_BOTH], ((at[1][1] - at[1][0]) - (at[0][1] - at[0][0])) * x * y);
        }
    EACH (k, ys.count ? TERMS : BY_Y) l->term_tables[k] = add_table(b, terms[k]);
    EACH (axis, ys.count ? 2 : 1) {
        Numbers rising = {0};
        EACH (i, l->knots[axis].count) PUSH(b->cx, rising, l->knots[axis].at[knot_index(l->knots[axis], i)]);
        l->knot_tables[axis] = add_table(b, rising);
    }
}

const Lookup *lookup_read(Builder *b, const Value *entry) {
    static const char *const keys[] = {"file"};
    if (entry->kind == VALUE_MAP) value_allow_keys(b->cx, entry, keys, LENGTH(keys));
    const Value *file = value_find(entry, "file");
    if (!file) FAIL_AT(b->cx, entry->key_place, "the lookup '%s' needs a 'file', as in {file: growth.csv}", entry->key);
    Lookup *lookup = NEW(b->cx, Lookup, 1);
    read_grid(b, file, lookup);
    add_tables(b, lookup);
    return lookup;
}

static Expr entry_of(Graph *g, int table, Expr row) { return graph_node(g, OP_ENTRY, table, row, NULL, NULL); }

// The cells are floors, so steps land on the knots as on any switch.
Expr lookup_apply(Builder *b, const Symbol *symbol, const Call *call) {
    Graph *g = b->g;
    const Lookup *l = symbol->lookup;
    int axes = l->knots[1].count ? 2 : 1;
    if (call->count != axes)
        FAIL_AT(b->cx, spot_place(call->spot), "the lookup '%s' %s, not %d", call->name,
                axes == 1 ? "has two columns, so it takes 1 argument"
                          : "is a matrix, so it takes 2 arguments (row, column)",
                call->count);
    Expr cell = number(g, 0), offsets[2];
    EACH (axis, axes) {
        Expr x = call->arguments[axis],
             own = unary(g, OP_FLOOR, graph_node(g, OP_PLACE, l->knot_tables[axis], x, NULL, NULL));
        offsets[axis] = minus(g, x, entry_of(g, l->knot_tables[axis], minus(g, own, number(g, 1))));
        cell = plus(g, times(g, cell, number(g, l->knots[axis].count + 1)), own);
    }
    Expr lines[2];
    EACH (k, axes)
        lines[k] = plus(g, entry_of(g, l->term_tables[k ? BY_Y : BASE], cell),
                        times(g, offsets[0], entry_of(g, l->term_tables[k ? BY_BOTH : BY_X], cell)));
    return axes == 1 ? lines[0] : plus(g, lines[0], times(g, offsets[1], lines[1]));
}
