#include "model/enclosure.h"
#include "model/arrays.h"
#include <math.h>

// What a function's argument may move by over a span on which it counts as resolved.
static const double TURN_SCALE = 1.5;   // radians
static const double GROWTH_SCALE = 4;   // e-folds
static const double DIVISOR_SCALE = 2;  // times its least size
static const double GENTLE_SCALE = 8;   // the same for a logarithm; and a past value may move by this times its range
static const double CELL_SCALE = 0.125; // of a lookup's cells
static const double NEGLIGIBLE = 1e-30; // an exponential beyond this, or its inverse, shows in nothing

static Expr least(Graph *g, Expr a, Expr b) { return binary(g, OP_MIN, a, b); }
static Expr greatest(Graph *g, Expr a, Expr b) { return binary(g, OP_MAX, a, b); }
static Expr scaled(Graph *g, double factor, Expr a) { return times(g, number(g, factor), a); }
static Expr either(Graph *g, Expr a, Expr b) {
    return is_number(a, 0) || a == b ? b : is_number(b, 0) ? a : binary(g, OP_OR, a, b);
}

static bool is_point(Enclosure a) { return a.low == a.high && is_number(a.speed, 0); }
static Expr largest_size(Graph *g, Enclosure a) {
    return a.low == a.high ? unary(g, OP_ABS, a.low) : greatest(g, negated(g, a.low), a.high);
}
static Expr least_size(Graph *g, Enclosure a) {
    return unary(g, OP_NONNEGATIVE, greatest(g, a.low, negated(g, a.high)));
}
static Expr holds_zero(Graph *g, Enclosure a) { return at_most(g, least_size(g, a), number(g, 0)); }

Enclosure enclosure_between(Graph *g, Expr low, Expr high, Expr speed) {
    return (Enclosure){low, high, speed, number(g, 0)};
}

Enclosure enclosure_of_point(Graph *g, Expr value) { return enclosure_between(g, value, value, number(g, 0)); }

static Enclosure hull_of(Graph *g, Expr a, Expr b, Expr speed) {
    return enclosure_between(g, least(g, a, b), greatest(g, a, b), speed);
}

static Enclosure product(Graph *g, Enclosure a, Enclosure b) {
    Expr speed = plus(g, times(g, a.speed, largest_size(g, b)), times(g, largest_size(g, a), b.speed));
    Enclosure first = hull_of(g, times(g, a.low, b.low), times(g, a.low, b.high), speed),
              second = hull_of(g, times(g, a.high, b.low), times(g, a.high, b.high), speed);
    return enclosure_between(g, least(g, first.low, second.low), greatest(g, first.high, second.high), speed);
}

static Enclosure square(Graph *g, Enclosure a) {
    Expr small = least_size(g, a), large = largest_size(g, a);
    return enclosure_between(g, times(g, small, small), times(g, large, large), scaled(g, 2, times(g, large, a.speed)));
}

static Enclosure quotient(Graph *g, Enclosure a, Enclosure b) {
    if (is_point(b))
        return hull_of(g, over(g, a.low, b.low), over(g, a.high, b.low), over(g, a.speed, largest_size(g, b)));
    Expr one = number(g, 1), small = least_size(g, b);
    Enclosure result = product(
        g, a, enclosure_between(g, over(g, one, b.high), over(g, one, b.low), over(g, over(g, b.speed, small), small)));
    result.unsure = holds_zero(g, b);
    return result;
}

// For a function that rises, with this bound on its slope.
static Enclosure rising(Graph *g, Op op, Enclosure a, Expr slope) {
    return enclosure_between(g, unary(g, op, a.low), unary(g, op, a.high), times(g, slope, a.speed));
}

static Enclosure nonnegative(Graph *g, Enclosure a) { return rising(g, OP_NONNEGATIVE, a, number(g, 1)); }

// Whether the span holds `phase` plus some multiple of `period`.
static Expr passes(Graph *g, Enclosure a, double phase, double period) {
    Expr turns[2];
    EACH (end, 2)
        turns[end] = unary(g, OP_FLOOR, scaled(g, 1 / period, minus(g, end ? a.high : a.low, number(g, phase))));
    return less(g, turns[0], turns[1]);
}

static Enclosure wave(Graph *g, Op op, Enclosure a) {
    double crest = op == OP_SIN ? M_PI / 2 : 0;
    Enclosure ends = hull_of(g, unary(g, op, a.low), unary(g, op, a.high), a.speed);
    return enclosure_between(g, when(g, passes(g, a, crest + M_PI, 2 * M_PI), number(g, -1), ends.low),
                             when(g, passes(g, a, crest, 2 * M_PI), number(g, 1), ends.high), a.speed);
}

static Enclosure logarithm(Graph *g, Op op, Enclosure a) {
    a = nonnegative(g, a);
    Enclosure result = rising(g, op, a, over(g, number(g, op == OP_LOG2 ? M_LOG2E : 1), a.low));
    result.unsure = holds_zero(g, a);
    return result;
}

static Enclosure exponential(Graph *g, Enclosure a) { return rising(g, OP_EXP, a, unary(g, OP_EXP, a.high)); }

static Enclosure power(Graph *g, Enclosure a, Enclosure b) {
    Enclosure result;
    if (is_point(b)) {
        Expr lower = minus(g, b.low, number(g, 1));
        Enclosure slopes = hull_of(g, binary(g, OP_POWER, a.low, lower), binary(g, OP_POWER, a.high, lower), NULL);
        result = hull_of(g, binary(g, OP_POWER, a.low, b.low), binary(g, OP_POWER, a.high, b.low),
                         times(g, times(g, largest_size(g, b), largest_size(g, slopes)), a.speed));
    } else {
        result = exponential(g, product(g, b, logarithm(g, OP_LOG, a)));
    }
    result.unsure = holds_zero(g, a);
    return result;
}

static Expr branch(Graph *g, Enclosure condition, Expr if_true, Expr if_false, Expr if_undecided) {
    if (condition.low == condition.high) return when(g, condition.low, if_true, if_false);
    return when(g, condition.low, if_true, when(g, condition.high, if_undecided, if_false));
}

static bool is_missing(Enclosure a) { return a.low->op == OP_NUMBER && isnan(a.low->value); }

static Enclosure choice(Graph *g, Enclosure condition, Enclosure a, Enclosure b) {
    if (is_missing(b)) return a;
    return (Enclosure){branch(g, condition, a.low, b.low, least(g, a.low, b.low)),
                       branch(g, condition, a.high, b.high, greatest(g, a.high, b.high)),
                       branch(g, condition, a.speed, b.speed, greatest(g, a.speed, b.speed)),
                       branch(g, condition, a.unsure, b.unsure, either(g, a.unsure, b.unsure))};
}

// One row of a series is a cubic, which lies within its Bézier polygon.
static Enclosure series_row(Graph *g, Expr e, Enclosure row, Enclosure time) {
    static const double corners[4][4] = {
        {1, 0, 0, 0}, {-5 / 6.0, 3, -1.5, 1 / 3.0}, {1 / 3.0, -1.5, 3, -5 / 6.0}, {0, 0, 0, 1}};
    Expr values[4], before = NULL;
    EACH (k, 4)
        values[k] = graph_element(g, OP_SERIES, e->index, e->at, row.low,
                                  plus(g, time.low, scaled(g, k / 3.0, minus(g, time.high, time.low))));
    Enclosure result = enclosure_of_point(g, values[0]);
    EACH (k, 4) {
        Expr corner = number(g, 0);
        EACH (j, 4) corner = plus(g, corner, scaled(g, corners[k][j], values[j]));
        Expr side = before ? scaled(g, 3, unary(g, OP_ABS, minus(g, corner, before))) : result.speed;
        result = enclosure_between(g, least(g, result.low, corner), greatest(g, result.high, corner),
                                   greatest(g, result.speed, side));
        before = corner;
    }
    result.unsure = number(g, !is_point(row));
    return result;
}

static Expr tanh_slope(Graph *g, Enclosure a) {
    Expr nearest = unary(g, OP_TANH, least_size(g, a));
    return minus(g, number(g, 1), times(g, nearest, nearest));
}

static Expr atan_slope(Graph *g, Enclosure a) { return over(g, number(g, 1), plus(g, number(g, 1), square(g, a).low)); }

static Enclosure tangent(Graph *g, Enclosure a) {
    Enclosure result = rising(g, OP_TAN, a, number(g, 1));
    result.speed = times(g, plus(g, number(g, 1), square(g, result).high), a.speed);
    result.unsure = passes(g, a, M_PI / 2, M_PI);
    return result;
}

static Enclosure one_more(Graph *g, Enclosure a) {
    return enclosure_between(g, plus(g, number(g, 1), a.low), plus(g, number(g, 1), a.high), a.speed);
}

static Enclosure logarithm_of_one_more(Graph *g, Enclosure a) {
    a.low = greatest(g, a.low, number(g, -1));
    Enclosure result = rising(g, OP_LOG1P, a, over(g, number(g, 1), one_more(g, a).low));
    result.unsure = at_most(g, a.low, number(g, -1));
    return result;
}

static Enclosure error_function(Graph *g, Op op, Enclosure a) {
    Expr slope = scaled(g, M_2_SQRTPI, unary(g, OP_EXP, negated(g, square(g, a).low)));
    return hull_of(g, unary(g, op, a.low), unary(g, op, a.high), times(g, slope, a.speed));
}

// It is convex on the positive numbers, where its slope lies between log x - 1/x and log x.
static Enclosure log_gamma(Graph *g, Enclosure a) {
    Expr bottom = number(g, 1.4616321449683623),
         slope = greatest(g, unary(g, OP_LOG, a.high), minus(g, over(g, number(g, 1), a.low), unary(g, OP_LOG, a.low)));
    Enclosure result = hull_of(g, unary(g, OP_LGAMMA, a.low), unary(g, OP_LGAMMA, a.high), times(g, slope, a.speed));
    result.low = unary(g, OP_LGAMMA, least(g, greatest(g, a.low, bottom), a.high));
    result.unsure = at_most(g, a.low, number(g, 0));
    return result;
}

static Enclosure from_table(Graph *g, Expr e, Enclosure a) {
    Expr low = graph_node(g, e->op, e->index, a.low, NULL, NULL),
         high = graph_node(g, e->op, e->index, a.high, NULL, NULL), zero = number(g, 0), moves = less(g, a.low, a.high);
    if (e->op == OP_PLACE) {
        Expr slope = over(g, minus(g, high, low), minus(g, a.high, a.low));
        return enclosure_between(g, low, high, when(g, moves, times(g, slope, a.speed), zero));
    }
    Enclosure result = hull_of(g, low, high, zero);
    result.unsure = moves;
    return result;
}

static Expr over_terms(Graph *g, Expr e, Op op, Expr term) { return same_element(g, e, op, 0, term); }

// Unless no factor can be negative, only its size is bounded.
static Enclosure long_product(Graph *g, Expr e, Enclosure a) {
    Expr zero = number(g, 0), size = largest_size(g, a), most = over_terms(g, e, OP_PRODUCT, size),
         is_signed = less(g, zero, over_terms(g, e, OP_GREATEST, negated(g, a.low))),
         pace = over_terms(g, e, OP_SUM, when(g, less(g, zero, size), over(g, a.speed, size), zero));
    return enclosure_between(g, when(g, is_signed, negated(g, most), over_terms(g, e, OP_PRODUCT, a.low)), most,
                             times(g, most, pace));
}

static Enclosure apply(Graph *g, Expr e, Enclosure a, Enclosure b, Enclosure c) {
    Expr zero = number(g, 0);
    switch (e->op) {
    case OP_ADD: return enclosure_between(g, plus(g, a.low, b.low), plus(g, a.high, b.high), plus(g, a.speed, b.speed));
    case OP_SUBTRACT:
        return enclosure_between(g, minus(g, a.low, b.high), minus(g, a.high, b.low), plus(g, a.speed, b.speed));
    case OP_MULTIPLY: return e->arg[0] == e->arg[1] ? square(g, a) : product(g, a, b);
    case OP_DIVIDE: return quotient(g, a, b);
    case OP_POWER: return power(g, a, b);
    case OP_MIN:
    case OP_MAX:
    case OP_AND:
    case OP_OR:
        return enclosure_between(g, binary(g, e->op, a.low, b.low), binary(g, e->op, a.high, b.high),
                                 greatest(g, a.speed, b.speed));
    case OP_NEGATE:
    case OP_NOT: return enclosure_between(g, unary(g, e->op, a.high), unary(g, e->op, a.low), a.speed);
    case OP_ABS: return enclosure_between(g, least_size(g, a), largest_size(g, a), a.speed);
    case OP_NONNEGATIVE: return nonnegative(g, a);
    case OP_FLOOR: return rising(g, OP_FLOOR, a, zero);
    case OP_SQRT:
        a = nonnegative(g, a);
        return rising(g, OP_SQRT, a, over(g, number(g, 0.5), unary(g, OP_SQRT, a.low)));
    case OP_EXP: return exponential(g, a);
    case OP_LOG:
    case OP_LOG2:
    case OP_LOG10: return logarithm(g, e->op, a);
    case OP_LOG1P: return logarithm_of_one_more(g, a);
    case OP_EXPM1: return rising(g, OP_EXPM1, a, unary(g, OP_EXP, a.high));
    case OP_ASINH: return rising(g, OP_ASINH, a, unary(g, OP_SQRT, atan_slope(g, a)));
    case OP_ERF:
    case OP_ERFC: return error_function(g, e->op, a);
    case OP_LGAMMA: return log_gamma(g, a);
    case OP_PLACE:
    case OP_ENTRY: return from_table(g, e, a);
    case OP_SIN:
    case OP_COS: return wave(g, e->op, a);
    case OP_TAN: return tangent(g, a);
    case OP_ATAN: return rising(g, OP_ATAN, a, atan_slope(g, a));
    case OP_TANH: return rising(g, OP_TANH, a, tanh_slope(g, a));
    case OP_SUM:
    case OP_GREATEST:
        return enclosure_between(g, over_terms(g, e, e->op, a.low), over_terms(g, e, e->op, a.high),
                                 over_terms(g, e, e->op, a.speed));
    case OP_PRODUCT: return long_product(g, e, a);
    case OP_IF: return choice(g, a, b, c);
    case OP_SERIES: return series_row(g, e, a, b);
    case OP_POSITION: {
        Expr low = graph_node(g, OP_POSITION, e->index, a.low, NULL, NULL),
             high = graph_node(g, OP_POSITION, e->index, a.high, NULL, NULL);
        return enclosure_between(g, low, high, minus(g, high, low));
    }
    default: // a comparison
        return enclosure_between(g, binary(g, e->op, a.high, b.low), binary(g, e->op, a.low, b.high), zero);
    }
}

static Enclosure enclose_anew(Encloser *encloser, Expr e) {
    Graph *g = encloser->graph;
    if (is_constant(e)) return enclosure_of_point(g, e);
    Enclosure args[3], result;
    bool points = true;
    EACH (i, 3) {
        args[i] = e->arg[i] ? enclose(encloser, e->arg[i]) : (Enclosure){.unsure = number(g, 0)};
        points = points && (!e->arg[i] || is_point(args[i]));
    }
    if (!e->arg[0] || reads_ring(e))
        result = encloser->leaf(encloser, e, args[0]);
    else if (points && e->op != OP_IF)
        result = enclosure_of_point(g, graph_rebuild(g, e, e->at, args[0].low, args[1].low, NULL));
    else
        result = apply(g, e, args[0], args[1], args[2]);
    EACH (i, e->op == OP_IF ? 1 : 2) result.unsure = either(g, result.unsure, args[i].unsure);
    if (is_reduction(e) && result.unsure->free & e->at->free)
        result.unsure = less(g, number(g, 0), over_terms(g, e, OP_GREATEST, result.unsure));
    return result;
}

Enclosure enclose(Encloser *encloser, Expr e) {
    const NodeEntry *known = map_find(&encloser->places, e);
    if (known) return encloser->enclosures.at[known->number];
    PUSH(encloser->graph->cx, encloser->enclosures, enclose_anew(encloser, e));
    map_add(encloser->graph->cx, &encloser->places, e)->number = encloser->enclosures.count - 1;
    return encloser->enclosures.at[encloser->enclosures.count - 1];
}

static Expr unless(Graph *g, Expr negligible, Expr value) { return when(g, negligible, number(g, 0), value); }

static Expr growth_variation(Graph *g, Enclosure exponent) {
    Expr negligible = less(g, number(g, -log(NEGLIGIBLE)), least_size(g, exponent));
    return unless(g, negligible, scaled(g, 1 / GROWTH_SCALE, exponent.speed));
}

static Expr relative_speed(Graph *g, Enclosure a, double scale) {
    Expr small = least_size(g, a);
    return unless(g, less(g, number(g, 1 / NEGLIGIBLE), small), scaled(g, 1 / scale, over(g, a.speed, small)));
}

// A low power is as gentle as a polynomial, even from zero.
static Expr power_variation(Graph *g, Enclosure a, Enclosure b, Enclosure result) {
    if (!is_point(b)) return growth_variation(g, product(g, b, logarithm(g, OP_LOG, a)));
    Expr gentle = binary(g, OP_AND, at_most(g, number(g, 0), b.low), at_most(g, b.low, number(g, GROWTH_SCALE)));
    return unless(g, either(g, gentle, less(g, largest_size(g, result), number(g, NEGLIGIBLE))),
                  times(g, largest_size(g, b), relative_speed(g, a, GROWTH_SCALE)));
}

static Expr own_variation(Encloser *encloser, Expr e) {
    Graph *g = encloser->graph;
    Enclosure own = enclose(encloser, e), a = e->arg[0] ? enclose(encloser, e->arg[0]) : own,
              b = e->arg[1] ? enclose(encloser, e->arg[1]) : own;
    switch (is_number(own.speed, 0) ? OP_NUMBER : e->op) {
    case OP_SIN:
    case OP_COS:
    case OP_TAN: return scaled(g, 1 / TURN_SCALE, a.speed);
    case OP_TANH:
    case OP_ERF:
    case OP_ERFC:
    case OP_ASINH:
    case OP_ATAN: return own.speed;
    case OP_EXPM1:
    case OP_EXP: return growth_variation(g, a);
    case OP_PLACE:
        return e->uses & USES_AGE ? scaled(g, 1 / CELL_SCALE, own.speed)
                                  : number(g, 0); // in time, its cells are switches
    case OP_DIVIDE: return relative_speed(g, b, DIVISOR_SCALE);
    case OP_LOG:
    case OP_LOG2:
    case OP_LGAMMA:
    case OP_LOG10: return relative_speed(g, a, GENTLE_SCALE);
    case OP_LOG1P: return relative_speed(g, one_more(g, a), GENTLE_SCALE);
    case OP_POWER: return power_variation(g, a, b, own);
    case OP_PAST: { // a range within rounding of the value is no feature
        Expr range = plus(g, minus(g, own.high, own.low), scaled(g, 1e-6, largest_size(g, own)));
        return scaled(g, 1 / GENTLE_SCALE, over(g, own.speed, range));
    }
    default: return number(g, 0);
    }
}

// A variation of 0/0 must not hide another: `greatest` returns its second operand if the first is NaN.
static Expr larger_variation(Graph *g, Expr latest, Expr so_far) {
    return is_number(latest, 0) || latest == so_far ? so_far : greatest(g, latest, so_far);
}

Expr variation(Encloser *encloser, Expr e) {
    Graph *g = encloser->graph;
    const NodeEntry *known = map_find(&encloser->variations, e);
    if (known) return known->expr;
    Expr result = number(g, 0);
    if (is_constant(e)) return result;
    if (e->op == OP_ARRAY) return greatest_of_all(g, variation(encloser, e->arg[0]));
    if (is_reduction(e)) return over_terms(g, e, OP_GREATEST, variation(encloser, e->arg[0]));
    if (e->op == OP_IF) {
        Expr a = variation(encloser, e->arg[1]), b = variation(encloser, e->arg[2]);
        result = branch(g, enclose(encloser, e->arg[0]), a, b, larger_variation(g, a, b));
    }
    EACH (i, e->op == OP_IF ? 1 : 2) {
        Expr inner = e->arg[i] ? variation(encloser, e->arg[i]) : result;
        result = is_number(result, 0) ? inner : larger_variation(g, inner, result);
    }
    result = larger_variation(g, own_variation(encloser, e), result);
    map_add(g->cx, &encloser->variations, e)->expr = result;
    return result;
}
