// Walking, substituting and differentiating expressions, each node once.
#pragma once
#include "model/graph.h"

typedef struct {
    Expr key;
    union {
        Expr expr;
        const char *text;
        int number;
    };
} NodeEntry;

typedef struct {
    NodeEntry *entries;
    size_t count, capacity;
} NodeMap;

NodeEntry *map_find(const NodeMap *map, Expr key);
NodeEntry *map_add(Context *cx, NodeMap *map, Expr key); // valid until the next map_add

typedef struct Rewriter Rewriter;
struct Rewriter {
    Graph *graph;
    // Returns a node's replacement, or NULL to have it rebuilt from its rewritten operands.
    Expr (*rule)(Rewriter *rewriter, Expr e);
    void *data;
    NodeMap done;
};

Expr rewrite(Rewriter *rewriter, Expr e);
Expr rewrite_operands(Rewriter *rewriter, Expr e);
// Makes the rewriter turn `from` into `to`, whatever its rule says.
void rewrite_as(Rewriter *rewriter, Expr from, Expr to);
Expr substitute(Graph *g, Expr e, Expr from, Expr to);

// The derivative in a direction. The rule gives it for leaves and other non-arithmetic nodes; NULL means zero.
Expr derive(Rewriter *direction, Expr e);
Expr derivative(Graph *g, Expr e, Expr variable);
// That of a variable which holds `residual` at zero. `slope` is the residual's derivative in the variable.
Expr derive_implicit(const Rewriter *direction, Expr residual, Expr variable, Expr slope);
// The sum of the magnitudes of an expression's terms: what its rounding error is relative to.
Expr term_size(Graph *g, Expr e);

// The nodes under the roots, operands first. Nodes for which `opaque` holds are listed but not entered.
Exprs nodes_under(Context *cx, const Expr *roots, int count, bool (*opaque)(Expr));
bool contains(Context *cx, Expr e, Expr part);
