#include "model/write_out.h"

enum { MOST_ANALYSED = 1000, MOST_UNKNOWNS = 64 };

// What becomes of the variables of one kind.
typedef struct {
    const bool *chosen; // to be written out; NULL for all
    int *first;         // each one's new number
} Fate;

typedef struct {
    Rewriter rewriter;
    const Model *model;
    Fate states, unknowns;
    bool all_sums;
} Writer;

static bool is_chosen(Fate fate, int variable) { return !fate.chosen || fate.chosen[variable]; }

static Fate fate_of(Graph *g, const Variables *variables, const bool *chosen) {
    Fate fate = {chosen, NEW(g->cx, int, variables->count + 1)};
    EACH (i, variables->count)
        fate.first[i + 1] = fate.first[i] + (is_chosen(fate, i) ? array_size(g, variables->at[i].equation) : 1);
    return fate;
}

static Expr renumbered(Graph *g, Fate fate, Expr e) {
    int first = fate.first[e->index];
    if (!e->at || !is_chosen(fate, e->index)) return same_element(g, e, e->op, first, NULL);
    if (e->at->op == OP_NUMBER) return leaf(g, e->op, first + (int)e->at->value);
    Exprs elements = {0};
    for (int i = first; i < fate.first[e->index + 1]; i++) PUSH(g->cx, elements, leaf(g, e->op, i));
    return one_of(g, e->at, elements.at, elements.count);
}

static Expr writing_rule(Rewriter *rewriter, Expr e) {
    const Writer *w = rewriter->data;
    Graph *g = rewriter->graph;
    if (e->op == OP_STATE || e->op == OP_SLOPE) return renumbered(g, w->states, e);
    if (e->op == OP_UNKNOWN) return renumbered(g, w->unknowns, e);
    if (is_reduction(e) && (w->all_sums || (e->uses & USES_UNKNOWN && e->at->value <= MOST_UNKNOWNS)))
        return rewrite(rewriter, reduction_written_out(g, e->op, e->at, e->arg[0]));
    return NULL;
}

static void update(Writer *w, Expr *e) {
    if (*e) *e = rewrite(&w->rewriter, *e);
}

static Variables written_variables(Writer *w, const Variables *variables, Fate fate) {
    Graph *g = w->model->graph;
    Variables written = {0};
    EACH (i, variables->count)
        EACH (position, fate.first[i + 1] - fate.first[i]) {
            Variable v = variables->at[i];
            Expr *parts[] = {&v.equation, &v.history, &v.initial, &v.guess, &v.mean_field};
            v.position += position;
            EACH (k, LENGTH(parts)) {
                if (*parts[k] && is_chosen(fate, i)) *parts[k] = array_nth(g, *parts[k], position);
                update(w, parts[k]);
            }
            PUSH(g->cx, written, v);
        }
    return written;
}

static Model written_model(Writer *w) {
    const Model *old = w->model;
    Model model = *old;
    w->rewriter = (Rewriter){.graph = old->graph, .rule = writing_rule, .data = w};
    model.states = written_variables(w, &old->states, w->states);
    model.unknowns = written_variables(w, &old->unknowns, w->unknowns);
    model.densities = (__typeof__(model.densities)){0};
    EACH (d, old->densities.count) {
        Density density = old->densities.at[d];
        Expr *parts[] = {&density.mortality, &density.birth, &density.initial, &density.max_age, &density.guess};
        EACH (k, LENGTH(parts)) update(w, parts[k]);
        PUSH(old->graph->cx, model.densities, density);
    }
    return model;
}

// A scan follows derived parameters into their expressions.
static void write_out_parameters(Writer *w, Model *model) {
    model->parameters = (__typeof__(model->parameters)){0};
    EACH (i, w->model->parameters.count) {
        PUSH(model->graph->cx, model->parameters, w->model->parameters.at[i]);
        update(w, model->parameters.at[i].arguments);
    }
}

const Model *model_written_out(const Model *model) {
    Graph *g = model->graph;
    if (!g->indices.count) return model;
    if (model_solved_size(model) > MOST_ANALYSED)
        FAIL_AT(g->cx, model->analysis.place, "cannot analyse %d variables: the limit is %d", model_solved_size(model),
                MOST_ANALYSED);
    Writer w = {.model = model,
                .states = fate_of(g, &model->states, NULL),
                .unknowns = fate_of(g, &model->unknowns, NULL),
                .all_sums = true};
    Model *written = NEW(g->cx, Model, 1);
    *written = written_model(&w);
    written->events = written->observed = written->definitions = (NamedList){0};
    if (model->analysis.scanned >= 0) write_out_parameters(&w, written);
    return written;
}

// Which constraints hold which variables: at all, and at another position than their own.
typedef struct {
    bool reaches[MOST_UNKNOWNS][MOST_UNKNOWNS], crosses[MOST_UNKNOWNS][MOST_UNKNOWNS];
} Coupling;

static bool is_not_present(Expr e) { return is_constant(e) || looks_back(e); }

static const Coupling *coupling_of(Graph *g, const Variables *unknowns) {
    Coupling *c = NEW(g->cx, Coupling, 1);
    EACH (i, unknowns->count) {
        Expr residual = unknowns->at[i].equation;
        Exprs nodes = nodes_under(g->cx, &residual, 1, is_not_present);
        EACH (k, nodes.count) {
            Expr e = nodes.at[k];
            if (e->op != OP_UNKNOWN) continue;
            c->reaches[i][e->index] = true;
            c->crosses[i][e->index] |=
                e->at != array_position(residual) || e->at != array_position(unknowns->at[e->index].equation);
        }
        c->reaches[i][i] = true;
    }
    EACH (k, unknowns->count)
        EACH (i, unknowns->count)
            EACH (j, c->reaches[i][k] ? unknowns->count : 0) c->reaches[i][j] |= c->reaches[k][j];
    return c;
}

void write_out_coupled_constraints(Model *model) {
    Graph *g = model->graph;
    int count = model->unknowns.count;
    const Coupling *c = coupling_of(g, &model->unknowns);
    bool *coupled = NEW(g->cx, bool, count);
    const Variable *blamed = NULL;
    EACH (i, count)
        EACH (j, count)
            EACH (k, c->crosses[i][j] && c->reaches[j][i] ? count : 0)
                if (c->reaches[i][k] && c->reaches[k][i] && array_position(model->unknowns.at[k].equation))
                    coupled[k] = true, blamed = &model->unknowns.at[k];
    if (!blamed) return;
    Writer w = {.model = model,
                .states = fate_of(g, &model->states, NEW(g->cx, bool, model->states.count)),
                .unknowns = fate_of(g, &model->unknowns, coupled)};
    if (w.unknowns.first[count] > MOST_UNKNOWNS)
        FAIL_AT(g->cx, blamed->place,
                "the constraints on '%s' tie its elements to each other, which makes %d constraints; the limit is %d, "
                "though an array counts as one if each element is found on its own",
                blamed->name, w.unknowns.first[count], MOST_UNKNOWNS);
    Model written = written_model(&w);
    model_rewrite_readers(&written, &w.rewriter);
    *model = written;
}
