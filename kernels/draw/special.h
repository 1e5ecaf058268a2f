// The error function and the gamma function, with the same bits on every machine.
#pragma once
#include "draw/elementary.h"

#define SMALL_ERF 0.5 // up to here Taylor's series serves

// erf(x) - x.
PORTABLE double erf_rest(double x) {
    const double terms[] = {1 / 11975040000.0, -1 / 918086400.0, 1 / 76204800.0, -1 / 6894720.0,
                            1 / 685440.0,      -1 / 75600.0,     1 / 9360.0,     -1 / 1320.0,
                            1 / 216.0,         -1 / 42.0,        1 / 10.0,       -1 / 3.0};
    return x * (0.12837916709551257 + 1.1283791670955126 * x * x * polynomial(terms, 12, x * x));
}

// The trapezoid rule, at a step of 1/2, on the integral of exp(-t^2)/(t^2 + x^2), with the correction for its poles
// (Chiarella and Reichel 1968). The rule's error is exp(-4 pi^2).
PORTABLE_CALL double own_erfc(double x) {
    const double heights[] = {0.7788007830714049,     0.36787944117144233,    0.10539922456186433,
                              0.01831563888873418,    0.0019304541362277093,  0.00012340980408667956,
                              4.785117392129009e-06,  1.1253517471925912e-07, 1.6052280551856116e-09,
                              1.3887943864964021e-11, 7.287724095819692e-14,  2.3195228302435696e-16};
    if (!(fabs(x) >= SMALL_ERF)) {
        Pair head = exact_sum(1, -x);
        return head.high + (head.low - erf_rest(x));
    }
    double size = lesser(fabs(x), 30), sum = 0;
    Pair square = exact_product(size, size);
    FIXED_LOOP for (int n = 12; n; n--) sum += heights[n - 1] / (0.25 * n * n + square.high);
    double tail = size / (2 * HALF_PI) * (sum + 0.5 / square.high) * exp_of_pair(-square.high, -square.low);
    if (size < 4 * HALF_PI) tail -= 2 / (own_exp(8 * HALF_PI * size) - 1);
    return x < 0 ? 2 - tail : tail;
}

PORTABLE double own_erf(double x) {
    return fabs(x) < SMALL_ERF ? x + erf_rest(x) : x < 0 ? own_erfc(-x) - 1 : 1 - own_erfc(x);
}

// For x > 0: Stirling's series, after the recurrence has moved x up to 12.
PORTABLE_CALL double own_lgamma(double x) {
    const double terms[] = {1 / 156.0, -691 / 360360.0, 1 / 1188.0, -1 / 1680.0, 1 / 1260.0, -1 / 360.0, 1 / 12.0};
    if (!(x > 0 && x < 1e290)) return x > 0 ? x * (own_log(x) - 1) : NAN;
    if (x == 1 || x == 2) return 0;
    Pair moved = pair_of(x, 0), product = pair_of(1, 0);
    for (; moved.high < 12; moved = pair_plus(moved, pair_of(1, 0))) product = pair_times(product, moved);
    Pair logarithm = pair_plus(log_as_pair(moved.high), pair_of(moved.low / moved.high, 0)),
         sum = pair_plus(pair_times(pair_plus(moved, pair_of(-0.5, 0)), logarithm), pair_of(-moved.high, -moved.low)),
         taken = log_as_pair(product.high);
    double series = polynomial(terms, 7, 1 / (moved.high * moved.high)) / moved.high;
    sum = pair_plus(sum, pair_of(0.9189385332046728, series - 3.8782941580672414e-17));
    return pair_plus(sum, pair_of(-taken.high, -taken.low - product.low / product.high)).high;
}

// For x <= 0, by Euler's reflection.
PORTABLE double reflected_lgamma(double x) {
    return own_log(2 * HALF_PI / fabs(own_sin(2 * HALF_PI * (x - floor(x + 0.5))))) - own_lgamma(1 - x);
}
