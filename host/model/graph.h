// The expression graph. Equal expressions are one node, so pointers compare them. Operands are never reordered:
// an expression's rounding then depends on its own text alone.
//
// Arrays stay loops. An index is a leaf, and a node that stands for an element of an array says which one in `at`, a
// whole-number expression of indices. An array or a reduction instead binds the indices of its `at`. The indices that
// nothing has bound yet are free. An expression of indices and parameters counts as constant.
#pragma once
#include "draw/operations.h"
#include "support/context.h"

enum {
    KERNEL_AVERAGES = 1, // the result is divided by the kernel's total
    KERNEL_FADES = 2     // its total is 1, and its ends are only where it has become negligible
};

enum { BOUND_LOW, BOUND_HIGH, BOUND_SPEED, BOUND_KINDS };

enum {
    USES_PARAMETER = 1,
    USES_TIME = 2,
    USES_AGE = 4,
    USES_STATE = 8,
    USES_UNKNOWN = 16,
    USES_DENSITY = 32,
    USES_PAST = 64,
    USES_FORCING = 128,
    USES_MODE = 256,
    USES_INPUT = 512,
    USES_NOISE = 1024,
    USES_SOLUTION = USES_STATE | USES_UNKNOWN | USES_DENSITY | USES_INPUT
};

typedef LIST(double) Numbers;

typedef uint64_t Indices; // a set, by their numbers
enum { MOST_INDICES = 64 };

typedef const struct Node *Expr;
struct Node {
    Op op;
    int index, depth;
    unsigned uses;
    bool boolean;
    Indices free, bound;   // the second: anywhere within
    double value;          // for an index, its dimension's length
    const Numbers *tables; // for OP_PLACE, OP_ENTRY and OP_FIXED, whose index is into these
    Expr arg[3];           // NULL past the last
    Expr at;               // NULL unless it has to do with an array
};
typedef LIST(Expr) Exprs;

typedef struct {
    Context *cx;
    Expr *table;
    size_t count, capacity;
    Numbers tables; // series and lookups, as the kernels read them
    int delayed;    // times and values
    Exprs indices;
    Indices summing; // those that only reductions bind, so that a subscript can never be captured by one
} Graph;

Expr graph_node(Graph *g, Op op, int index, Expr a, Expr b, Expr c);
// With a position, which may be NULL.
Expr graph_element(Graph *g, Op op, int index, Expr at, Expr a, Expr b);
// The node's like, on other operands.
Expr graph_rebuild(Graph *g, Expr e, Expr at, Expr a, Expr b, Expr c);
Expr number(Graph *g, double value);
// The first index of this length and kind that is not taken.
Expr graph_index(Graph *g, int length, bool is_summing, Indices taken);
// Appends them to the tables, and returns where they start.
int graph_add_table(Graph *g, const double *values, int count);

static inline Expr leaf(Graph *g, Op op, int index) { return graph_node(g, op, index, NULL, NULL, NULL); }
static inline Expr unary(Graph *g, Op op, Expr a) { return graph_node(g, op, 0, a, NULL, NULL); }
static inline Expr binary(Graph *g, Op op, Expr a, Expr b) { return graph_node(g, op, 0, a, b, NULL); }
static inline Expr plus(Graph *g, Expr a, Expr b) { return binary(g, OP_ADD, a, b); }
static inline Expr minus(Graph *g, Expr a, Expr b) { return binary(g, OP_SUBTRACT, a, b); }
static inline Expr times(Graph *g, Expr a, Expr b) { return binary(g, OP_MULTIPLY, a, b); }
static inline Expr over(Graph *g, Expr a, Expr b) { return binary(g, OP_DIVIDE, a, b); }
static inline Expr negated(Graph *g, Expr a) { return unary(g, OP_NEGATE, a); }
static inline Expr less(Graph *g, Expr a, Expr b) { return binary(g, OP_LESS, a, b); }
static inline Expr at_most(Graph *g, Expr a, Expr b) { return binary(g, OP_LESS_EQUAL, a, b); }
static inline Expr when(Graph *g, Expr condition, Expr a, Expr b) { return graph_node(g, OP_IF, 0, condition, a, b); }
static inline Expr time_now(Graph *g) { return leaf(g, OP_TIME, 0); }
static inline bool is_number(Expr e, double value) { return e->op == OP_NUMBER && e->value == value; }
static inline bool uses_only(Expr e, unsigned allowed) { return !(e->uses & ~(allowed | USES_PARAMETER)); }
static inline bool is_constant(Expr e) { return uses_only(e, 0); }
static inline Expr equal(Graph *g, Expr a, Expr b) { return binary(g, OP_AND, at_most(g, a, b), at_most(g, b, a)); }
static inline Expr truth(Graph *g, Expr e) { return e->boolean ? e : unary(g, OP_NOT, equal(g, e, number(g, 0))); }
static inline bool is_reduction(Expr e) { return e->op >= OP_SUM && e->op <= OP_GREATEST; }
static inline bool reads_ring(Expr e) { return e->op == OP_PAST || e->op == OP_PAST_SLOPE; }
static inline bool looks_back(Expr e) { return e->op == OP_DELAY || e->op == OP_CONVOLUTION; }
static inline bool binds_indices(Expr e) { return e->op == OP_ARRAY || is_reduction(e); }
// Another kind of node about the same element.
static inline Expr same_element(Graph *g, Expr e, Op op, int index, Expr a) {
    return graph_element(g, op, index, e->at, a, NULL);
}
Expr is_finite(Graph *g, Expr e);

int exprs_find(const Exprs *list, Expr e);
int exprs_intern(Context *cx, Exprs *list, Expr e); // its index, after adding it if it is new
