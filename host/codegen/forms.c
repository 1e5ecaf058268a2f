#include "codegen/forms.h"
#include "support/text.h"

static bool is_timelike(Expr node) {
    if (!(node->uses & USES_TIME)) return false;
    return node->op == OP_TIME || node->op == OP_UNTIL ||
           ((node->op == OP_ADD || node->op == OP_SUBTRACT) &&
            (node->arg[1]->op == OP_TIME || is_timelike(node->arg[0])));
}

// What depends on time alone, and a time minus a lag, stay in double precision.
Type type_of(Expr node) {
    if (node->boolean) return AS_MASK;
    if (node->op >= OP_POSITION && node->op <= OP_ENTRY) return AS_WIDE;
    return node->uses & (USES_SOLUTION | USES_AGE | USES_NOISE) && !is_timelike(node) ? AS_REAL : AS_WIDE;
}

const char *type_name(Type type) {
    static const char *const names[] = {"real", "wide", "mask"};
    return names[type];
}

const char *converted(Context *cx, const char *value, Type from, Type to) {
    static const char *const conversions[3][3] = {{"%s", "widen(%s)", "(%s != R(0))"},
                                                  {"narrow(%s)", "%s", "(narrow(%s) != R(0))"},
                                                  {"choose(%s, R(1), R(0))", "wide_choose(%s, W(1), W(0))", "%s"}};
    return format(cx, conversions[from][to], value);
}

const char *operation_pattern(Op op, Type type) {
    static const char *const forms[][2] = {[OP_MULTIPLY] = {"%s * %s"},
                                           [OP_DIVIDE] = {"%s / %s"},
                                           [OP_POWER] = {"real_pow(%s, %s)", "wide_pow(%s, %s)"},
                                           [OP_MIN] = {"minimum(%s, %s)", "wide_minimum(%s, %s)"},
                                           [OP_MAX] = {"maximum(%s, %s)", "wide_maximum(%s, %s)"},
                                           [OP_NEGATE] = {"-%s"},
                                           [OP_ABS] = {"magnitude(%s)", "wide_magnitude(%s)"},
                                           [OP_NONNEGATIVE] = {"maximum(R(0), %s)", "wide_maximum(W(0), %s)"},
                                           [OP_FLOOR] = {"real_floor(%s)", "wide_floor(%s)"},
                                           [OP_SQRT] = {"real_sqrt(%s)", "wide_sqrt(%s)"},
                                           [OP_EXP] = {"real_exp(%s)", "wide_exp(%s)"},
                                           [OP_LOG] = {"real_log(%s)", "wide_log(%s)"},
                                           [OP_LOG10] = {"real_log10(%s)", "wide_log10(%s)"},
                                           [OP_LOG2] = {"real_log2(%s)", "wide_log2(%s)"},
                                           [OP_LOG1P] = {"real_log1p(%s)", "wide_log1p(%s)"},
                                           [OP_EXPM1] = {"real_expm1(%s)", "wide_expm1(%s)"},
                                           [OP_ASINH] = {"real_asinh(%s)", "wide_asinh(%s)"},
                                           [OP_ERF] = {"real_erf(%s)", "wide_erf(%s)"},
                                           [OP_ERFC] = {"real_erfc(%s)", "wide_erfc(%s)"},
                                           [OP_LGAMMA] = {"real_lgamma(%s)", "wide_lgamma(%s)"},
                                           [OP_SIN] = {"real_sin(%s)", "wide_sin(%s)"},
                                           [OP_COS] = {"real_cos(%s)", "wide_cos(%s)"},
                                           [OP_TAN] = {"real_tan(%s)", "wide_tan(%s)"},
                                           [OP_ATAN] = {"real_atan(%s)", "wide_atan(%s)"},
                                           [OP_TANH] = {"real_tanh(%s)", "wide_tanh(%s)"},
                                           [OP_LESS] = {"%s < %s", "wide_less(%s, %s)"},
                                           [OP_LESS_EQUAL] = {"%s <= %s", "wide_at_most(%s, %s)"},
                                           [OP_AND] = {"%s & %s"},
                                           [OP_OR] = {"%s | %s"},
                                           [OP_NOT] = {"no(%s)"}};
    return forms[op][type == AS_WIDE && forms[op][1]];
}

// Dividing by a constant is multiplying by its reciprocal, which the host works out once. Time keeps its exact
// division, since seasons and floors sit on whole multiples.
Product as_product(Graph *g, Expr node, Type type) {
    if (is_constant(node) || type_of(node) != type) return (Product){0};
    if (node->op == OP_NEGATE) {
        Product inner = as_product(g, node->arg[0], type);
        inner.negated = !inner.negated;
        return inner;
    }
    if (node->op == OP_DIVIDE && type == AS_REAL && is_constant(node->arg[1]))
        return (Product){node->arg[0], over(g, number(g, 1), node->arg[1]), false};
    return node->op == OP_MULTIPLY ? (Product){node->arg[0], node->arg[1], false} : (Product){0};
}

// Whether a sum is fused depends on its own form alone, never on what else uses the product.
MultiplyAdd as_multiply_add(Graph *g, Expr node) {
    bool subtracts = node->op == OP_SUBTRACT;
    Product second = as_product(g, node->arg[1], type_of(node));
    second.negated = second.negated != subtracts;
    return second.a ? (MultiplyAdd){second, node->arg[0], false}
                    : (MultiplyAdd){as_product(g, node->arg[0], type_of(node)), node->arg[1], subtracts};
}
