// Lanes: one source for both back ends. A `real` holds one value of several members on a CPU, a lane each, and of one
// member on a GPU. A `mask` says yes or no for each lane, and takes the place of a branch.
//
// A member's bits must not depend on its neighbours. So a branch on any(m) may change only the lanes of m.
#pragma once
#ifdef __CUDACC__
#include "base/prelude_cuda.h"
#else
#include "base/functions_cpu.h"
#endif

#define SOME(count) ((count) > 0 ? (count) : 1) // C has no empty arrays
#define FOR_ROLLED(...) ROLLED for (__VA_ARGS__)
#define FOR_UNROLLED(...) UNROLLED for (__VA_ARGS__)
#define EACH(index, count) FOR_ROLLED (int index = 0; (index) < (count); (index)++)
#define EACH_FIXED(index, count) FOR_UNROLLED (int index = 0; (index) < (count); (index)++)
#if SMALL_MODEL
#define EACH_UNROLLED EACH_FIXED
#define EACH_TERM EACH_FIXED
#define GENERATED INLINE
#else
#define EACH_UNROLLED EACH
#define EACH_TERM(index, count) PARTLY_UNROLLED for (int index = 0; (index) < (count); (index)++)
#define GENERATED APART
#endif
// For work that is seldom done. A GPU needs fixed indices, to keep arrays in registers; a CPU compiles a loop sooner.
#if LANES == 1
#define EACH_SELDOM EACH_UNROLLED
#else
#define EACH_SELDOM EACH
#endif
#define SET(target, m, value) ((target) = choose(m, value, target))
#define WIDE_SET(target, m, value) ((target) = wide_choose(m, value, target))
#define WHOLE_SET(target, m, value) ((target) = whole_choose(m, value, target))

// The working precision's rounding, and the range within which its relative errors hold.
#if SINGLE
#define EPSILON 1.2e-7
#define TINIEST 1e-33
#define HUGEST 1e37
#else
#define EPSILON 2.3e-16
#define TINIEST 1e-290
#define HUGEST 1e305
#endif
#define ROUNDED(x) ((double)(scalar)(x))

INLINE mask mask_choose(mask m, mask a, mask b) { return (m & a) | (no(m) & b); }
INLINE whole doubled(whole x) { return x + x; }
INLINE real clamp(real x, real low, real high) { return minimum(maximum(x, low), high); }
INLINE mask is_finite(real x) { return magnitude(x) < R(HUGEST); }

// A bit for each lane, for work that is done lane by lane. The second takes the lowest.
INLINE unsigned lanes_as_bits(mask m) {
    unsigned bits = 0;
    EACH_FIXED (lane, LANES) bits |= (unsigned)(LANE(m, lane) & 1) << lane;
    return bits;
}
INLINE int first_lane(unsigned bits) { return LANES > 1 ? trailing_zeros(bits) : 0; }

INLINE int largest_of(whole numbers) {
    int largest = 0;
    EACH_LANE (lane) largest = LANE(numbers, lane) > largest ? (int)LANE(numbers, lane) : largest;
    return largest;
}

// Times closer than this are one time: some twenty roundings of the time, or of the run's own scale.
INLINE wide time_slack(const Launch *launch, wide t) { return W(4e-15) * (wide_magnitude(t) + W(launch->time_scale)); }
