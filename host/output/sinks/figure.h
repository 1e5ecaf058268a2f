// Figures: what the sinks make of a pool's members. One pool's figures lie side by side in an array of doubles.
#pragma once
#include "output/storage/outline.h"

typedef enum {
    FIGURE_ADDED,    // it becomes a variable, and gives way to any other of its name
    FIGURE_LAID_OUT, // the layout defines its variable, as format 1 did
    FIGURE_PRIVATE   // only the printed summary reads it
} FigureKind;

typedef struct {
    const char *name, *meaning, *units;
    FigureKind kind;
    bool counts;       // it is of whole numbers
    const char *axis;  // of an added one: NULL, "quantile", "factor", or a flag's kinds
    const char *flags; // their meanings
    Shape shape;       // of an array, whose elements come last
    size_t size, offset;
} Figure;

typedef struct {
    LIST(Figure) list;
    size_t size;
    int last_found;
} Figures;

// Takes the size for one element. Returns its offset.
size_t figures_add(Context *cx, Figures *figures, Figure figure);
// Among those that are not laid out. NULL if there is none.
const Figure *figures_find(Figures *figures, const char *name);
