// The expression graph. Equal expressions are one node, so pointers compare them. Operands are never reordered:
// an expression's rounding then depends on its own text alone.
#pragma once
#include "draw/operations.h"
#include "support/context.h"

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
    USES_SOLUTION = USES_STATE | USES_UNKNOWN | USES_DENSITY | USES_INPUT
};

typedef LIST(double) Numbers;

typedef const struct Node *Expr;
struct Node {
    Op op;
    int index, depth;
    unsigned uses;
    bool boolean;
    double value;
    const Numbers *tables; // for OP_PLACE and OP_ENTRY, whose index is into these
    Expr arg[3];           // NULL past the last
};
typedef LIST(Expr) Exprs;

typedef struct {
    Context *cx;
    Expr *table;
    size_t count, capacity;
    Numbers tables; // series and lookups, as the kernels read them
    int delayed;    // times and values
} Graph;

Expr graph_node(Graph *g, Op op, int index, Expr a, Expr b, Expr c);
Expr number(Graph *g, double value);

static inline Expr leaf(Graph *g, Op op, int index) { return graph_node(g, op, index, NULL, NULL, NULL); }
static inline Expr unary(Graph *g, Op op, Expr a) { return graph_node(g, op, 0, a, NULL, NULL); }
static inline Expr binary(Graph *g, Op op, Expr a, Expr b) { return graph_node(g, op, 0, a, b, NULL); }
static inline Expr plus(Graph *g, Expr a, Expr b) { return binary(g, OP_ADD, a, b); }
static inline Expr minus(Graph *g, Expr a, Expr b) { return binary(g, OP_SUBTRACT, a, b); }
static inline Expr times(Graph *g, Expr a, Expr b) { return binary(g, OP_MULTIPLY, a, b); }
static inline Expr over(Graph *g, Expr a, Expr b) { return binary(g, OP_DIVIDE, a, b); }
static inline Expr less(Graph *g, Expr a, Expr b) { return binary(g, OP_LESS, a, b); }
static inline Expr at_most(Graph *g, Expr a, Expr b) { return binary(g, OP_LESS_EQUAL, a, b); }
static inline Expr when(Graph *g, Expr condition, Expr a, Expr b) { return graph_node(g, OP_IF, 0, condition, a, b); }
static inline Expr time_now(Graph *g) { return leaf(g, OP_TIME, 0); }
static inline bool is_number(Expr e, double value) { return e->op == OP_NUMBER && e->value == value; }
static inline bool uses_only(Expr e, unsigned allowed) { return !(e->uses & ~(allowed | USES_PARAMETER)); }
static inline bool is_constant(Expr e) { return uses_only(e, 0); }
static inline Expr equal(Graph *g, Expr a, Expr b) { return binary(g, OP_AND, at_most(g, a, b), at_most(g, b, a)); }
static inline Expr truth(Graph *g, Expr e) { return e->boolean ? e : unary(g, OP_NOT, equal(g, e, number(g, 0))); }
Expr is_finite(Graph *g, Expr e);

int exprs_find(const Exprs *list, Expr e);
int exprs_intern(Context *cx, Exprs *list, Expr e); // its index, after adding it if it is new
