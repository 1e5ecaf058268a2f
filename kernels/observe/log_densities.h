// The likelihoods' log densities, less the terms that depend on the datum alone, which the host adds up. Counts take
// Loader's saddle-point form (2000), which loses no digits however large they are. Impossible arguments give NaN or
// minus infinity.
#pragma once
#include "base/lanes.h"

#define STIRLING_FROM 8     // from here the series is good to 2e-13
#define LARGEST_SHAPE 1e100 // a size or degrees of freedom beyond this make no difference

// log(a/b), with all of its digits where the two are close.
INLINE wide log_ratio(wide a, wide b) {
    wide ratio = a / b, lost = (a - b) / b - (ratio - W(1));
    return wide_log(ratio) + wide_choose(wide_less(wide_magnitude(ratio - W(1)), W(0.5)), lost / ratio, W(0));
}

INLINE wide wide_log_one_plus(wide x) {
    wide sum = W(1) + x;
    return wide_log(sum) + (x - (sum - W(1))) / sum;
}

// What Stirling's formula leaves out of log Γ(x).
APART wide log_gamma_rest(wide x) {
    mask small = wide_less(x, W(STIRLING_FROM));
    wide moved = wide_choose(small, x + W(STIRLING_FROM), x), inverse = W(1) / moved, r = inverse * inverse,
         rest = inverse *
                (W(1 / 12.0) - r * (W(1 / 360.0) - r * (W(1 / 1260.0) - r * (W(1 / 1680.0) - r * W(1 / 1188.0)))));
    if (!any(small)) return rest;
    wide product = W(1);
    EACH_FIXED (k, STIRLING_FROM - 1) product *= (x + W(k + 1)) * inverse;
    return wide_choose(small, rest + (x + W(0.5)) * wide_log(moved / x) - wide_log(product) - W(STIRLING_FROM), rest);
}

// How much less likely a Poisson count is at this mean than at its own value, as a logarithm.
INLINE wide half_deviance(wide count, wide mean) {
    mask some = wide_less(W(0), count);
    wide logarithm = log_ratio(wide_choose(some, mean, W(1)), wide_choose(some, count, W(1)));
    return wide_choose(wide_at_most(W(0), mean), mean - count - count * logarithm, W(UNBOUNDED));
}

// The log probability of a Poisson count at its own value.
INLINE wide log_poisson_peak(wide count) {
    mask some = wide_less(W(0), count);
    wide safe = wide_choose(some, count, W(1));
    return wide_choose(some, -log_gamma_rest(safe) - W(0.5) * wide_log(W(6.283185307179586) * safe), W(0));
}

INLINE wide log_normal(wide y, wide mean, wide sd) {
    wide z = (y - mean) / sd;
    return W(-0.5) * z * z - wide_log(sd);
}

INLINE wide log_student(wide y, wide mean, wide scale, wide freedom) {
    wide z = (y - mean) / scale, half = W(0.5) * wide_minimum(W(LARGEST_SHAPE), freedom);
    return half * wide_log_one_plus(W(0.5) / half) - W(0.5) + log_gamma_rest(half + W(0.5)) - log_gamma_rest(half) -
           wide_log(scale) - (half + W(0.5)) * wide_log_one_plus(W(0.5) * z * z / half);
}

INLINE wide log_negative_binomial(wide y, wide mean, wide given_size) {
    wide size = wide_minimum(W(LARGEST_SHAPE), given_size), total = size + y, gain = (y - mean) / (size + mean);
    wide failures = wide_choose(wide_less(gain, W(-0.5)), wide_log(total / (size + mean)), wide_log_one_plus(gain));
    return log_gamma_rest(total) - log_gamma_rest(size) - W(0.5) * wide_log_one_plus(y / size) -
           half_deviance(y, mean * total / (size + mean)) - size * (gain - failures);
}

INLINE wide log_binomial(wide y, wide p, wide n) {
    return wide_choose(wide_at_most(y, n) & wide_at_most(W(0), p) & wide_at_most(p, W(1)),
                       log_poisson_peak(n - y) - log_poisson_peak(n) - half_deviance(y, n * p) -
                           half_deviance(n - y, n * (W(1) - p)),
                       W(-UNBOUNDED));
}
