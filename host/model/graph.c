#include "model/graph.h"
#include "base/table.h"
#include <math.h>
#include <string.h>

enum { MAX_NODES = 4000000, MAX_DEPTH = 4000, LARGEST_UNROLLED_POWER = 32 };
// Nested delays multiply. This is far past what could be compiled, and is met long before MAX_NODES is.
enum { MAX_DELAYED = 40000 };
enum { MAX_TABLE_VALUES = 1 << 28 };

static Expr *slot_of(const Graph *g, Expr node) {
    uint64_t hash = double_bits(node->value) ^ ((uint64_t)node->index << 8 | node->op) ^ (uintptr_t)node->at << 8;
    EACH (i, 3) hash = ((hash ^ hash >> 29) + (uintptr_t)node->arg[i]) * 0x9e3779b97f4a7c15U;
    for (size_t i = hash >> 32;; i++) {
        Expr *slot = &g->table[i & (g->capacity - 1)], other = *slot;
        if (!other ||
            (other->op == node->op && other->index == node->index && other->at == node->at &&
             double_bits(other->value) == double_bits(node->value) && !memcmp(other->arg, node->arg, sizeof node->arg)))
            return slot;
    }
}

static unsigned uses_of(const struct Node *node) {
    static const unsigned own[OP_NOT + 1] = {[OP_PARAMETER] = USES_PARAMETER,
                                             [OP_TIME] = USES_TIME,
                                             [OP_AGE] = USES_AGE,
                                             [OP_STATE] = USES_STATE,
                                             [OP_UNKNOWN] = USES_UNKNOWN,
                                             [OP_DENSITY] = USES_DENSITY,
                                             [OP_INPUT] = USES_INPUT,
                                             [OP_MODE] = USES_MODE,
                                             [OP_UNLOCKED] = USES_MODE,
                                             [OP_STEP_TIME] = USES_MODE,
                                             [OP_TOLERANCE] = USES_MODE,
                                             [OP_TURN] = USES_MODE,
                                             [OP_NOISE] = USES_NOISE,
                                             [OP_SAMPLE] = USES_PARAMETER,
                                             [OP_CHANNEL] = USES_STATE | USES_PAST,
                                             [OP_UNTIL] = USES_TIME,
                                             [OP_GUESS] = USES_INPUT,
                                             [OP_BOUND] = USES_INPUT,
                                             [OP_PAST_BOUND] = USES_STATE | USES_PAST,
                                             [OP_DELAY] = USES_PAST,
                                             [OP_PAST] = USES_STATE | USES_PAST,
                                             [OP_SLOPE] = USES_STATE,
                                             [OP_RECORDED] = USES_UNKNOWN,
                                             [OP_PAST_SLOPE] = USES_STATE | USES_PAST,
                                             [OP_STARTED] = USES_PAST,
                                             [OP_INTEGRAL] = USES_STATE,
                                             [OP_CONVOLUTION] = USES_STATE | USES_PAST,
                                             [OP_AGE_SUM] = USES_PARAMETER,
                                             [OP_POSITION] = USES_FORCING,
                                             [OP_SERIES] = USES_FORCING};
    unsigned uses = own[node->op];
    EACH (i, 3) uses |= node->arg[i] ? node->arg[i]->uses : 0;
    return node->op == OP_INTEGRAL || node->op == OP_AGE_SUM ? uses & ~USES_AGE : uses;
}

static void find_indices(struct Node *node) {
    if (node->op == OP_INDEX) node->free = (Indices)1 << node->index;
    EACH (i, 3)
        if (node->arg[i]) node->free |= node->arg[i]->free, node->bound |= node->arg[i]->bound;
    if (node->at) node->free = binds_indices(node) ? node->free & ~node->at->free : node->free | node->at->free;
    if (node->at && is_reduction(node)) node->bound |= node->at->free;
}

static Expr intern(Graph *g, struct Node node) {
    if (2 * g->count >= g->capacity) {
        Graph old = *g;
        g->capacity = MAX(4 * old.capacity, 1024);
        g->table = NEW(g->cx, Expr, g->capacity);
        for (size_t i = 0; i < old.capacity; i++)
            if (old.table[i]) *slot_of(g, old.table[i]) = old.table[i];
    }
    Expr *slot = slot_of(g, &node);
    if (*slot) return *slot;
    EACH (i, 3) node.depth = MAX(node.depth, node.arg[i] ? node.arg[i]->depth + 1 : 0);
    if (++g->count > MAX_NODES || node.depth > MAX_DEPTH)
        fail(g->cx, LAGSWARM_BAD_INPUT,
             "the model's expressions pass the limit of %d operations, or of %d in one chain", MAX_NODES, MAX_DEPTH);
    node.uses = uses_of(&node);
    node.tables = node.op == OP_PLACE || node.op == OP_ENTRY || node.op == OP_FIXED ? &g->tables : NULL;
    find_indices(&node);
    bool delayed = reads_ring(&node) || (node.op == OP_SUBTRACT && node.arg[0]->op == OP_TIME);
    if ((g->delayed += delayed) > MAX_DELAYED)
        fail(g->cx, LAGSWARM_BAD_INPUT,
             "the model's delays of delays pass the limit of %d delayed times and values; each definition that "
             "delays another twice doubles their number",
             MAX_DELAYED);
    node.boolean = node.op >= OP_LESS || node.op == OP_STARTED || node.op == OP_UNLOCKED ||
                   (node.op == OP_IF && node.arg[1]->boolean && node.arg[2]->boolean);
    struct Node *kept = NEW(g->cx, struct Node, 1);
    *kept = node;
    return *slot = kept;
}

Expr number(Graph *g, double value) { return intern(g, (struct Node){.op = OP_NUMBER, .value = value}); }

static Expr unrolled_power(Graph *g, Expr base, int exponent) {
    if (exponent < 0) return over(g, number(g, 1), unrolled_power(g, base, -exponent));
    if (!exponent) return number(g, 1);
    Expr half = unrolled_power(g, base, exponent / 2), square = times(g, half, half);
    return exponent % 2 ? times(g, square, base) : square;
}

static Expr simplified_difference(Graph *g, Expr a, Expr b) {
    if (is_number(b, 0)) return a;
    if (is_number(a, 0)) return unary(g, OP_NEGATE, b);
    // Nested delays add their lags, so that one lag has one form.
    if (a->op == OP_SUBTRACT && a->arg[0]->op == OP_TIME && is_constant(a->arg[1]) && is_constant(b))
        return minus(g, a->arg[0], plus(g, a->arg[1], b));
    return NULL;
}

static Expr simplified(Graph *g, Op op, Expr a, Expr b, Expr c) {
    switch (op) {
    case OP_ADD: return is_number(a, 0) ? b : is_number(b, 0) ? a : NULL;
    case OP_SUBTRACT: return simplified_difference(g, a, b);
    case OP_MULTIPLY: return is_number(a, 0) || is_number(b, 1) ? a : is_number(b, 0) || is_number(a, 1) ? b : NULL;
    case OP_DIVIDE: return is_number(a, 0) || is_number(b, 1) ? a : NULL;
    case OP_NEGATE: return a->op == OP_NEGATE ? a->arg[0] : NULL;
    case OP_MIN:
    case OP_MAX: return a == b ? a : NULL;
    case OP_IF: return b == c ? b : a->op != OP_NUMBER ? NULL : a->value != 0 ? b : c;
    case OP_AND: return is_number(a, 0) || is_number(b, 1) ? a : is_number(b, 0) || is_number(a, 1) ? b : NULL;
    case OP_POWER:
        if (is_number(b, 0.5)) return unary(g, OP_SQRT, a);
        if (b->op == OP_NUMBER && fabs(b->value) <= LARGEST_UNROLLED_POWER && b->value == floor(b->value))
            return unrolled_power(g, a, (int)b->value);
        return NULL;
    default: return NULL;
    }
}

Expr graph_node(Graph *g, Op op, int index, Expr a, Expr b, Expr c) {
    if (op == OP_PLACE && a->op == OP_NUMBER) return number(g, table_place(g->tables.at + index, a->value));
    if (op == OP_ENTRY && a->op == OP_NUMBER) return number(g, table_entry(g->tables.at + index, a->value));
    if (op >= OP_ADD) {
        if (a->op == OP_NUMBER && (!b || b->op == OP_NUMBER) && (!c || c->op == OP_NUMBER))
            return number(g, apply_op(op, a->value, b ? b->value : 0, c ? c->value : 0));
        Expr simpler = simplified(g, op, a, b ? b : a, c);
        if (simpler) return simpler;
    }
    return intern(g, (struct Node){.op = op, .index = index, .arg = {a, b, c}});
}

static Expr simplified_reduction(Graph *g, Op op, Expr index, Expr term) {
    if (term->free & index->free) return NULL;
    if (op == OP_GREATEST) return term;
    return binary(g, op == OP_SUM ? OP_MULTIPLY : OP_POWER, term, number(g, index->value));
}

Expr graph_element(Graph *g, Op op, int index, Expr at, Expr a, Expr b) {
    if (!at) return op == OP_ARRAY ? a : graph_node(g, op, index, a, b, NULL);
    if (op == OP_FIXED && at->op == OP_NUMBER) return number(g, g->tables.at[index + (int)at->value]);
    if (op == OP_PARAMETER && at->op == OP_NUMBER) return leaf(g, op, index + (int)at->value);
    struct Node node = {.op = op, .index = index, .arg = {a, b}, .at = at};
    Expr simpler = is_reduction(&node) ? simplified_reduction(g, op, at, a) : NULL;
    return simpler ? simpler : intern(g, node);
}

Expr graph_rebuild(Graph *g, Expr e, Expr at, Expr a, Expr b, Expr c) {
    if (at) return graph_element(g, e->op, e->index, at, a, b);
    return a ? graph_node(g, e->op, e->index, a, b, c) : e;
}

Expr graph_index(Graph *g, int length, bool is_summing, Indices taken) {
    EACH (i, g->indices.count)
        if (g->indices.at[i]->value == length && (g->summing >> i & 1) == is_summing && !(taken >> i & 1))
            return g->indices.at[i];
    if (g->indices.count == MOST_INDICES)
        fail(g->cx, LAGSWARM_BAD_INPUT,
             "the model's arrays and sums need more loops of different kinds than the limit of %d", MOST_INDICES);
    g->summing |= (Indices)is_summing << g->indices.count;
    PUSH(g->cx, g->indices, intern(g, (struct Node){.op = OP_INDEX, .index = g->indices.count, .value = length}));
    return g->indices.at[g->indices.count - 1];
}

int graph_add_table(Graph *g, const double *values, int count) {
    if (g->tables.count > MAX_TABLE_VALUES - count)
        fail(g->cx, LAGSWARM_BAD_INPUT, "the model's arrays and tables pass the limit of %d values", MAX_TABLE_VALUES);
    EACH (i, count) PUSH(g->cx, g->tables, values[i]);
    return g->tables.count - count;
}

Expr is_finite(Graph *g, Expr e) { return less(g, unary(g, OP_ABS, e), number(g, INFINITY)); }

int exprs_find(const Exprs *list, Expr e) {
    EACH (i, list->count)
        if (list->at[i] == e) return i;
    return -1;
}

int exprs_intern(Context *cx, Exprs *list, Expr e) {
    int index = exprs_find(list, e);
    if (index >= 0) return index;
    PUSH(cx, *list, e);
    return list->count - 1;
}
