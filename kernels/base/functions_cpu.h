// Elementary functions of a CPU's vectors. They come from a vector library if there is one. In double precision, exp
// and log are inlined instead, to within 2.5 units in the last place: a call would have to save every register.
#pragma once
#include "base/math_cpu.h"

// libmvec and SLEEF both export these names.
#if VECTOR_LIBRARY && !defined(EMULATED_VECTORS)
#define FROM_LIBRARY(own, type, count, name)                                                                           \
    type JOINED(VECTOR_ABI, count, v_##name)(type) __attribute__((const));                                             \
    INLINE type own(type x) { return JOINED(VECTOR_ABI, count, v_##name)(x); }
#define POWER_FROM_LIBRARY(own, type, count, name)                                                                     \
    type JOINED(VECTOR_ABI, count, vv_##name)(type, type) __attribute__((const));                                      \
    INLINE type own(type x, type y) { return JOINED(VECTOR_ABI, count, vv_##name)(x, y); }
#else
#define FROM_LIBRARY(own, type, count, name)                                                                           \
    INLINE type own(type x) { BY_LANE(type, count, __builtin_##name(x[i])); }
#define POWER_FROM_LIBRARY(own, type, count, name)                                                                     \
    INLINE type own(type x, type y) { BY_LANE(type, count, __builtin_##name(x[i], y[i])); }
#endif

INLINE mask is_positive_normal(real x) { return (x >= R(SINGLE ? 0x1p-126 : 0x1p-1022)) & (x < R(UNBOUNDED)); }

#if SINGLE
#if DOUBLES == 8
#define FLOATS 16
#elif DOUBLES == 4
#define FLOATS 8
#else
#define FLOATS 4
#endif
#define TRANSCENDENTAL(name)                                                                                           \
    FROM_LIBRARY(real_##name, real, FLOATS, name##f)                                                                   \
    FROM_LIBRARY(half_##name, doubles, DOUBLES, name)                                                                  \
    INLINE wide wide_##name(wide x) {                                                                                  \
        Halves h = {x};                                                                                                \
        return ((Halves){.half = {half_##name(h.half[0]), half_##name(h.half[1])}}).all;                               \
    }
POWER_FROM_LIBRARY(any_pow, real, FLOATS, powf)
INLINE wide wide_pow(wide x, wide y) { BY_LANE(wide, LANES, __builtin_pow(x[i], y[i])); }
TRANSCENDENTAL(exp)
TRANSCENDENTAL(log)
INLINE real normal_log(real x) { return real_log(choose(is_positive_normal(x), x, R(1))); }
#else
#define TRANSCENDENTAL(name)                                                                                           \
    FROM_LIBRARY(real_##name, real, DOUBLES, name)                                                                     \
    FROM_LIBRARY(wide_##name, wide, DOUBLES, name)
POWER_FROM_LIBRARY(any_pow, real, DOUBLES, pow)
FROM_LIBRARY(any_log, real, DOUBLES, log)
#define wide_pow any_pow
#define wide_exp real_exp
#define wide_log real_log

#define LOG_2_HEAD 0x1.62e42fefa2p-1 // short enough that its product with any exponent is exact
#define LOG_2_TAIL 7.371002565167799e-13
enum { FRACTION_BITS = 52, EXPONENT_BIAS = 1023 };

// Estrin's scheme, whose sums do not wait for each other. It takes up to 16 coefficients, from the constant one on.
INLINE real estrin(const double *coefficients, int count, real x) {
    real terms[16];
    UNROLLED for (int k = 0; k < count; k++) terms[k] = R(coefficients[k]);
    UNROLLED for (int level = 0; level < 4; level++, x *= x) {
        int apart = 1 << level;
        UNROLLED for (int k = 0; k < 16; k += 2 * apart) {
            if (k + apart < count) terms[k] = fused(terms[k + apart], x, terms[k]);
        }
    }
    return terms[0];
}

// 2^n exp(r), by Taylor's series in r. It is 0 where it would be under 3e-308.
INLINE real real_exp(real x) {
    const double terms[] = {1 / 2.0,     1 / 6.0,      1 / 24.0,      1 / 120.0,      1 / 720.0,      1 / 5040.0,
                            1 / 40320.0, 1 / 362880.0, 1 / 3628800.0, 1 / 39916800.0, 1 / 479001600.0};
    // The bias leaves the exponent of 2^(n - 1) in the last bits. 2^n itself may overflow where the result does not.
    real bias = R(0x1.8p52 + EXPONENT_BIAS - 1), bounded = minimum(R(710), x),
         biased = fused(bounded, R(1.4426950408889634), bias), n = biased - bias,
         r = fused(n, R(-LOG_2_TAIL), fused(n, R(-LOG_2_HEAD), bounded)),
         half_scale = from_bits(bits_up(bits_of(biased), FRACTION_BITS)), rest = fused(r * r, estrin(terms, 11, r), r);
    return choose(x < R(-708), R(0), half_scale * fused(rest, R(2), R(2)));
}

// For x = 2^n m, with m between the roots of 1/2 and 2: n log 2 + 2 artanh s, where s = (m - 1)/(m + 1).
INLINE real normal_log(real x) {
    const double terms[] = {2 / 3.0, 2 / 5.0, 2 / 7.0, 2 / 9.0, 2 / 11.0, 2 / 13.0, 2 / 15.0, 2 / 17.0, 2 / 19.0};
    word shifted = (word)x + ((word)R(1) - (word)R(0.70710678118654752)), // unsigned, since other lanes may wrap
        exponent = (shifted >> FRACTION_BITS) - EXPONENT_BIAS;
    real n = counted((whole)exponent), m = (real)((word)x - (exponent << FRACTION_BITS)), f = m - R(1),
         s = f / (m + R(1)), square = s * s, rest = fused(square, estrin(terms, 9, square), -f); // 2s = f - sf
    return fused(n, R(LOG_2_HEAD), fused(s, rest, fused(n, R(LOG_2_TAIL), f)));
}

INLINE real real_log(real x) {
    mask normal = is_positive_normal(x);
    real result = normal_log(x);
    return SELDOM(any(no(normal))) ? choose(normal, result, any_log(x)) : result;
}
#endif
TRANSCENDENTAL(sin)
TRANSCENDENTAL(cos)

// Three times as fast as the library's pow, at an error of |y log x| roundings.
INLINE real real_pow(real x, real y) {
    mask normal = is_positive_normal(x);
    real power = real_exp(y * normal_log(x));
    return SELDOM(any(no(normal))) ? choose(normal, power, any_pow(x, y)) : power;
}

// Older vector libraries lack these.
#define LANE_BY_LANE(name)                                                                                             \
    INLINE real real_##name(real x) { BY_LANE(real, LANES, SCALAR(name)(x[i])); }                                      \
    INLINE wide wide_##name(wide x) { BY_LANE(wide, LANES, __builtin_##name(x[i])); }
LANE_BY_LANE(log10)
LANE_BY_LANE(log2)
LANE_BY_LANE(log1p)
LANE_BY_LANE(expm1)
LANE_BY_LANE(asinh)
LANE_BY_LANE(erf)
LANE_BY_LANE(erfc)
LANE_BY_LANE(lgamma)
LANE_BY_LANE(tan)
LANE_BY_LANE(atan)
LANE_BY_LANE(tanh)
