// Most functions are written in terms of a few, and so get their derivatives and bounds from those. Each form is one
// that loses no digits.
#include "model/read/functions.h"
#include <math.h>
#include <strings.h>

enum { ANY_NUMBER = -1 };

static Expr halved(Graph *g, Expr x) { return times(g, number(g, 0.5), x); }
static Expr root(Graph *g, Expr x) { return unary(g, OP_SQRT, x); }
static Expr not_negative(Graph *g, Expr x) { return at_most(g, number(g, 0), x); }
static Expr odd_part(Graph *g, Op op, Expr x) {
    return halved(g, minus(g, unary(g, op, x), unary(g, op, negated(g, x))));
}

static Expr make_if(Graph *g, const Expr *x) { return when(g, truth(g, x[0]), x[1], x[2]); }
static Expr make_mod(Graph *g, const Expr *x) {
    return minus(g, x[0], times(g, x[1], unary(g, OP_FLOOR, over(g, x[0], x[1]))));
}
static Expr make_heaviside(Graph *g, const Expr *x) { return not_negative(g, *x); }
static Expr make_sign(Graph *g, const Expr *x) {
    return minus(g, less(g, number(g, 0), *x), less(g, *x, number(g, 0)));
}
static Expr make_ceil(Graph *g, const Expr *x) { return negated(g, unary(g, OP_FLOOR, negated(g, *x))); }

// A whole half would round the double under 0.5 up.
static Expr make_round(Graph *g, const Expr *x) {
    Expr size = unary(g, OP_FLOOR, plus(g, unary(g, OP_ABS, *x), number(g, nextafter(0.5, 0))));
    return when(g, not_negative(g, *x), size, negated(g, size));
}

static Expr make_asin(Graph *g, const Expr *x) {
    Expr one = number(g, 1), cosine = root(g, times(g, minus(g, one, *x), plus(g, one, *x)));
    return times(g, number(g, 2), unary(g, OP_ATAN, over(g, *x, plus(g, one, cosine))));
}

static Expr make_acos(Graph *g, const Expr *x) {
    Expr one = number(g, 1), sine = root(g, halved(g, minus(g, one, *x))),
         cosine = root(g, halved(g, plus(g, one, *x)));
    return times(g, number(g, 4), unary(g, OP_ATAN, over(g, sine, plus(g, one, cosine))));
}

static Expr make_atan2(Graph *g, const Expr *point) {
    Expr y = point[0], x = point[1], zero = number(g, 0), height = unary(g, OP_ABS, y),
         half_turn = when(g, not_negative(g, y), number(g, M_PI), number(g, -M_PI));
    Expr flat = plus(g, unary(g, OP_ATAN, over(g, y, x)), when(g, not_negative(g, x), zero, half_turn)),
         steep = minus(g, halved(g, half_turn), unary(g, OP_ATAN, over(g, x, y))), width = unary(g, OP_ABS, x);
    return when(g, less(g, width, height), steep, when(g, at_most(g, plus(g, width, height), zero), zero, flat));
}

static Expr make_sinh(Graph *g, const Expr *x) { return odd_part(g, OP_EXPM1, *x); }
static Expr make_atanh(Graph *g, const Expr *x) { return odd_part(g, OP_LOG1P, *x); }
static Expr make_cosh(Graph *g, const Expr *x) {
    return halved(g, plus(g, unary(g, OP_EXP, *x), unary(g, OP_EXP, negated(g, *x))));
}
static Expr make_acosh(Graph *g, const Expr *x) {
    return times(g, number(g, 2), unary(g, OP_ASINH, root(g, halved(g, minus(g, *x, number(g, 1))))));
}

static const struct {
    const char *name;
    int arguments;
    Op op; // unless there is a way to make it
    Expr (*make)(Graph *g, const Expr *arguments);
} FUNCTIONS[] = {
    {"exp", 1, .op = OP_EXP},
    {"log", 1, .op = OP_LOG},
    {"log10", 1, .op = OP_LOG10},
    {"sqrt", 1, .op = OP_SQRT},
    {"abs", 1, .op = OP_ABS},
    {"min", ANY_NUMBER, .op = OP_MIN},
    {"max", ANY_NUMBER, .op = OP_MAX},
    {"floor", 1, .op = OP_FLOOR},
    {"mod", 2, .make = make_mod},
    {"sin", 1, .op = OP_SIN},
    {"cos", 1, .op = OP_COS},
    {"tan", 1, .op = OP_TAN},
    {"atan", 1, .op = OP_ATAN},
    {"tanh", 1, .op = OP_TANH},
    {"if", 3, .make = make_if},
    // The rest give way.
    {"ln", 1, .op = OP_LOG},
    {"log2", 1, .op = OP_LOG2},
    {"log1p", 1, .op = OP_LOG1P},
    {"expm1", 1, .op = OP_EXPM1},
    {"pow", 2, .op = OP_POWER},
    {"erf", 1, .op = OP_ERF},
    {"erfc", 1, .op = OP_ERFC},
    {"lgamma", 1, .op = OP_LGAMMA},
    {"sign", 1, .make = make_sign},
    {"heaviside", 1, .make = make_heaviside},
    {"ceil", 1, .make = make_ceil},
    {"round", 1, .make = make_round},
    {"asin", 1, .make = make_asin},
    {"acos", 1, .make = make_acos},
    {"atan2", 2, .make = make_atan2},
    {"sinh", 1, .make = make_sinh},
    {"cosh", 1, .make = make_cosh},
    {"asinh", 1, .op = OP_ASINH},
    {"acosh", 1, .make = make_acosh},
    {"atanh", 1, .make = make_atanh},
};

static int function_find(const char *name) {
    EACH (i, LENGTH(FUNCTIONS))
        if (same(FUNCTIONS[i].name, name)) return i;
    return -1;
}

bool function_gives_way(const char *name) { return function_find(name) > function_find("if"); }

Expr function_apply(Graph *g, const Call *call) {
    int i = function_find(call->name);
    if (i < 0) return NULL;
    int count = FUNCTIONS[i].arguments;
    if (count == ANY_NUMBER && !call->count)
        FAIL_AT(g->cx, spot_place(call->spot), "%s takes at least 1 argument, not 0", call->name);
    if (count != ANY_NUMBER && call->count != count)
        FAIL_AT(g->cx, spot_place(call->spot), "%s takes %d argument%s, not %d", call->name, count,
                count > 1 ? "s" : "", call->count);
    if (FUNCTIONS[i].make) return FUNCTIONS[i].make(g, call->arguments);
    Expr result = call->arguments[0];
    for (int k = 1; k < call->count; k++) result = binary(g, FUNCTIONS[i].op, result, call->arguments[k]);
    return count == 1 ? unary(g, FUNCTIONS[i].op, result) : result;
}

const char *function_hint(Context *cx, const char *name) {
    static const char *const spellings[][2] = {
        {"ceiling", "ceil"},   {"sgn", "sign"},        {"signum", "sign"}, {"power", "pow"}, {"fabs", "abs"},
        {"gammaln", "lgamma"}, {"loggamma", "lgamma"}, {"ifelse", "if"},   {"where", "if"},  {"pmin", "min"},
        {"pmax", "max"},       {"minimum", "min"},     {"maximum", "max"}};
    const char *plain = strncasecmp(name, "arc", 3) ? name : format(cx, "a%s", name + 3);
    EACH (i, LENGTH(spellings))
        if (!strcasecmp(name, spellings[i][0])) plain = spellings[i][1];
    EACH (i, LENGTH(FUNCTIONS))
        if (!strcasecmp(plain, FUNCTIONS[i].name)) return format(cx, "; did you mean '%s'?", FUNCTIONS[i].name);
    return "";
}
