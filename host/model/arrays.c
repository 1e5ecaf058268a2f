#include "model/arrays.h"

double indices_size(const Graph *g, Indices indices) {
    double size = 1;
    EACH (i, g->indices.count) size *= indices >> i & 1 ? g->indices.at[i]->value : 1;
    return size;
}

int array_size(const Graph *g, Expr array) { return array->op == OP_ARRAY ? (int)indices_size(g, array->at->free) : 1; }

int exprs_size(const Graph *g, const Exprs *arrays) {
    int size = 0;
    EACH (i, arrays->count) size += array_size(g, arrays->at[i]);
    return size;
}

Loops position_loops(Graph *g, Expr at) {
    Loops loops = {0};
    EACH (i, at ? g->indices.count : 0) {
        Expr index = g->indices.at[i];
        if (!(at->free & index->free)) continue;
        Loop loop = {index, (int)index->value, (int)derivative(g, at, index)->value};
        PUSH(g->cx, loops, loop);
        int place = loops.count - 1;
        for (; place && loops.at[place - 1].stride < loop.stride; place--) loops.at[place] = loops.at[place - 1];
        loops.at[place] = loop;
    }
    return loops;
}

// Shorter ones first, so that the order does not depend on their names.
static Exprs in_order(Graph *g, Indices indices) {
    Exprs sorted = {0};
    EACH (i, g->indices.count) {
        if (!(indices >> i & 1)) continue;
        PUSH(g->cx, sorted, NULL);
        int place = sorted.count - 1;
        for (; place && sorted.at[place - 1]->value > g->indices.at[i]->value; place--)
            sorted.at[place] = sorted.at[place - 1];
        sorted.at[place] = g->indices.at[i];
    }
    return sorted;
}

static Expr position_of(Graph *g, Exprs indices) {
    Expr at = NULL;
    double size = 1;
    EACH (i, indices.count) {
        at = at ? plus(g, times(g, at, number(g, indices.at[i]->value)), indices.at[i]) : indices.at[i];
        size *= indices.at[i]->value;
    }
    if (size > MOST_ELEMENTS)
        fail(g->cx, LAGSWARM_BAD_INPUT,
             "a subscript, a lag or a condition takes %.0f combinations of indices, past the limit of %d", size,
             MOST_ELEMENTS);
    return at;
}

Expr dense_position(Graph *g, Indices indices) { return position_of(g, in_order(g, indices)); }

typedef struct {
    Indices replaced, avoided;
} Renaming;

static Expr renaming_rule(Rewriter *rewriter, Expr e) {
    const Renaming *r = rewriter->data;
    Graph *g = rewriter->graph;
    if (!(e->free & r->replaced) && !(e->bound & r->avoided)) return e;
    if (e->op == OP_IF) { // a long choice then costs only the branch that is taken
        Expr condition = rewrite(rewriter, e->arg[0]);
        return condition->op == OP_NUMBER ? rewrite(rewriter, e->arg[condition->value != 0 ? 1 : 2]) : NULL;
    }
    if (is_reduction(e) && e->at->free & (r->replaced | r->avoided)) {
        Expr index = graph_index(g, (int)e->at->value, true, e->free | e->bound | r->replaced | r->avoided);
        return graph_element(g, e->op, 0, index, rewrite(rewriter, with_indices(g, e->arg[0], &e->at, &index, 1)),
                             NULL);
    }
    if (!e->at || binds_indices(e)) return NULL;
    Expr args[2];
    EACH (i, 2) args[i] = e->arg[i] ? rewrite(rewriter, e->arg[i]) : NULL;
    return graph_rebuild(g, e, rewrite(rewriter, e->at), args[0], args[1], NULL);
}

Expr with_indices(Graph *g, Expr e, const Expr *indices, const Expr *values, int count) {
    Renaming renaming = {0};
    Rewriter rewriter = {.graph = g, .rule = renaming_rule, .data = &renaming};
    EACH (i, count) {
        if (indices[i] == values[i] || !(e->free & indices[i]->free)) continue;
        renaming.replaced |= indices[i]->free;
        renaming.avoided |= values[i]->free;
        rewrite_as(&rewriter, indices[i], values[i]);
    }
    return renaming.replaced ? rewrite(&rewriter, e) : e;
}

Expr clear_of(Graph *g, Expr e, Indices indices) {
    if (!(e->bound & indices)) return e;
    return rewrite(&(Rewriter){.graph = g, .rule = renaming_rule, .data = &(Renaming){0, indices}}, e);
}

Expr at_time(Graph *g, Expr e, Expr time) { return substitute(g, clear_of(g, e, time->free), time_now(g), time); }

Expr array_at(Graph *g, Expr array, Expr position) {
    if (array->op != OP_ARRAY || array->at == position) return array_element(array);
    Loops loops = position_loops(g, array->at);
    Expr indices[MOST_INDICES], values[MOST_INDICES];
    EACH (k, loops.count) {
        Expr stride = number(g, loops.at[k].stride);
        indices[k] = loops.at[k].index;
        values[k] = loops.at[k].length == 1   ? number(g, 0)
                    : loops.at[k].stride == 1 ? position
                                              : unary(g, OP_FLOOR, over(g, position, stride));
        position = minus(g, position, times(g, values[k], stride));
    }
    return with_indices(g, array->arg[0], indices, values, loops.count);
}

Closure closure_over(Graph *g, Expr e, Indices indices) {
    if (!indices) return (Closure){e, NULL};
    Exprs own = in_order(g, indices), plain = {0};
    Indices taken = 0;
    EACH (i, own.count) {
        PUSH(g->cx, plain, graph_index(g, (int)own.at[i]->value, false, taken));
        taken |= plain.at[i]->free;
    }
    return (Closure){array_of(g, with_indices(g, e, own.at, plain.at, own.count), position_of(g, plain)),
                     position_of(g, own)};
}

Closure closure_of(Graph *g, Expr e) { return closure_over(g, e, e->free); }

Expr reduction(Graph *g, Op op, Expr index, Expr term) {
    Expr own = graph_index(g, (int)index->value, true, (term->free & ~index->free) | term->bound);
    return graph_element(g, op, 0, own, with_indices(g, term, &index, &own, 1), NULL);
}

// By halves, which keeps the graph shallow.
static Expr written_out(Graph *g, Op op, Expr index, Expr term, int first, int end) {
    if (end - first == 1) return with_indices(g, term, &index, &(Expr){number(g, first)}, 1);
    Expr earlier = written_out(g, op, index, term, first, (first + end) / 2);
    return binary(g, op, earlier, written_out(g, op, index, term, (first + end) / 2, end));
}

Expr reduction_written_out(Graph *g, Op op, Expr index, Expr term) {
    return written_out(g,
                       op == OP_SUM       ? OP_ADD
                       : op == OP_PRODUCT ? OP_MULTIPLY
                                          : OP_MAX,
                       index, term, 0, (int)index->value);
}

Expr greatest_of_all(Graph *g, Expr e) {
    for (e = array_element(e); e->free;) e = reduction(g, OP_GREATEST, g->indices.at[__builtin_ctzll(e->free)], e);
    return e;
}

Expr holds_for_all(Graph *g, Expr condition) {
    condition = array_element(condition);
    return condition->free ? at_most(g, greatest_of_all(g, unary(g, OP_NOT, condition)), number(g, 0)) : condition;
}

static Expr one_within(Graph *g, Expr position, const Expr *choices, int first, int end) {
    if (end - first == 1) return choices[first];
    int middle = (first + end) / 2;
    Expr earlier = one_within(g, position, choices, first, middle);
    return when(g, less(g, position, number(g, middle)), earlier, one_within(g, position, choices, middle, end));
}

Expr one_of(Graph *g, Expr position, const Expr *choices, int count) {
    return one_within(g, position, choices, 0, count);
}
