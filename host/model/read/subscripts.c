// Subscripts in expressions. Each is checked here for every element that it serves, so kernels need no checks.
#include "model/read/builder.h"
#include "model/read/lexer.h"
#include <math.h>

static _Noreturn void refuse_rank(Builder *b, const Symbol *symbol, const char *given, Spot spot) {
    Shape shape = symbol->entries->shape;
    if (!shape.rank) FAIL_AT(b->cx, spot_place(spot), "'%s' is not an array, and takes no subscript", symbol->name);
    FAIL_AT(b->cx, spot_place(spot), "'%s' takes %d subscript%s, as %s, not %s", symbol->name, shape.rank,
            shape.rank > 1 ? "s" : "", array_name(b->cx, symbol->name, shape), given);
}

// The subscript if it is a label, and NULL if it is an expression.
static Expr from_text(Builder *b, const Symbol *array, const Dimension *dimension, const char *text, Spot spot) {
    int label = dimension_find(dimension, text);
    if (label >= 0) return number(b->g, label);
    const Symbol *symbol = name_find(b, text);
    if (symbol && symbol->dimension && symbol->dimension != dimension)
        FAIL_AT(b->cx, spot_place(spot), "'%s' is an index of '%s', but this subscript of '%s' lies along '%s'", text,
                symbol->dimension->name, array->name, dimension->name);
    if (!symbol && is_name(text))
        FAIL_AT(b->cx, spot_place(spot), "'%s' is neither an index nor a label of the dimension '%s'%s", text,
                dimension->name,
                did_you_mean(b->cx, text, dimension->labels, dimension->labels ? dimension->length : 0));
    return NULL;
}

static const char *where(Builder *b, Expr at, int position) {
    Loops loops = position_loops(b->g, at);
    Strings parts = {0};
    EACH (k, loops.count)
        for (const Binding *binding = b->scope.bindings; binding; binding = binding->outer)
            if (binding->value == loops.at[k].index)
                PUSH(b->cx, parts,
                     format(b->cx, "%s = %d", binding->name, position / loops.at[k].stride % loops.at[k].length + 1));
    return parts.count ? format(b->cx, " where %s", join(b->cx, parts.at, parts.count, " and ")) : "";
}

// The first position among its own indices at which `value` is no subscript, or -1.
static int first_misfit(Builder *b, Expr value, int length, double *misfit) {
    Expr array = array_of(b->g, value, dense_position(b->g, value->free));
    const double *values = model_fixed_array(b->model, array);
    EACH (position, array_size(b->g, array)) {
        *misfit = values[position];
        if (!(*misfit >= 1 && *misfit <= length) || *misfit != floor(*misfit)) return position;
    }
    return -1;
}

static Expr checked(Builder *b, const Symbol *array, const Dimension *dimension, Expr value, Spot spot) {
    Graph *g = b->g;
    double misfit = 0;
    if (first_misfit(b, value, dimension->length, &misfit) < 0) return value;
    Expr one = number(g, 1), guarded = when(g, scope_guard(b), value, one);
    int position = first_misfit(b, guarded, dimension->length, &misfit);
    if (position >= 0)
        FAIL_AT(b->cx, spot_place(spot),
                "this subscript of '%s' is %g%s, but the dimension '%s' has the whole numbers from 1 to %d%s",
                array->name, misfit, where(b, dense_position(g, guarded->free), position), dimension->name,
                dimension->length,
                value->free ? "; give that element a key of its own, or rule it out with if(...) on indices" : "");
    // Both branches of an `if` are evaluated, so the one that is ruled out must still read some element.
    Expr inside = binary(g, OP_AND, at_most(g, one, value), at_most(g, value, number(g, dimension->length)));
    return when(g, inside, unary(g, OP_FLOOR, value), one);
}

// An index in an expression is its counter plus one, and as a subscript must be the counter again.
static Expr less_one(Graph *g, Expr value) {
    double offset = -1;
    for (; (value->op == OP_ADD || value->op == OP_SUBTRACT) && value->arg[1]->op == OP_NUMBER &&
           value->arg[1]->value == floor(value->arg[1]->value);
         value = value->arg[0])
        offset += value->op == OP_ADD ? value->arg[1]->value : -value->arg[1]->value;
    return plus(g, value, number(g, offset));
}

Expr subscript_read(Builder *b, const Symbol *array, const Call *use, const char *text, Expr value, Spot spot) {
    Shape shape = array->entries->shape;
    if (use->rank >= shape.rank) refuse_rank(b, array, "more", use->spot);
    const Dimension *dimension = shape.dimensions[use->rank];
    if (!value) return from_text(b, array, dimension, text, spot);
    if (!is_constant(value) || model_varies(b->model, value))
        FAIL_AT(b->cx, spot_place(spot), "a subscript may depend only on indices and on parameters that do not vary");
    value = frozen(b, value);
    if (!value->free) value = model_tabulated(b->model, value);
    return less_one(b->g, checked(b, array, dimension, value, spot));
}

Expr subscripted_value(Builder *b, const Symbol *symbol, const Call *use) {
    if (use->rank != symbol->entries->shape.rank)
        refuse_rank(b, symbol, use->rank ? format(b->cx, "%d", use->rank) : "none; sum(i, ...) gives a total",
                    use->spot);
    return with_indices(b->g, array_element(symbol->expr), symbol->entries->counters, use->subscripts, use->rank);
}
