// Elementary functions that give the same bits on every machine, which the libraries of CPUs and GPUs do not. They
// use only the operations that IEEE 754 rounds exactly. Parameters and constants are computed with them.
//
// Each is within three units in the last place, and exact where the result is a simple number, as in 10^3.
#pragma once
#include "base/portable.h"

// A number as the unevaluated sum of two doubles (Dekker 1971).
typedef struct {
    double high, low;
} Pair;

PORTABLE Pair pair_of(double high, double low) {
    Pair p = {high, low};
    return p;
}

PORTABLE Pair exact_sum(double a, double b) {
    double sum = a + b, part = sum - a;
    return pair_of(sum, (a - (sum - part)) + (b - part));
}

PORTABLE Pair halves_of(double x) {
    double spread = 134217729 * x, high = spread - (spread - x);
    return pair_of(high, x - high);
}

PORTABLE Pair exact_product(double a, double b) {
    Pair x = halves_of(a), y = halves_of(b);
    double product = a * b;
    return pair_of(product, ((x.high * y.high - product) + x.high * y.low + x.low * y.high) + x.low * y.low);
}

PORTABLE Pair pair_plus(Pair a, Pair b) {
    Pair sum = exact_sum(a.high, b.high);
    return exact_sum(sum.high, sum.low + (a.low + b.low));
}

PORTABLE Pair pair_times(Pair a, Pair b) {
    Pair product = exact_product(a.high, b.high);
    return exact_sum(product.high, product.low + (a.high * b.low + a.low * b.high));
}

// The coefficients start with the highest power's.
PORTABLE double polynomial(const double *coefficients, int count, double x) {
    double sum = coefficients[0];
    FIXED_LOOP for (int i = 1; i < count; i++) sum = sum * x + coefficients[i];
    return sum;
}

#define LOG_2_HIGH 0x1.62e42fefa2p-1 // short enough that its product with any exponent is exact
#define LOG_2_LOW 7.371002565167799e-13
#define HALF_PI 1.5707963267948966
#define HALF_PI_LOW 6.123233995736766e-17

// For a number under 2^51.
PORTABLE double nearest_whole(double x) { return (x + 0x1.8p52) - 0x1.8p52; }
PORTABLE double power_of_two(int exponent) { return bits_double((uint64_t)(exponent + 1023) << 52); }

// exp(x) - 1 - x, for |x| up to log(2)/2, by Taylor's series.
PORTABLE double exp_rest(double x) {
    const double terms[] = {1 / 6227020800.0, 1 / 479001600.0, 1 / 39916800.0, 1 / 3628800.0, 1 / 362880.0, 1 / 40320.0,
                            1 / 5040.0,       1 / 720.0,       1 / 120.0,      1 / 24.0,      1 / 6.0,      1 / 2.0};
    return x * x * polynomial(terms, 12, x);
}

PORTABLE_CALL double exp_of_pair(double high, double low) {
    if (!(fabs(high) < 750)) return high > 0 ? INFINITY : high < 0 ? 0 : high;
    double doublings = nearest_whole(high * 1.4426950408889634);
    Pair rest = exact_sum(high - doublings * LOG_2_HIGH, low - doublings * LOG_2_LOW), head = exact_sum(1, rest.high);
    int half = (int)doublings / 2; // in two factors, since one may be out of range
    return (head.high + (head.low + (rest.low * head.high + exp_rest(rest.high)))) * power_of_two(half) *
           power_of_two((int)doublings - half);
}

PORTABLE double own_exp(double x) { return exp_of_pair(x, 0); }

// Writes a positive, finite x as 2^exponent (1 + f), with 1 + f between the roots of 1/2 and 2. Returns f.
PORTABLE double log_reduce(double x, double *exponent) {
    bool subnormal = x < 0x1p-1022;
    uint64_t least = double_bits(0.70710678118654752), shifted = double_bits(subnormal ? x * 0x1p54 : x) - least;
    *exponent = (double)((int64_t)shifted >> 52) - (subnormal ? 54 : 0);
    return bits_double((shifted & 0xfffffffffffffU) + least) - 1;
}

// log(1 + f) = 2s + 2s^3/3 + s^5 log_rest(s^2), where s = f/(2 + f).
PORTABLE double log_rest(double square) {
    const double terms[] = {2 / 25.0, 2 / 23.0, 2 / 21.0, 2 / 19.0, 2 / 17.0, 2 / 15.0,
                            2 / 13.0, 2 / 11.0, 2 / 9.0,  2 / 7.0,  2 / 5.0};
    return polynomial(terms, 11, square);
}

PORTABLE_CALL double own_log(double x) {
    if (!(x > 0 && x < INFINITY)) return x == 0 ? -INFINITY : x < 0 ? NAN : x;
    double exponent, f = log_reduce(x, &exponent), s = f / (2 + f), square = s * s, half_square = 0.5 * f * f;
    double small = s * (half_square + square * (2 / 3.0 + square * log_rest(square))) + exponent * LOG_2_LOW;
    Pair head = exact_sum(exponent * LOG_2_HIGH, f);
    return head.high + (head.low + (small - half_square));
}

// To about 65 bits, for a positive, finite x.
PORTABLE_CALL Pair log_as_pair(double x) {
    double exponent, f = log_reduce(x, &exponent);
    Pair divisor = exact_sum(2, f), s = pair_of(f / divisor.high, 0), back = exact_product(s.high, divisor.high);
    s.low = (((f - back.high) - back.low) - s.high * divisor.low) / divisor.high;
    Pair square = pair_times(s, s),
         factor = exact_sum(2 / 3.0, 3.700743415417188e-17 + square.high * log_rest(square.high)),
         sum = pair_plus(pair_of(2 * s.high, 2 * s.low), pair_times(pair_times(square, s), factor));
    return pair_plus(exact_sum(exponent * LOG_2_HIGH, exponent * LOG_2_LOW), sum);
}

PORTABLE double own_log10(double x) {
    if (!(x > 0 && x < INFINITY)) return own_log(x);
    return pair_times(log_as_pair(x), pair_of(0.4342944819032518, 1.098319650216765e-17)).high;
}

PORTABLE double own_log2(double x) {
    if (!(x > 0 && x < INFINITY)) return own_log(x);
    return pair_times(log_as_pair(x), pair_of(1.4426950408889634, 2.0355273740931033e-17)).high;
}

PORTABLE double own_log1p(double x) {
    if (!(x > -1 && x < INFINITY)) return own_log(1 + x);
    Pair sum = exact_sum(1, x);
    return own_log(sum.high) + sum.low / sum.high;
}

PORTABLE double own_expm1(double x) { return fabs(x) < 0.35 ? x + exp_rest(x) : own_exp(x) - 1; }

PORTABLE_CALL double own_pow(double x, double y) {
    if (y == 0 || x == 1) return 1;
    bool whole = floor(y) == y, odd = whole && floor(0.5 * y) != 0.5 * y;
    if (x != x || y != y || (x < 0 && x > -INFINITY && !whole)) return NAN;
    double size = fabs(x), sign = odd && double_bits(x) >> 63 ? -1 : 1;
    if (size == 1) return sign;
    if (size == 0 || size == INFINITY || fabs(y) > 1e20) return sign * ((size > 1) == (y > 0) ? INFINITY : 0);
    Pair exponent = pair_times(log_as_pair(size), pair_of(y, 0));
    return sign * exp_of_pair(exponent.high, exponent.low);
}

// The sine of x plus this many quarter turns. Beyond 1e14 an angle has hardly a digit left, and the library takes over.
PORTABLE_CALL double turned_sine(double x, int quarters) {
    const double sine[] = {1 / 355687428096000.0, -1 / 1307674368000.0, 1 / 6227020800.0, -1 / 39916800.0,
                           1 / 362880.0,          -1 / 5040.0,          1 / 120.0,        -1 / 6.0};
    const double cosine[] = {-1 / 6402373705728000.0, 1 / 20922789888000.0, -1 / 87178291200.0, 1 / 479001600.0,
                             -1 / 3628800.0,          1 / 40320.0,          -1 / 720.0,         1 / 24.0};
    if (!(fabs(x) < 1e14)) return quarters ? cos(x) : sin(x);
    double turns = nearest_whole(x / HALF_PI);
    Pair r = pair_plus(pair_plus(pair_of(x, 0), exact_product(-turns, HALF_PI)), exact_product(-turns, HALF_PI_LOW));
    r.low += turns * 1.4973849048591698e-33;
    int quadrant = (int)(((int64_t)turns + quarters) & 3);
    double square = r.high * r.high;
    Pair head = exact_sum(1, -0.5 * square);
    double value = quadrant % 2
                       ? head.high + (head.low + (square * square * polynomial(cosine, 8, square) - r.low * r.high))
                       : r.high + (r.high * square * polynomial(sine, 8, square) + r.low * head.high);
    return quadrant < 2 ? value : -value;
}

PORTABLE double own_sin(double x) { return turned_sine(x, 0); }
PORTABLE double own_cos(double x) { return turned_sine(x, 1); }
PORTABLE double own_tan(double x) { return own_sin(x) / own_cos(x); }

// At 0, 1/4, 1/2, 3/4 and 1, as pairs.
PORTABLE_TABLE double ARCTANGENTS[5][2] = {{0, 0},
                                           {0.24497866312686414, 1.0698755618734451e-17},
                                           {0.4636476090008061, 2.2698777452961687e-17},
                                           {0.6435011087932844, 1.5834785051444286e-17},
                                           {0.7853981633974483, 3.061616997868383e-17}};

PORTABLE_CALL double own_atan(double x) {
    const double terms[] = {-1 / 19.0, 1 / 17.0, -1 / 15.0, 1 / 13.0, -1 / 11.0, 1 / 9.0, -1 / 7.0, 1 / 5.0, -1 / 3.0};
    if (x != x) return x;
    double size = fabs(x), slope = size > 1 ? 1 / size : size, quarters = nearest_whole(4 * slope),
           t = (slope - quarters / 4) / (1 + slope * quarters / 4);
    const double *base = ARCTANGENTS[(int)quarters];
    double rest = t + (t * (t * t) * polynomial(terms, 9, t * t) + base[1]),
           angle = size > 1 ? (HALF_PI - base[0]) - (rest - HALF_PI_LOW) : base[0] + rest;
    return x < 0 ? -angle : angle;
}

PORTABLE double own_tanh(double x) {
    double less = own_expm1(-2 * fabs(x)), size = -less / (2 + less);
    return x < 0 ? -size : size;
}

PORTABLE double own_asinh(double x) {
    double size = fabs(x), result = size > 1e9 ? own_log(size) + (LOG_2_HIGH + LOG_2_LOW)
                                               : own_log1p(size + size * size / (1 + sqrt(1 + size * size)));
    return x < 0 ? -result : result;
}
