// How one node is written in a kernel: its type, its operation's text, and whether it is a fused multiply-add.
#pragma once
#include "model/graph.h"

typedef enum { AS_REAL, AS_WIDE, AS_MASK } Type;

Type type_of(Expr node);
const char *type_name(Type type);
const char *converted(Context *cx, const char *value, Type from, Type to);
// With %s for each operand.
const char *operation_pattern(Op op, Type type);

typedef struct {
    Expr a, b; // NULL unless it is a product
    bool negated;
} Product;
Product as_product(Graph *g, Expr node, Type type);

// A sum or a difference, as a product plus an addend.
typedef struct {
    Product product;
    Expr addend;
    bool subtracts; // the addend
} MultiplyAdd;
MultiplyAdd as_multiply_add(Graph *g, Expr node);
