#include "codegen/constants.h"
#include "launch.h"
#include <math.h>

enum { LARGEST_TABLE = 1 << 22, LARGEST_MEMBER_ARRAY = 4096 };
enum { SHALLOW = 8 }; // a deeper constant is worth its place
enum { COMPUTED, IN_TABLE, IN_MEMBER };

const char *index_name(Context *cx, Expr index) { return format(cx, "i%d", index->index); }

// The factors of a product of several indices take far less room than it would.
static int storage_for(const Model *model, Expr e) {
    double size = indices_size(model->graph, e->free);
    if (!model_varies(model, e)) return e->op == OP_FIXED || size <= LARGEST_TABLE ? IN_TABLE : COMPUTED;
    bool is_outer_product = e->op == OP_MULTIPLY && e->free & (e->free - 1);
    return e->op == OP_PARAMETER || e->op == OP_AGE_SUM || (size <= LARGEST_MEMBER_ARRAY && !is_outer_product)
               ? IN_MEMBER
               : COMPUTED;
}

static int storage_of(Constants *c, Expr e) {
    const NodeEntry *known = map_find(&c->storage, e);
    if (known) return known->number;
    int storage = storage_for(c->model, e);
    return map_add(c->model->graph->cx, &c->storage, e)->number = storage;
}

bool constant_is_stored(Constants *c, Expr e) {
    if (!is_constant(e) || (e->free && storage_of(c, e) == COMPUTED)) return false;
    if (!c->is_closed || e->op < OP_ADD) return true;
    if (!e->free) return map_find(&c->numbers, e) || e->depth > SHALLOW;
    return storage_of(c, e) == IN_TABLE || numbering_find(&c->arrays, closure_of(c->model->graph, e).array) >= 0;
}

static bool is_whole_arithmetic(Expr e) {
    if (e->op == OP_NUMBER) return e->value == floor(e->value) && fabs(e->value) <= MOST_ELEMENTS;
    if (e->op != OP_ADD && e->op != OP_SUBTRACT && e->op != OP_MULTIPLY) return e->op == OP_INDEX;
    return is_whole_arithmetic(e->arg[0]) && is_whole_arithmetic(e->arg[1]);
}

static const char *table_text(Constants *c, Expr e) {
    Graph *g = c->model->graph;
    if (e->op != OP_FIXED) {
        Closure all = closure_of(g, e);
        if (!map_find(&c->tables, all.array)) {
            int table = graph_add_table(g, model_fixed_array(c->model, all.array), array_size(g, all.array));
            map_add(g->cx, &c->tables, all.array)->number = table;
        }
        e = graph_element(g, OP_FIXED, map_find(&c->tables, all.array)->number, all.at ? all.at : number(g, 0), NULL,
                          NULL);
    }
    return e->op == OP_NUMBER ? format(g->cx, "%.17g", e->value)
                              : format(g->cx, "launch->forcing[%s]", position_text(c, e->index, e->at));
}

// A subscript such as mod(p, n) + 1 is read from a table.
static const char *whole_text(Constants *c, Expr e) {
    Context *cx = c->model->graph->cx;
    if (e->op == OP_NUMBER) return format(cx, "%.0f", e->value);
    if (e->op == OP_INDEX) return index_name(cx, e);
    bool adds_whole = e->op == OP_ADD && (is_whole_arithmetic(e->arg[0]) || is_whole_arithmetic(e->arg[1]));
    if (!adds_whole && !is_whole_arithmetic(e)) return format(cx, "(int)%s", table_text(c, e));
    const char *first = whole_text(c, e->arg[0]);
    return format(cx, "(%s %c %s)", first,
                  e->op == OP_ADD        ? '+'
                  : e->op == OP_SUBTRACT ? '-'
                                         : '*',
                  whole_text(c, e->arg[1]));
}

const char *position_text(Constants *c, int first, Expr at) {
    Context *cx = c->model->graph->cx;
    if (!at || at->op == OP_NUMBER) return format(cx, "%d", first + (at ? (int)at->value : 0));
    return first ? format(cx, "%d + %s", first, whole_text(c, at)) : whole_text(c, at);
}

static const char *member_element_text(Constants *c, Expr e, Type type) {
    Graph *g = c->model->graph;
    Closure all = closure_of(g, e);
    if (e->op == OP_PARAMETER) { // the whole array serves every subscript
        Expr index = graph_index(g, shape_size(c->model->parameters.at[e->index].shape), false, 0);
        all = (Closure){array_of(g, graph_element(g, OP_PARAMETER, e->index, index, NULL, NULL), index), e->at};
    }
    return format(g->cx, "%sELEMENT(m, %s)", type == AS_WIDE ? "WIDE_" : "",
                  position_text(c, numbering_add(g, &c->arrays, all.array), all.at));
}

static const char *number_text(Context *cx, double value) {
    return isnan(value)   ? "NOT_A_NUMBER"
           : isinf(value) ? (value > 0 ? "UNBOUNDED" : "-UNBOUNDED")
                          : format(cx, "%.17e", value);
}

const char *constant_text(Constants *c, Expr e, Type type) {
    Context *cx = c->model->graph->cx;
    if (type == AS_MASK)
        return e->op == OP_NUMBER ? (e->value != 0 ? "ALL" : "NONE")
                                  : format(cx, "(%s != R(0))", constant_text(c, e, AS_REAL));
    if (e->free && storage_of(c, e) == IN_MEMBER) return member_element_text(c, e, type);
    if (e->free || e->op == OP_NUMBER)
        return format(cx, "%c(%s)", type == AS_WIDE ? 'W' : 'R',
                      e->free ? table_text(c, e) : number_text(cx, e->value));
    if (!map_find(&c->numbers, e)) {
        bool shared = c->shared.count < MAX_SHARED_CONSTANTS && !model_varies(c->model, e);
        map_add(cx, &c->numbers, e)->number = c->places.count;
        PUSH(cx, c->places, shared ? ~c->shared.count : c->varying.count);
        PUSH(cx, *(shared ? &c->shared : &c->varying), e);
    }
    return format(cx, "%sCONSTANT(launch, m, %d)", type == AS_WIDE ? "WIDE_" : "", map_find(&c->numbers, e)->number);
}
