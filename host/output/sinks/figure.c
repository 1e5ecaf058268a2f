#include "output/sinks/figure.h"

size_t figures_add(Context *cx, Figures *figures, Figure figure) {
    figure.offset = figures->size;
    figures->size += figure.size *= (size_t)shape_size(figure.shape);
    if (figure.size) PUSH(cx, figures->list, figure);
    return figure.offset;
}

// They are mostly asked for in order, so the search starts where the last one ended.
const Figure *figures_find(Figures *figures, const char *name) {
    EACH (k, figures->list.count) {
        int i = (figures->last_found + k) % figures->list.count;
        if (figures->list.at[i].kind == FIGURE_LAID_OUT || !same(figures->list.at[i].name, name)) continue;
        figures->last_found = i;
        return &figures->list.at[i];
    }
    return NULL;
}
