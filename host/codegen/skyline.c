// The reverse Cuthill–McKee order, with the few rows that touch very many others put last.
#include "codegen/skyline.h"
#include "support/sort.h"

// Each row's neighbours lie from its start to the next row's.
typedef struct {
    int *start, *neighbours;
} Adjacency;

static Adjacency adjacency_of(Context *cx, int rows, const Cells *cells) {
    Adjacency a = {NEW(cx, int, rows + 2), NEW(cx, int, 2 * cells->count)};
    EACH (i, cells->count) a.start[cells->at[i].row + 2]++, a.start[cells->at[i].column + 2]++;
    EACH (i, rows) a.start[i + 2] += a.start[i + 1];
    EACH (i, cells->count) {
        a.neighbours[a.start[cells->at[i].row + 1]++] = cells->at[i].column;
        a.neighbours[a.start[cells->at[i].column + 1]++] = cells->at[i].row;
    }
    return a;
}

static const Keyed *by_degree(Context *cx, int rows, Adjacency a) {
    Keyed *keys = NEW(cx, Keyed, 2 * rows);
    int *seen = NEW(cx, int, rows);
    EACH (i, rows) {
        keys[i].index = i;
        for (int k = a.start[i]; k < a.start[i + 1]; k++) {
            keys[i].key += seen[a.neighbours[k]] != i + 1;
            seen[a.neighbours[k]] = i + 1;
        }
    }
    return sort_keyed(keys, keys + rows, rows);
}

static int *order_of(Context *cx, int rows, const Cells *cells) {
    int *row_of = NEW(cx, int, rows);
    const Resource *mark = cx->newest;
    Adjacency a = adjacency_of(cx, rows, cells);
    const Keyed *sorted = by_degree(cx, rows, a);
    bool *placed = NEW(cx, bool, rows);
    int *queue = NEW(cx, int, rows), count = 0;
    uint64_t crowded = 8 + 3 * sorted[rows / 2].key;
    for (int i = rows; i-- && sorted[i].key > crowded;) placed[queue[count++] = sorted[i].index] = true;
    for (int seed = 0, next = count; seed < rows; seed++) {
        if (!placed[sorted[seed].index]) placed[queue[count++] = sorted[seed].index] = true;
        for (; next < count; next++)
            for (int k = a.start[queue[next]]; k < a.start[queue[next] + 1]; k++)
                if (!placed[a.neighbours[k]]) placed[queue[count++] = a.neighbours[k]] = true;
    }
    EACH (i, rows) row_of[queue[i]] = rows - 1 - i;
    context_release(cx, mark);
    return row_of;
}

Skyline skyline_of(Context *cx, int rows, const Cells *cells) {
    Skyline s = {.rows = rows, .row_of = order_of(cx, rows, cells), .first = NEW(cx, int, rows)};
    EACH (i, rows) s.first[i] = i;
    EACH (i, cells->count) {
        int row = s.row_of[cells->at[i].row], column = s.row_of[cells->at[i].column];
        s.first[MAX(row, column)] = MIN(s.first[MAX(row, column)], MIN(row, column));
    }
    double *before = NEW(cx, double, rows + 1); // the lengths of the earlier rows
    EACH (i, rows) {
        double length = i - s.first[i];
        before[i + 1] = before[i] + length;
        s.entries += 1 + 2 * length;
        s.work += 2 * length + MIN(length * length, 2 * (before[i] - before[s.first[i]]));
    }
    return s;
}

static void add_number(Graph *g, double value) { graph_add_table(g, &value, 1); }

void skyline_tabulate(Graph *g, Skyline *s, const Cells *cells) {
    int *diagonal = NEW(g->cx, int, s->rows);
    for (int i = 0, end = 0; i < s->rows; end = diagonal[i] + 1 + i - s->first[i], i++)
        diagonal[i] = end + i - s->first[i];
    s->tables = g->tables.count;
    EACH (i, s->rows) add_number(g, s->row_of[i]);
    EACH (i, s->rows) add_number(g, s->first[i]);
    EACH (i, s->rows) add_number(g, diagonal[i]);
    EACH (i, cells->count) {
        int row = s->row_of[cells->at[i].row], column = s->row_of[cells->at[i].column];
        add_number(g, diagonal[MAX(row, column)] + column - row);
    }
}
