#include "model/rewrite.h"
#include <math.h>

static NodeEntry *entry_of(const NodeMap *map, Expr key) {
    for (size_t i = (uintptr_t)key * 0x9e3779b97f4a7c15U >> 32;; i++) {
        NodeEntry *entry = &map->entries[i & (map->capacity - 1)];
        if (!entry->key || entry->key == key) return entry;
    }
}

NodeEntry *map_find(const NodeMap *map, Expr key) {
    NodeEntry *entry = map->capacity ? entry_of(map, key) : NULL;
    return entry && entry->key ? entry : NULL;
}

NodeEntry *map_add(Context *cx, NodeMap *map, Expr key) {
    if (2 * map->count >= map->capacity) {
        NodeMap old = *map;
        map->capacity = MAX(4 * old.capacity, 16);
        map->entries = NEW(cx, NodeEntry, map->capacity);
        for (size_t i = 0; i < old.capacity; i++)
            if (old.entries[i].key) *entry_of(map, old.entries[i].key) = old.entries[i];
    }
    NodeEntry *entry = entry_of(map, key);
    map->count += !entry->key;
    entry->key = key;
    return entry;
}

void rewrite_as(Rewriter *rewriter, Expr from, Expr to) {
    map_add(rewriter->graph->cx, &rewriter->done, from)->expr = to;
}

Expr rewrite_operands(Rewriter *rewriter, Expr e) {
    Expr arg[3] = {0};
    EACH (i, 3)
        if (e->arg[i]) arg[i] = rewrite(rewriter, e->arg[i]);
    return graph_rebuild(rewriter->graph, e, e->at, arg[0], arg[1], arg[2]);
}

Expr rewrite(Rewriter *rewriter, Expr e) {
    const NodeEntry *known = map_find(&rewriter->done, e);
    if (known) return known->expr;
    Expr result = rewriter->rule ? rewriter->rule(rewriter, e) : NULL;
    if (!result) result = rewrite_operands(rewriter, e);
    rewrite_as(rewriter, e, result);
    return result;
}

// Inside an integral, `age` is the integral's own.
static Expr keep_bound_age(Rewriter *rewriter, Expr e) {
    (void)rewriter;
    return e->uses & USES_AGE ? NULL : e;
}

Expr substitute(Graph *g, Expr e, Expr from, Expr to) {
    Rewriter rewriter = {.graph = g, .rule = from->op == OP_AGE ? keep_bound_age : NULL};
    rewrite_as(&rewriter, from, to);
    return rewrite(&rewriter, e);
}

// The recurrence moves x up to where Stirling's series serves. Under -2 that would take more terms.
static Expr digamma(Graph *g, Expr x) {
    enum { SHIFT = 12 };
    static const double terms[] = {-691 / 32760.0, 1 / 132.0, -1 / 240.0, 1 / 252.0, -1 / 120.0, 1 / 12.0};
    Expr one = number(g, 1), y = plus(g, x, number(g, SHIFT)), small = over(g, one, times(g, y, y)),
         rest = number(g, 0);
    EACH (i, LENGTH(terms)) rest = times(g, plus(g, rest, number(g, terms[i])), small);
    EACH (k, SHIFT) rest = plus(g, rest, over(g, one, plus(g, x, number(g, k))));
    Expr value = minus(g, minus(g, unary(g, OP_LOG, y), over(g, number(g, 0.5), y)), rest);
    return when(g, less(g, number(g, -2), x), value, number(g, NAN));
}

// A factor that is zero cannot be divided out, so those are counted apart.
static Expr product_rule(Graph *g, Expr product, Expr slope) {
    Expr factor = product->arg[0], zero = number(g, 0), one = number(g, 1), vanishes = equal(g, factor, zero),
         zeros = same_element(g, product, OP_SUM, 0, vanishes),
         others = same_element(g, product, OP_PRODUCT, 0, when(g, vanishes, one, factor)),
         of_all = same_element(g, product, OP_SUM, 0, over(g, slope, factor)),
         of_zero = same_element(g, product, OP_SUM, 0, when(g, vanishes, slope, zero));
    return times(g, others, when(g, less(g, zeros, one), of_all, when(g, at_most(g, zeros, one), of_zero, zero)));
}

// Only conditions and bounds hold OP_GREATEST.
static Expr loop_rule(Rewriter *direction, Expr e) {
    Expr slope = derive(direction, e->arg[0]);
    if (e->op == OP_GREATEST || (e->op == OP_PRODUCT && is_number(slope, 0))) return NULL;
    return e->op == OP_PRODUCT ? product_rule(direction->graph, e, slope)
                               : same_element(direction->graph, e, e->op, 0, slope);
}

static Expr chain_rule(Rewriter *direction, Expr e) {
    Graph *g = direction->graph;
    Expr a = e->arg[0], b = e->arg[1], one = number(g, 1), zero = number(g, 0);
    if (e->boolean || e->op == OP_FLOOR) return zero;
    if (e->op == OP_IF) {
        Expr if_true = derive(direction, b);
        return when(g, a, if_true, derive(direction, e->arg[2]));
    }
    Expr da = derive(direction, a), db = b ? derive(direction, b) : zero;
    if (is_number(da, 0) && is_number(db, 0)) return zero;
    switch (e->op) {
    case OP_ADD:
    case OP_SUBTRACT: return binary(g, e->op, da, db);
    case OP_MULTIPLY: return plus(g, times(g, da, b), times(g, a, db));
    case OP_DIVIDE: return over(g, minus(g, da, times(g, e, db)), b);
    case OP_POWER: { // the conditions keep 0 * infinity out at a base of zero
        Expr by_base =
            when(g, less(g, zero, unary(g, OP_ABS, b)), times(g, b, binary(g, OP_POWER, a, minus(g, b, one))), zero);
        Expr by_exponent = when(g, less(g, zero, a), times(g, e, unary(g, OP_LOG, a)), zero);
        return plus(g, times(g, by_base, da), times(g, by_exponent, db));
    }
    case OP_MIN: return when(g, less(g, a, b), da, db);
    case OP_MAX: return when(g, less(g, b, a), da, db);
    case OP_NEGATE: return unary(g, OP_NEGATE, da);
    case OP_ABS: return when(g, less(g, a, zero), unary(g, OP_NEGATE, da), da);
    case OP_SQRT: return over(g, da, plus(g, e, e));
    case OP_EXP: return times(g, e, da);
    case OP_LOG: return over(g, da, a);
    case OP_LOG10: return over(g, da, times(g, number(g, M_LN10), a));
    case OP_LOG2: return over(g, da, times(g, number(g, M_LN2), a));
    case OP_LOG1P: return over(g, da, plus(g, one, a));
    case OP_EXPM1: return times(g, unary(g, OP_EXP, a), da);
    case OP_ASINH: return over(g, da, unary(g, OP_SQRT, plus(g, one, times(g, a, a))));
    case OP_ERF:
    case OP_ERFC:
        return times(g, number(g, e->op == OP_ERF ? M_2_SQRTPI : -M_2_SQRTPI),
                     times(g, unary(g, OP_EXP, unary(g, OP_NEGATE, times(g, a, a))), da));
    case OP_LGAMMA: return times(g, digamma(g, a), da);
    case OP_SIN: return times(g, unary(g, OP_COS, a), da);
    case OP_COS: return unary(g, OP_NEGATE, times(g, unary(g, OP_SIN, a), da));
    case OP_TAN: return times(g, plus(g, one, times(g, e, e)), da);
    case OP_ATAN: return over(g, da, plus(g, one, times(g, a, a)));
    case OP_TANH: return times(g, minus(g, one, times(g, e, e)), da);
    default: return da;
    }
}

Expr derive(Rewriter *direction, Expr e) {
    const NodeEntry *known = map_find(&direction->done, e);
    if (known) return known->expr;
    Expr result = e->op >= OP_ADD    ? chain_rule(direction, e)
                  : binds_indices(e) ? loop_rule(direction, e)
                  : direction->rule  ? direction->rule(direction, e)
                                     : NULL;
    if (!result) result = number(direction->graph, 0);
    rewrite_as(direction, e, result);
    return result;
}

Expr derivative(Graph *g, Expr e, Expr variable) {
    Rewriter direction = {.graph = g};
    rewrite_as(&direction, variable, number(g, 1));
    return derive(&direction, e);
}

Expr derive_implicit(const Rewriter *direction, Expr residual, Expr variable, Expr slope) {
    Graph *g = direction->graph;
    Rewriter others = {.graph = g, .rule = direction->rule, .data = direction->data};
    rewrite_as(&others, variable, number(g, 0));
    return over(g, negated(g, derive(&others, residual)), slope);
}

static Expr size_rule(Rewriter *sizes, Expr e) {
    Graph *g = sizes->graph;
    if (e->op == OP_ARRAY) return NULL;
    if (is_constant(e)) return unary(g, OP_ABS, e);
    if (e->op == OP_SUM || e->op == OP_PRODUCT) return NULL;
    if (e->op == OP_NEGATE || e->op == OP_ABS) return rewrite(sizes, e->arg[0]);
    if (e->op == OP_IF) {
        Expr if_true = rewrite(sizes, e->arg[1]);
        return when(g, e->arg[0], if_true, rewrite(sizes, e->arg[2]));
    }
    if (e->op == OP_DIVIDE) return over(g, rewrite(sizes, e->arg[0]), unary(g, OP_ABS, e->arg[1]));
    if (e->op == OP_LOG || e->op == OP_LOG10 || e->op == OP_LOG2 ||
        e->op == OP_LGAMMA) // zero where the argument is not
        return plus(g, unary(g, OP_ABS, e), over(g, rewrite(sizes, e->arg[0]), unary(g, OP_ABS, e->arg[0])));
    if (e->op != OP_ADD && e->op != OP_SUBTRACT && e->op != OP_MULTIPLY) return unary(g, OP_ABS, e);
    Expr first = rewrite(sizes, e->arg[0]);
    return binary(g, e->op == OP_MULTIPLY ? OP_MULTIPLY : OP_ADD, first, rewrite(sizes, e->arg[1]));
}

Expr term_size(Graph *g, Expr e) { return rewrite(&(Rewriter){.graph = g, .rule = size_rule}, e); }

static void visit(Context *cx, Expr e, bool (*opaque)(Expr), NodeMap *seen, Exprs *order) {
    if (!e || map_find(seen, e)) return;
    map_add(cx, seen, e);
    if (!opaque || !opaque(e))
        EACH (i, 3) visit(cx, e->arg[i], opaque, seen, order);
    PUSH(cx, *order, e);
}

Exprs nodes_under(Context *cx, const Expr *roots, int count, bool (*opaque)(Expr)) {
    NodeMap seen = {0};
    Exprs order = {0};
    EACH (i, count) visit(cx, roots[i], opaque, &seen, &order);
    return order;
}

bool contains(Context *cx, Expr e, Expr part) {
    const Resource *mark = cx->newest;
    Exprs nodes = nodes_under(cx, &e, 1, NULL);
    bool found = exprs_find(&nodes, part) >= 0;
    context_release(cx, mark);
    return found;
}
