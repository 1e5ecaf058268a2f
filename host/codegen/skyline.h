// The order and the storage of a sparse matrix, as kernels/step/skyline.h eliminates it.
#pragma once
#include "model/graph.h"

typedef struct {
    int row, column;
} Cell;
typedef LIST(Cell) Cells;

typedef struct {
    int rows;
    int *row_of, *first;  // by equation, and by row
    double entries, work; // the second in products, to factorise it
    int tables;           // where skyline_tabulate has put them
} Skyline;

Skyline skyline_of(Context *cx, int rows, const Cells *cells);
void skyline_tabulate(Graph *g, Skyline *skyline, const Cells *cells);
