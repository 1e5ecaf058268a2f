// A sheet holds some cells of each member of a batch, as [strip][member][cell in the strip]. With a strip of one cell
// it is a table of rows, and with a strip of all cells it is an array of records.
#pragma once
#include "base/portable.h"

typedef struct {
    double *at;
    int capacity, strip;
} Sheet;

// Member i's value is at [i * strip].
PORTABLE double *sheet_column(Sheet s, int cell) {
    return s.at + (int64_t)(cell / s.strip) * s.capacity * s.strip + cell % s.strip;
}

// Some cells of some members. Without a list, members count from 0 and cells from `first_cell`.
typedef struct {
    Sheet sheet;
    const int *members, *cells;
    int first_cell;
} Selection;

typedef struct {
    Selection from, to;
    int width;
} Copy;

PORTABLE double *selected_column(const Selection *s, int k) {
    int cell = s->cells ? s->cells[k] : s->first_cell + k;
    return cell < 0 ? 0 : sheet_column(s->sheet, cell);
}

PORTABLE int64_t selected_place(const Selection *s, int i) {
    return (int64_t)(s->members ? s->members[i] : i) * s->sheet.strip;
}

// An item is a member. A listed cell of -1 reads as NaN.
PORTABLE void copy_pass(const Copy *c, int first, int end) {
    EACH (k, c->width) {
        const double *from = selected_column(&c->from, k);
        double *to = selected_column(&c->to, k);
        EACH_ITEM(i, first, end) to[selected_place(&c->to, i)] = from ? from[selected_place(&c->from, i)] : NAN;
    }
}
