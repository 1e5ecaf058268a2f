// The CPU's types: a lane is a member. `real` has the working precision; `wide` is double, for time and sums.
#pragma once
#include "base/target.h"
#include "launch.h"

#if SINGLE
typedef float scalar;
typedef int whole_scalar;
typedef unsigned unsigned_scalar;
#define LANES (VECTOR_BYTES / 4)
#else
typedef double scalar;
typedef __INT64_TYPE__ whole_scalar;
typedef __UINT64_TYPE__ unsigned_scalar;
#define LANES (VECTOR_BYTES / 8)
#endif
typedef scalar real __attribute__((vector_size(VECTOR_BYTES)));
typedef whole_scalar whole __attribute__((vector_size(VECTOR_BYTES)));
typedef whole mask;
typedef double wide __attribute__((vector_size(8 * LANES)));
typedef double doubles __attribute__((vector_size(VECTOR_BYTES)));

#define GROUP_LANES LANES
#define LANE_STRIDE 1
// GCC would optimise a forced inline again at each level of its callers, so it is told to flatten those that remain.
#ifdef __clang__
#define INLINE static inline __attribute__((always_inline, unused))
#else
#define INLINE static inline __attribute__((unused))
#endif
#define RARE static __attribute__((noinline, flatten, unused))
#define APART RARE
#define TABLE static const __attribute__((unused))
#define UNROLLED _Pragma("GCC unroll 16")
#define PARTLY_UNROLLED _Pragma("GCC unroll 4")
#define FULLY_UNROLLED _Pragma("GCC unroll 64")
#define ROLLED _Pragma("GCC unroll 1")
#define LANE(vector, lane) ((vector)[lane])
#define EACH_LANE(lane) for (int lane = 0; lane < LANES; lane++)
#define SELDOM(condition) __builtin_expect(condition, 0)
#define trailing_zeros __builtin_ctz
#define PREFETCH(address) __builtin_prefetch(address, 1)
#define NOT_A_NUMBER __builtin_nan("")
#define UNBOUNDED __builtin_inf()
#define Stored(type) type
// One call serves every group.
#define ENTRY(name, body, registers)                                                                                   \
    __attribute__((flatten)) void name(const Launch *launch) { body(launch, 0, launch->group_count, 0); }

// Every constant is spread over a vector once. So one kernel serves whichever parameters vary.
#define PLACE_OF(launch, i) (launch)->places[i]
#define IS_HELD(i) 1
#define EACH_CONSTANT(i) EACH (i, CONSTANTS)

// Subtracting zero keeps the sign of every value, so it compiles to a broadcast.
#define R(value) ((scalar)(value) - (real){0})
#define W(value) ((double)(value) - (wide){0})
#define WHOLE(value) ((whole_scalar)(value) + (whole){0})
#define NONE ((mask){0})
#define ALL (~NONE)

#if defined(__clang__) || __GNUC__ >= 9
#define CONVERTED __builtin_convertvector
#else
#define CONVERTED(vector, type)                                                                                        \
    ({                                                                                                                 \
        __auto_type from = vector;                                                                                     \
        type to;                                                                                                       \
        UNROLLED EACH_LANE (lane) to[lane] = from[lane];                                                               \
        to;                                                                                                            \
    })
#endif

// Has the value in a register here. The compiler then neither loads it again for each use, nor puts off working it out.
INLINE real loaded(real x) {
#if defined(__x86_64__) && !defined(EMULATED_VECTORS)
    __asm__("" : "+v"(x));
#endif
    return x;
}
INLINE real converted_once(real x) { return x; }
INLINE mask no(mask m) { return ~m; }
INLINE whole one_if(mask m) { return -(whole)m; }
INLINE wide widen(real x) { return CONVERTED(x, wide); }
INLINE real narrow(wide x) { return CONVERTED(x, real); }
INLINE whole truncated(real x) {
    typedef int ints __attribute__((vector_size(4 * LANES)));
    ints narrowed = CONVERTED(x, ints);
    return CONVERTED(narrowed, whole);
}
// Few CPUs convert 64-bit integers in a vector, but the last bits of 1.5 * 2^52 count in ones.
INLINE wide counted(whole number) {
#if SINGLE
    return CONVERTED(number, wide);
#else
    return (wide)((whole)W(0x1.8p52) + number) - W(0x1.8p52);
#endif
}
INLINE real magnitude(real x) { return (real)((whole)x & ~(whole)R(-0.0)); }
typedef unsigned_scalar unsigned_whole __attribute__((vector_size(VECTOR_BYTES)));
INLINE whole bits_up(whole x, int by) { return (whole)((unsigned_whole)x << by); }
INLINE whole without_lowest_bit(whole x) { return x & (whole)((unsigned_whole)x - 1); }
INLINE whole bits_of(real x) { return (whole)x; }
INLINE real from_bits(whole x) { return (real)x; }
INLINE whole bits_down(whole x, int by) { return (whole)((unsigned_whole)x >> by); }

typedef whole bit_pattern;
typedef unsigned long long word __attribute__((vector_size(VECTOR_BYTES))); // of random bits

#if LANES == 2
#define LANE_LIST(f) f(0), f(1)
#elif LANES == 4
#define LANE_LIST(f) f(0), f(1), f(2), f(3)
#elif LANES == 8
#define LANE_LIST(f) f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7)
#else
#define LANE_LIST(f)                                                                                                   \
    f(0), f(1), f(2), f(3), f(4), f(5), f(6), f(7), f(8), f(9), f(10), f(11), f(12), f(13), f(14), f(15)
#endif
