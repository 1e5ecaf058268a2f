// Arithmetic for each instruction set. minimum and maximum return their second operand if the first is NaN.
#pragma once
#include "base/prelude_cpu.h"

#define JOIN(a, b, c) a##b##c
#define JOINED(a, b, c) JOIN(a, b, c)
#define BY_LANE(type, count, expression)                                                                               \
    type result = {0};                                                                                                 \
    for (int i = 0; i < (int)(count); i++) result[i] = expression;                                                     \
    return result
#if SINGLE
#define SUFFIX _ps
#define SCALAR(name) __builtin_##name##f
#else
#define SUFFIX _pd
#define SCALAR(name) __builtin_##name
#endif

#if defined(__x86_64__) && VECTOR_BYTES >= 32
// GCC's own headers for these two sets cost a fraction of all of immintrin.h to read.
#if VECTOR_BYTES == 32 && !defined(__clang__)
#define _IMMINTRIN_H_INCLUDED
#include <smmintrin.h>

#include <avxintrin.h>
#include <fmaintrin.h>
#elif !defined(EMULATED_VECTORS) // the check of AVX-512 on an older CPU brings SIMDe's header
#include <immintrin.h>
#endif
#if VECTOR_BYTES == 64
#define NATIVE(name) JOINED(_mm512_, name, SUFFIX)
#define VECTOR_ABI _ZGVeN
#define DOUBLES 8
INLINE int any(mask m) { return _mm512_test_epi32_mask((__m512i)m, (__m512i)m) != 0; }
INLINE real choose(mask m, real a, real b) { return (real)((m & (whole)a) | (~m & (whole)b)); }
#else
#define NATIVE(name) JOINED(_mm256_, name, SUFFIX)
#define VECTOR_ABI _ZGVdN
#define DOUBLES 4
INLINE int any(mask m) { return NATIVE(movemask)((real)m) != 0; }
INLINE real choose(mask m, real a, real b) { return NATIVE(blendv)(b, a, (real)m); }
#endif
INLINE real fused(real a, real b, real c) { return NATIVE(fmadd)(a, b, c); }
INLINE real minimum(real a, real b) { return NATIVE(min)(a, b); }
INLINE real maximum(real a, real b) { return NATIVE(max)(a, b); }
INLINE real real_sqrt(real x) { return NATIVE(sqrt)(x); }
INLINE real real_floor(real x) { return NATIVE(floor)(x); }
#else
#define DOUBLES 2
typedef long long halves __attribute__((vector_size(16)));
INLINE int any(mask m) { return (((halves)m)[0] | ((halves)m)[1]) != 0; }
INLINE real choose(mask m, real a, real b) { return (real)((m & (whole)a) | (~m & (whole)b)); }
INLINE real minimum(real a, real b) { return choose(a < b, a, b); }
INLINE real maximum(real a, real b) { return choose(a > b, a, b); }
#ifdef __aarch64__
#include <arm_neon.h>
#define VECTOR_ABI _ZGVnN
#if SINGLE
#define NATIVE(name) name##q_f32
typedef float32x4_t native;
#else
#define NATIVE(name) name##q_f64
typedef float64x2_t native;
#endif
INLINE real fused(real a, real b, real c) { return (real)NATIVE(vfma)((native)c, (native)a, (native)b); }
INLINE real real_sqrt(real x) { return (real)NATIVE(vsqrt)((native)x); }
INLINE real real_floor(real x) { return (real)NATIVE(vrndm)((native)x); }
#else
#define VECTOR_ABI _ZGVbN
INLINE real fused(real a, real b, real c) { return a * b + c; } // this set has no fused instruction
INLINE real real_sqrt(real x) { BY_LANE(real, LANES, SCALAR(sqrt)(x[i])); }
INLINE real real_floor(real x) { BY_LANE(real, LANES, SCALAR(floor)(x[i])); }
#endif
#endif

INLINE whole whole_choose(mask m, whole a, whole b) { return (whole)choose(m, (real)a, (real)b); }

// The whole product of a word's low half.
INLINE word low_product(word w, unsigned factor) {
#if defined(__x86_64__) && VECTOR_BYTES == 64
    return (word)_mm512_mul_epu32((__m512i)w, _mm512_set1_epi64(factor));
#elif defined(__AVX2__) && VECTOR_BYTES == 32
    typedef int halves_of_words __attribute__((vector_size(32)));
    return (word)__builtin_ia32_pmuludq256((halves_of_words)w, (halves_of_words)(factor + (word){0}));
#else
    return (w & 0xffffffffULL) * factor;
#endif
}

#if SINGLE
typedef long long wide_whole __attribute__((vector_size(8 * LANES)));
typedef long long doubles_whole __attribute__((vector_size(VECTOR_BYTES)));
typedef union {
    wide all;
    wide_whole bits;
    doubles half[2];
    doubles_whole test[2];
} Halves;
// Compilers take a comparison of two vectors' width apart lane by lane, so compare by halves.
#define WIDE_COMPARISON(name, sign)                                                                                    \
    INLINE mask name(wide a, wide b) {                                                                                 \
        Halves x = {a}, y = {b},                                                                                       \
               z = {.test = {(doubles_whole)(x.half[0] sign y.half[0]), (doubles_whole)(x.half[1] sign y.half[1])}};   \
        return CONVERTED(z.bits, mask);                                                                                \
    }
WIDE_COMPARISON(wide_less, <)
WIDE_COMPARISON(wide_at_most, <=)
INLINE wide wide_choose(mask m, wide a, wide b) {
    wide_whole bits = CONVERTED(m, wide_whole);
    return (wide)((bits & (wide_whole)a) | (~bits & (wide_whole)b));
}
INLINE wide wide_minimum(wide a, wide b) { return wide_choose(wide_less(a, b), a, b); }
INLINE wide wide_maximum(wide a, wide b) { return wide_choose(wide_less(b, a), a, b); }
INLINE wide wide_magnitude(wide x) { return (wide)((wide_whole)x & ~(wide_whole)W(-0.0)); }
INLINE wide wide_fused(wide a, wide b, wide c) { return a * b + c; }
INLINE wide wide_sqrt(wide x) { BY_LANE(wide, LANES, __builtin_sqrt(x[i])); }
INLINE wide wide_floor(wide x) { BY_LANE(wide, LANES, __builtin_floor(x[i])); }
#else
INLINE mask wide_less(wide a, wide b) { return a < b; }
INLINE mask wide_at_most(wide a, wide b) { return a <= b; }
#define wide_choose choose
#define wide_fused fused
#define wide_minimum minimum
#define wide_maximum maximum
#define wide_magnitude magnitude
#define wide_sqrt real_sqrt
#define wide_floor real_floor
#endif
#define double_sqrt __builtin_sqrt
#define double_floor __builtin_floor
#define double_abs __builtin_fabs

// Element `index` of each lane's own array; and two neighbouring values from, or to, each lane's own place.
#if defined(__x86_64__) && VECTOR_BYTES == 32 && !SINGLE
INLINE real gather(const real *array, whole index) {
    return _mm256_blend_pd(_mm256_blend_pd(_mm256_blend_pd(array[index[0]], array[index[1]], 2), array[index[2]], 4),
                           array[index[3]], 8);
}
INLINE real load_halves(const double *low, const double *high) {
    return _mm256_insertf128_pd(_mm256_castpd128_pd256(_mm_loadu_pd(low)), _mm_loadu_pd(high), 1);
}
INLINE void store_halves(double *low, double *high, real x) {
    _mm_storeu_pd(low, _mm256_castpd256_pd128(x));
    _mm_storeu_pd(high, _mm256_extractf128_pd(x, 1));
}
INLINE void gather_pair(scalar *const *at, int k, real *a, real *b) {
    real even = load_halves(at[0] + k, at[2] + k), odd = load_halves(at[1] + k, at[3] + k);
    *a = _mm256_unpacklo_pd(even, odd);
    *b = _mm256_unpackhi_pd(even, odd);
}
INLINE void scatter_pair(scalar *const *at, int k, real a, real b) {
    store_halves(at[0] + k, at[2] + k, _mm256_unpacklo_pd(a, b));
    store_halves(at[1] + k, at[3] + k, _mm256_unpackhi_pd(a, b));
}
#define wide_gather_pair gather_pair
#define wide_scatter_pair scatter_pair
#else
#define GATHERED(lane) ((const scalar *)&array[index[lane]])[lane]
INLINE real gather(const real *array, whole index) { return (real){LANE_LIST(GATHERED)}; }
#define FIRST_OF(lane) at[lane][k]
#define SECOND_OF(lane) at[lane][k + 1]
#define PAIRS(prefix, type, element)                                                                                   \
    INLINE void prefix##gather_pair(element *const *at, int k, type *a, type *b) {                                     \
        *a = (type){LANE_LIST(FIRST_OF)};                                                                              \
        *b = (type){LANE_LIST(SECOND_OF)};                                                                             \
    }                                                                                                                  \
    INLINE void prefix##scatter_pair(element *const *at, int k, type a, type b) {                                      \
        UNROLLED EACH_LANE (lane) FIRST_OF(lane) = a[lane], SECOND_OF(lane) = b[lane];                                 \
    }
PAIRS(, real, scalar)
PAIRS(wide_, wide, double)
#endif
