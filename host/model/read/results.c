// The names of a member's results, as `require` may read them.
#include "model/read/builder.h"

static const char *const SUMMARIES[] = {"final", "mean", "std", "min", "max", "equilibrium"};
static const char *const PLAIN_RESULTS[] = {"end_time",  "cycle_period", "log_likelihood", "lyapunov_exponent",
                                            "root_real", "root_imag",    "switch_count"};

// A definition is observed for the purpose.
static const Shape *summarised(Builder *b, const char *name, Spot spot) {
    const Symbol *symbol = name_find(b, name);
    if (!symbol || symbol->kind == NAME_PARAMETER || symbol->kind >= NAME_NOISE) return NULL;
    if (symbol->kind == NAME_DEFINITION || symbol->kind == NAME_FORCING) model_observe(b, symbol, spot);
    return &symbol->entries->shape;
}

static const Shape *shape_of_result(Builder *b, const char *name, Spot spot) {
    static const Shape scalar;
    const Model *model = b->model;
    const char *kind = strrchr(name, '_');
    if (find_word(PLAIN_RESULTS, LENGTH(PLAIN_RESULTS), name) >= 0) return &scalar;
    if (!kind) return NULL;
    const char *owner = format(b->cx, "%.*s", (int)(kind++ - name), name);
    EACH (i, same(kind, "time") ? model->events.count : 0)
        if (same(model->events.at[i].name, owner)) return &model->events.at[i].shape;
    EACH (i, same(kind, "count") ? model->jumps.count : 0)
        if (same(model->jumps.at[i].name, owner)) return &model->jumps.at[i].shape;
    EACH (i, same(kind, "count") ? model->transitions.count : 0)
        if (same(model->transitions.at[i].name, owner)) return &model->transitions.at[i].shape;
    return find_word(SUMMARIES, LENGTH(SUMMARIES), kind) < 0 ? NULL : summarised(b, owner, spot);
}

Symbol *result_declare(Builder *b, const char *name, Spot spot) {
    Criteria *criteria = &b->model->criteria;
    const Shape *shape = shape_of_result(b, name, spot);
    Place place = spot_place(spot);
    if (!shape) return NULL;
    const Entries *entries = entries_without_keys(b, name, place, *shape);
    Symbol *symbol = name_declare(b, entries, NAME_RESULT, criteria->results.count);
    symbol->expr =
        array_of(b->g, graph_element(b->g, OP_INPUT, criteria->result_size, entries->at, NULL, NULL), entries->at);
    PUSH(b->cx, criteria->results, (Named){name, place, symbol->expr, *shape, criteria->result_size});
    criteria->result_size += shape_size(*shape);
    return symbol;
}
