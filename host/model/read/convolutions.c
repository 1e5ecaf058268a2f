// convolve(...) as a weight over a range of ages.
#include "model/lower/age.h"
#include "model/read/builder.h"

// A tail ends where its mass is exp(-FADED), or this many normal deviations out.
static const double FADED = 23, DEVIATIONS = 6.4;
// A gamma density is written as a wider one times a decay, which is then exact. Its far tail so keeps its relative
// accuracy, as a dying population needs. The wider one's errors count this many times.
static const double WIDENING_COST = 5;

typedef struct {
    Expr weight, from, to, decay;
    int flags;
} Kernel;

static Expr age_now(Graph *g) { return leaf(g, OP_AGE, 0); }
static Expr logarithm(Graph *g, Expr x) { return unary(g, OP_LOG, x); }
static Expr scaled(Graph *g, double factor, Expr x) { return times(g, number(g, factor), x); }
static Expr less_one(Graph *g, Expr x) { return minus(g, x, number(g, 1)); }
static Expr bell(Graph *g, Expr z) { return scaled(g, -0.5, times(g, z, z)); }

static Kernel fading(Graph *g, Expr log_density, Expr from, Expr to) {
    return (Kernel){unary(g, OP_EXP, log_density), from, to, NULL, KERNEL_AVERAGES | KERNEL_FADES};
}

// The ends are from the tail bounds of sub-gamma variables.
static Kernel gamma_kernel(Graph *g, Expr shape, Expr scale) {
    Expr one = number(g, 1),
         wider = times(g, scale,
                       binary(g, OP_POWER, number(g, WIDENING_COST), over(g, one, binary(g, OP_MAX, shape, one)))),
         x = over(g, age_now(g), wider), spread = unary(g, OP_SQRT, scaled(g, 2 * FADED, shape));
    Kernel k = fading(g,
                      minus(g, minus(g, times(g, less_one(g, shape), logarithm(g, x)), x),
                            plus(g, unary(g, OP_LGAMMA, shape), logarithm(g, wider))),
                      times(g, scale, unary(g, OP_NONNEGATIVE, minus(g, shape, spread))),
                      times(g, wider, plus(g, plus(g, shape, spread), number(g, FADED))));
    k.decay = minus(g, over(g, one, scale), over(g, one, wider));
    return k;
}

static Kernel lognormal_kernel(Graph *g, Expr mean, Expr sd) {
    Expr z = over(g, minus(g, logarithm(g, age_now(g)), mean), sd), reach = scaled(g, DEVIATIONS, sd);
    return fading(g, minus(g, bell(g, z), logarithm(g, times(g, age_now(g), scaled(g, sqrt(2 * M_PI), sd)))),
                  unary(g, OP_EXP, minus(g, mean, reach)), unary(g, OP_EXP, plus(g, mean, reach)));
}

static Kernel weibull_kernel(Graph *g, Expr shape, Expr scale) {
    Expr power = times(g, shape, logarithm(g, over(g, age_now(g), scale)));
    return fading(g, plus(g, minus(g, power, unary(g, OP_EXP, power)), logarithm(g, over(g, shape, age_now(g)))),
                  times(g, scale, unary(g, OP_EXP, over(g, number(g, -FADED), shape))),
                  times(g, scale, unary(g, OP_EXP, over(g, number(g, log(FADED)), shape))));
}

static Kernel bounded(Expr weight, Expr from, Expr to) { return (Kernel){weight, from, to, NULL, KERNEL_AVERAGES}; }

// Relative to its highest point, which may lie far out in the tail.
static Kernel truncated_kernel(Graph *g, const Expr *a) {
    Expr top = binary(g, OP_MIN, binary(g, OP_MAX, a[0], a[2]), a[3]), z = over(g, minus(g, top, a[0]), a[1]),
         reach = times(g, a[1], unary(g, OP_SQRT, plus(g, times(g, z, z), number(g, 2 * FADED))));
    return bounded(unary(g, OP_EXP, minus(g, bell(g, over(g, minus(g, age_now(g), a[0]), a[1])), bell(g, z))),
                   binary(g, OP_MAX, a[2], minus(g, a[0], reach)), binary(g, OP_MIN, a[3], plus(g, a[0], reach)));
}

static Kernel beta_kernel(Graph *g, const Expr *a) {
    Expr age = age_now(g),
         total = minus(g, plus(g, unary(g, OP_LGAMMA, a[0]), unary(g, OP_LGAMMA, a[1])),
                       unary(g, OP_LGAMMA, plus(g, a[0], a[1]))),
         sum = plus(g, times(g, less_one(g, a[0]), logarithm(g, age)),
                    times(g, less_one(g, a[1]), unary(g, OP_LOG1P, negated(g, age))));
    return bounded(unary(g, OP_EXP, minus(g, sum, total)), number(g, 0), number(g, 1));
}

static Kernel kernel_of(Graph *g, Distribution distribution, const Expr *a) {
    Expr age = age_now(g), one = number(g, 1);
    switch (distribution) {
    case DRAW_UNIFORM: return bounded(one, a[0], a[1]);
    case DRAW_LOGUNIFORM: return bounded(over(g, one, age), a[0], a[1]);
    case DRAW_TRUNCNORMAL: return truncated_kernel(g, a);
    case DRAW_LOGNORMAL: return lognormal_kernel(g, a[0], a[1]);
    case DRAW_TRIANGULAR:
        return bounded(when(g, less(g, age, a[1]), over(g, minus(g, age, a[0]), minus(g, a[1], a[0])),
                            over(g, minus(g, a[2], age), minus(g, a[2], a[1]))),
                       a[0], a[2]);
    case DRAW_GAMMA: return gamma_kernel(g, a[0], a[1]);
    case DRAW_BETA: return beta_kernel(g, a);
    case DRAW_EXPONENTIAL: return gamma_kernel(g, one, over(g, one, a[0]));
    default: return weibull_kernel(g, a[0], a[1]);
    }
}

static void require_steady(Builder *b, const Call *call, int first, unsigned allowed) {
    for (int i = first; i < call->count; i++)
        if (!uses_only(call->arguments[i], i == first ? allowed : 0))
            FAIL_AT(b->cx, spot_place(call->spot),
                    "the lags of convolve may depend only on parameters, and their weight on age too");
}

static Kernel named_kernel(Builder *b, const Call *call) {
    Place place = spot_place(call->spot);
    int distribution = find_word(VARIATIONS, VARIATION_COUNT, call->name);
    if (distribution == DRAW_NORMAL || distribution > DRAW_WEIBULL)
        FAIL_AT(b->cx, place, "lags need a continuous distribution on positive numbers, which %s is not%s", call->name,
                distribution == DRAW_NORMAL ? "; write truncnormal(mean, sd, 0, hi)" : "");
    require_steady(b, call, 0, 0);
    Expr is_possible = require_possible(b, call, (Distribution)distribution, place);
    Kernel k = kernel_of(b->g, (Distribution)distribution, call->arguments);
    k.weight = when(b->g, is_possible, k.weight, number(b->g, NAN)); // so that no pilot is taken from there
    return k;
}

static Expr convolved(Builder *b, Expr value, Kernel k, bool is_distribution, Place place) {
    Graph *g = b->g;
    Expr ordered = binary(g, is_distribution ? OP_LESS : OP_LESS_EQUAL, k.from, k.to);
    require(b, binary(g, OP_AND, binary(g, OP_AND, at_most(g, number(g, 0), k.from), ordered), is_finite(g, k.to)),
            place, "these lags must run from zero or more up to a greater, finite one");
    return graph_node(g, OP_CONVOLUTION, k.flags, value, graph_node(g, OP_AGE_SUM, 0, k.weight, k.from, k.to),
                      k.decay ? k.decay : number(g, 0));
}

Expr lag_distribution(Builder *b, const Call *distribution) {
    return convolved(b, time_now(b->g), named_kernel(b, distribution), true, spot_place(distribution->spot));
}

Expr convolution_of(Builder *b, const Call *call) {
    Graph *g = b->g;
    Place place = spot_place(call->spot);
    if (call->count != (call->distribution ? 1 : 4))
        FAIL_AT(
            b->cx, place,
            "write convolve(X, gamma(shape, scale)) with any distribution of lags, or convolve(X, weight, from, to)");
    const Expr *a = call->arguments;
    if (a[0]->uses & (USES_AGE | USES_DENSITY))
        FAIL_AT(b->cx, place,
                "what is convolved cannot vary with age; define the integral under a name, and convolve that");
    refuse_delayed_noise(b, a[0], place);
    require_steady(b, call, 1, USES_AGE);
    Kernel k = call->distribution ? named_kernel(b, call->distribution) : (Kernel){a[1], a[2], a[3], NULL, 0};
    Expr e = convolved(b, a[0], k, call->distribution, place);
    if (is_constant(a[0])) return call->distribution ? a[0] : times(g, a[0], age_sum(g, k.weight, k.from, k.to));
    PUSH(b->cx, b->model->kernels, (Named){.name = call->name, .place = place, .expr = e});
    return e;
}
