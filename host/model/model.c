// Questions about a finished model.
#include "model/model.h"
#include "model/tape.h"
#include <math.h>

bool model_varies(const Model *model, Expr constant) {
    Context *cx = model->graph->cx;
    const Resource *mark = cx->newest;
    Exprs nodes = nodes_under(cx, &constant, 1, NULL);
    bool varies = false;
    EACH (i, nodes.count)
        varies = varies || (nodes.at[i]->op == OP_PARAMETER && model->parameters.at[nodes.at[i]->index].varies);
    context_release(cx, mark);
    return varies;
}

void model_fixed_values(Context *cx, const Model *model, const Expr *constants, int count, double *values) {
    const Resource *mark = cx->newest;
    Tape *tape = tape_new(cx, constants, count, 1);
    int parameter = 0;
    double *row;
    for (int i = 0; (row = tape_parameter(tape, i, &parameter)); i++) *row = model->parameters.at[parameter].fixed;
    tape_run(tape, 1);
    EACH (i, count) values[i] = *tape_root(tape, i);
    context_release(cx, mark);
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

// True if e changes when the clock does, with the solution shifted along.
static bool reads_clock(Graph *g, Expr e) {
    Exprs nodes = nodes_under(g->cx, &e, 1, is_delay);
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
    return NULL;
}

const char *model_units(const Model *model, const char *name) {
    const Value *unit = value_find(model->units, name);
    return unit ? unit->text : NULL;
}
