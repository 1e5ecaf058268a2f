// Questions about a finished model.
#include "model/model.h"
#include "model/tape.h"
#include <math.h>

enum { ARRAY_BLOCK = 128 }; // the elements that a tape takes at a time

int variables_size(const Graph *g, const Variables *variables) {
    int size = 0;
    EACH (i, variables->count) size += variables->at[i].is_hidden ? 0 : array_size(g, variables->at[i].equation);
    return size;
}

int named_size(const Graph *g, const NamedList *list, int count) {
    int size = 0;
    EACH (i, count) size += array_size(g, list->at[i].expr);
    return size;
}

int jumps_size(const Jumps *jumps) {
    int size = 0;
    EACH (i, jumps->count) size += shape_size(jumps->at[i].shape);
    return size;
}

int data_cells(const DataSets *data) {
    int cells = 0;
    EACH (i, data->count) cells += data_set_cells(&data->at[i]);
    return cells;
}

bool model_sets_densities(const Model *model) {
    EACH (i, model->jumps.count)
        if (model->jumps.at[i].densities.count) return true;
    return false;
}

bool model_varies(const Model *model, Expr constant) {
    Context *cx = model->graph->cx;
    const Resource *mark = cx->newest;
    Exprs nodes = nodes_under(cx, &constant, 1, NULL);
    bool varies = false;
    EACH (i, nodes.count)
        varies = varies || nodes.at[i]->op == OP_SAMPLE ||
                 (nodes.at[i]->op == OP_PARAMETER && model->parameters.at[nodes.at[i]->index].varies);
    context_release(cx, mark);
    return varies;
}

static Tape *fixed_tape(Context *cx, const Model *model, const Expr *constants, int count, int width) {
    Tape *tape = tape_new(cx, constants, count, width);
    int parameter = 0;
    double *row;
    for (int i = 0; (row = tape_parameter(tape, i, &parameter)); i++)
        EACH (column, width) row[column] = model->parameters.at[parameter].fixed;
    return tape;
}

void model_fixed_values(Context *cx, const Model *model, const Expr *constants, int count, double *values) {
    const Resource *mark = cx->newest;
    Tape *tape = fixed_tape(cx, model, constants, count, 1);
    tape_run(tape, 1);
    EACH (i, count) values[i] = *tape_root(tape, i);
    context_release(cx, mark);
}

typedef struct {
    const Model *model;
    Indices indices; // of the array
} Tabulating;

// A sum that many elements share is worked out once.
static Expr shared_sum_rule(Rewriter *rewriter, Expr e) {
    const Tabulating *t = rewriter->data;
    bool is_shared =
        is_reduction(e) && e->free != t->indices && indices_size(rewriter->graph, e->free) <= MOST_ELEMENTS;
    return is_shared ? model_tabulated(t->model, e) : NULL;
}

double *model_fixed_array(const Model *model, Expr array) {
    Graph *g = model->graph;
    Expr at = array_position(array);
    Tabulating tabulating = {model, at ? at->free : 0};
    Expr element = rewrite(&(Rewriter){.graph = g, .rule = shared_sum_rule, .data = &tabulating}, array_element(array));
    Loops loops = position_loops(g, at);
    int size = array_size(g, array), width = MIN(size, ARRAY_BLOCK);
    double *values = NEW(g->cx, double, size);
    const Resource *mark = g->cx->newest;
    Tape *tape = fixed_tape(g->cx, model, &element, 1, width);
    for (int first = 0; first < size; first += width) {
        int count = MIN(width, size - first);
        EACH (k, loops.count) {
            double *row = tape_row(tape, loops.at[k].index);
            EACH (j, count)
                row[j] = (first + j) / loops.at[k].stride % loops.at[k].length; // NOLINT(bugprone-integer-division)
        }
        tape_run(tape, count);
        EACH (j, count) values[first + j] = tape_root(tape, 0)[j];
    }
    context_release(g->cx, mark);
    return values;
}

Expr model_tabulated(const Model *model, Expr constant) {
    Graph *g = model->graph;
    Closure closure = closure_of(g, constant);
    const double *values = model_fixed_array(model, closure.array);
    if (!closure.at) return number(g, *values);
    return graph_element(g, OP_FIXED, graph_add_table(g, values, array_size(g, closure.array)), closure.at, NULL, NULL);
}

Expr lag_of(Graph *g, Expr time) {
    if (time->op == OP_TIME) return number(g, 0);
    if ((time->op != OP_ADD && time->op != OP_SUBTRACT) || !(time->uses & USES_TIME)) return NULL;
    EACH (side, time->op == OP_ADD ? 2 : 1) {
        Expr lag = lag_of(g, time->arg[side]);
        if (lag) return binary(g, time->op == OP_ADD ? OP_SUBTRACT : OP_ADD, lag, time->arg[!side]);
    }
    return NULL;
}

Expr constant_lag(Graph *g, Expr time) {
    Expr lag = lag_of(g, time);
    return lag && is_constant(lag) ? lag : NULL;
}

static bool is_delay(Expr e) { return e->op == OP_DELAY; }
static bool hides_clock(Expr e) { return is_delay(e) || e->op == OP_STARTED; }

// True if e changes when the clock does, with the solution shifted along.
static bool reads_clock(Graph *g, Expr e) {
    Exprs nodes = nodes_under(g->cx, &e, 1, hides_clock);
    EACH (i, nodes.count) {
        Expr node = nodes.at[i];
        if (node->op == OP_TIME || node->op == OP_SERIES) return true;
        if (!is_delay(node)) continue;
        Expr lag = lag_of(g, node->arg[1]);
        if (!lag || reads_clock(g, lag) || reads_clock(g, node->arg[0])) return true;
    }
    return false;
}

const Place *model_depends_on_time(const Model *model) {
    Graph *g = model->graph;
    EACH (i, model->states.count)
        if (reads_clock(g, model->states.at[i].equation)) return &model->states.at[i].place;
    EACH (i, model->unknowns.count)
        if (reads_clock(g, model->unknowns.at[i].equation)) return &model->unknowns.at[i].place;
    EACH (i, model->densities.count)
        if (reads_clock(g, model->densities.at[i].birth) || reads_clock(g, model->densities.at[i].mortality))
            return &model->densities.at[i].place;
    EACH (i, model->transitions.count)
        if (reads_clock(g, model->transitions.at[i].rate)) return &model->transitions.at[i].place;
    return NULL;
}

const char *model_units(const Model *model, const char *name) {
    EACH (i, value_count(model->units))
        if (has_base_name(model->units->items.at[i]->key, name)) return model->units->items.at[i]->text;
    return NULL;
}
