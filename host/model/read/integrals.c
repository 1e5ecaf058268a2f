// integral(...) as a sum of factors times integrals of one density under one weight. Taking out what does not
// vary with age leaves weights that the band shortcut can recognise, and lets terms share an integral.
#include "model/lower/age.h"
#include "model/read/builder.h"

enum { SPLITS = 64 };
enum { MOST_INTEGRALS = 1024 }; // that one with indices stands for

typedef struct {
    Graph *g;
    int density, budget; // splitting sums and conditions could otherwise grow without bound
} Factoring;

static bool is_profile(Expr e) { return uses_only(e, USES_AGE); }

// The integral of weight * profile * density.
static Expr integrate(Factoring *f, Expr weight, Expr profile) {
    Graph *g = f->g;
    Expr a = weight->arg[0], b = weight->arg[1], zero = number(g, 0);
    if (is_number(weight, 0)) return zero;
    if (!(weight->uses & USES_AGE))
        return times(g, weight, graph_node(g, OP_INTEGRAL, f->density, profile, NULL, NULL));
    if (weight->op == OP_NEGATE) return unary(g, OP_NEGATE, integrate(f, a, profile));
    if (weight->op == OP_MULTIPLY && !(a->uses & USES_AGE)) return times(g, a, integrate(f, b, profile));
    if ((weight->op == OP_MULTIPLY || weight->op == OP_DIVIDE) && !(b->uses & USES_AGE))
        return binary(g, weight->op, integrate(f, a, profile), b);
    if (!is_profile(weight) && f->budget-- > 0) {
        if (weight->op == OP_MULTIPLY && is_profile(a)) return integrate(f, b, times(g, profile, a));
        if ((weight->op == OP_MULTIPLY || weight->op == OP_DIVIDE) && is_profile(b))
            return integrate(f, a, binary(g, weight->op, profile, b));
        if (weight->op == OP_ADD || weight->op == OP_SUBTRACT) {
            Expr first = integrate(f, a, profile);
            return binary(g, weight->op, first, integrate(f, b, profile));
        }
        if (weight->op == OP_IF && !(a->uses & USES_AGE)) {
            Expr first = integrate(f, b, profile);
            return when(g, a, first, integrate(f, weight->arg[2], profile));
        }
        if (weight->op == OP_IF && is_profile(a) && !(b->uses & USES_AGE) && !(weight->arg[2]->uses & USES_AGE)) {
            Expr first = integrate(f, b, when(g, a, profile, zero));
            return plus(g, first, integrate(f, weight->arg[2], when(g, a, zero, profile)));
        }
    }
    return graph_node(g, OP_INTEGRAL, f->density, times(g, profile, weight), NULL, NULL);
}

// Moves a window on age inside the profile, so that a weight is never evaluated outside it.
static Expr apply_window(Rewriter *rewriter, Expr e) {
    const Expr *parts = rewriter->data; // the window, and the placeholder that marks this call's integrals
    Graph *g = rewriter->graph;
    if (e->op != OP_INTEGRAL || !contains(g->cx, e->arg[0], parts[1])) return NULL;
    return graph_node(g, OP_INTEGRAL, e->index,
                      when(g, parts[0], substitute(g, e->arg[0], parts[1], number(g, 1)), number(g, 0)), NULL, NULL);
}

static Expr one_integral(Builder *b, const Call *call) {
    Graph *g = b->g;
    Place place = spot_place(call->spot);
    Expr integrand = call->arguments[0], age = leaf(g, OP_AGE, 0), rest = integrand, total = number(g, 0);
    Expr window[] = {number(g, 1), leaf(g, OP_INPUT, 0)};
    for (int i = 1; i < call->count; i++) {
        // NOLINTNEXTLINE(clang-analyzer-core.uninitialized.Assign): the caller fills as many as the call has
        Expr bound = call->arguments[i];
        if (bound->uses & (USES_AGE | USES_DENSITY))
            FAIL_AT(b->cx, place, "the limits of an integral cannot depend on age");
        if (i == 2 || !is_number(bound, 0))
            window[0] = binary(g, OP_AND, window[0], i == 1 ? at_most(g, bound, age) : less(g, age, bound));
    }
    if (call->count == 3 && is_constant(call->arguments[1]) && is_constant(call->arguments[2]))
        require(b, at_most(g, call->arguments[1], call->arguments[2]), place,
                "this integral's first age is past its second");
    bool linear = true;
    EACH (d, b->model->densities.count) {
        Expr density = leaf(g, OP_DENSITY, d), weight = derivative(g, integrand, density);
        linear = linear && !(weight->uses & USES_DENSITY);
        rest = substitute(g, rest, density, number(g, 0));
        total = plus(g, total, integrate(&(Factoring){g, d, SPLITS}, weight, window[1]));
        if (call->count > 1 && !is_number(weight, 0) && is_constant(call->arguments[1]))
            PUSH(b->cx, b->lower_ages,
                 (Named){b->model->densities.at[d].name, place, call->arguments[1], .position = d});
    }
    if (!linear || !is_number(rest, 0) || is_number(total, 0))
        FAIL_AT(b->cx, place,
                "every term inside integral(...) must be a weight times one density, since the oldest class holds a "
                "total and no density");
    return rewrite(&(Rewriter){.graph = g, .rule = apply_window, .data = window}, total);
}

// Each element's is an integral of its own.
Expr integral_of(Builder *b, const Call *call) {
    Graph *g = b->g;
    Place place = spot_place(call->spot);
    if (call->count < 1 || call->count > 3)
        FAIL_AT(b->cx, place, "integral takes an expression, and at most two ages (from, to)");
    if (!(call->arguments[0]->uses & USES_DENSITY))
        FAIL_AT(b->cx, place, "integral(...) needs a density from age_structure in its expression");
    Indices indices = 0;
    EACH (i, call->count) indices |= call->arguments[i]->free;
    if (indices_size(g, indices) > MOST_INTEGRALS)
        FAIL_AT(b->cx, place, "with its indices, this stands for more integrals than the limit of %d", MOST_INTEGRALS);
    Expr at = dense_position(g, indices), arguments[3];
    Exprs integrals = {0};
    Call own = *call;
    own.arguments = arguments;
    EACH (position, indices_size(g, indices)) {
        EACH (i, call->count) arguments[i] = array_nth(g, array_of(g, call->arguments[i], at), position);
        PUSH(b->cx, integrals, is_number(arguments[0], 0) ? arguments[0] : one_integral(b, &own));
    }
    return one_of(g, at, integrals.at, integrals.count);
}

static Expr summing_rule(Rewriter *rewriter, Expr e) {
    Graph *g = rewriter->graph;
    if (e->op != OP_INTEGRAL || e->index >= 0) return NULL;
    return is_profile(e->arg[0]) ? age_sum(g, e->arg[0], rewriter->data, number(g, INFINITY)) : leaf(g, OP_AGE, 0);
}

Expr integral_beyond(Graph *g, Expr weight, Expr age) {
    Expr sum = rewrite(&(Rewriter){.graph = g, .rule = summing_rule, .data = (void *)age},
                       integrate(&(Factoring){g, -1, SPLITS}, weight, number(g, 1)));
    return sum->uses & USES_AGE ? NULL : sum;
}
