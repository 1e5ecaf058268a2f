// The GPU's types: a thread is a member, and a warp's arrays are interleaved so that its accesses coalesce.
#pragma once
#include "base/target.h"
#include "launch.h"

#if SINGLE
typedef float scalar;
typedef int bit_pattern;
#else
typedef double scalar;
typedef long long bit_pattern;
#endif
typedef scalar real;
typedef double wide;
typedef int whole;
typedef bool mask;
typedef unsigned long long word; // of random bits

#define LANES 1
#define GROUP_LANES WARP
#define LANE_STRIDE WARP
#define INLINE static __device__ __forceinline__
#define RARE INLINE // a call would move its arguments from registers to the stack
#define APART static __device__ __noinline__
#define TABLE static __device__ const
#define UNROLLED _Pragma("unroll")
#define PARTLY_UNROLLED ROLLED
#define FULLY_UNROLLED UNROLLED
#define ROLLED _Pragma("unroll 1")
#define LANE(value, lane) (value)
#define EACH_LANE(lane) for (int lane = 0; lane < 1; lane++)
#define SELDOM(condition) (condition)
#define PREFETCH(address) (void)0
#define NOT_A_NUMBER __longlong_as_double(0x7ff8000000000000LL)
#define UNBOUNDED __longlong_as_double(0x7ff0000000000000LL)
// Constants that all members share are read from the constant bank, at no cost in registers.
#define PLACE_OF(launch, i) CONSTANT_PLACE(i)
#define IS_HELD(i) (CONSTANT_PLACE(i) >= 0)
#define EACH_CONSTANT(i) EACH_UNROLLED (i, CONSTANTS)
#define THREAD ((int)(blockIdx.x * blockDim.x + threadIdx.x))
// A multiprocessor runs as many blocks at once as its 65,536 registers allow, and they hide each other's waits.
#define RESIDENT_BLOCKS(registers) ((registers) <= 96 ? 5 : (registers) <= 128 ? 4 : (registers) <= 168 ? 3 : 2)
// A thread serves one member of one group. `registers` is about what it needs, if it is not to spill.
#define ENTRY(name, body, registers)                                                                                   \
    extern "C" __global__ void __launch_bounds__(BLOCK_THREADS, RESIDENT_BLOCKS(registers))                            \
        name(const __grid_constant__ Launch launch) {                                                                  \
        if (THREAD / WARP >= launch.group_count) return;                                                               \
        SCRATCH_BEGIN(&launch, THREAD / WARP, THREAD % WARP);                                                          \
        body(&launch, THREAD / WARP, THREAD / WARP + 1, THREAD % WARP);                                                \
    }

// A value in the workspace. Each takes a row of eight bytes a thread, and a thread's pointer to a struct of them is
// offset by its place in the row. So a warp's accesses coalesce, while the code reads as if the struct were its own.
template <typename T> struct Interleaved {
    T own;
    char others[WARP * 8 - sizeof(T)];
    __device__ operator T() const { return own; }
    __device__ T operator=(T value) { return own = value; }
    __device__ T operator=(const Interleaved &other) { return own = other.own; }
    __device__ void operator+=(T value) { own += value; }
    __device__ void operator*=(T value) { own *= value; }
    __device__ void operator&=(T value) { own &= value; }
    __device__ void operator|=(T value) { own |= value; }
};
#define Stored(type) Interleaved<type>

#define R(value) ((real)(value))
#define W(value) ((wide)(value))
#define WHOLE(value) ((whole)(value))
#define NONE false
#define ALL true

INLINE real loaded(real x) { return x; }
// Or the compiler converts it from double again at each use.
INLINE real converted_once(real x) {
#if SINGLE
    asm volatile("mov.f32 %0, %0;" : "+f"(x));
#endif
    return x;
}
INLINE mask no(mask m) { return !m; }
#define any(m) ((int)(m)) // a thread answers for itself; CUDA's own any() is a vote of the warp
INLINE whole one_if(mask m) { return m; }
INLINE wide widen(real x) { return x; }
INLINE real narrow(wide x) { return (real)x; }
INLINE whole bits_up(whole x, int by) { return (whole)((unsigned)x << by); }
INLINE whole without_lowest_bit(whole x) { return x & (whole)((unsigned)x - 1); }
INLINE int trailing_zeros(unsigned bits) { return 31 - __clz(bits & -bits); }
INLINE wide counted(whole number) { return number; }
INLINE whole truncated(real x) { return (whole)x; }
INLINE real choose(mask m, real a, real b) { return m ? a : b; }
INLINE wide wide_choose(mask m, wide a, wide b) { return m ? a : b; }
INLINE whole whole_choose(mask m, whole a, whole b) { return m ? a : b; }
INLINE mask wide_less(wide a, wide b) { return a < b; }
INLINE mask wide_at_most(wide a, wide b) { return a <= b; }
INLINE real gather(const Stored(real) * array, whole index) { return array[index]; }
#define gather_pair(at, k, a, b) (*(a) = (at)[0][k], *(b) = (at)[0][(k) + 1])
#define scatter_pair(at, k, a, b) ((at)[0][k] = (a), (at)[0][(k) + 1] = (b))
#define wide_gather_pair gather_pair
#define wide_scatter_pair scatter_pair
INLINE bit_pattern bits_down(bit_pattern x, int by) { return x >> by; }
#if SINGLE
INLINE bit_pattern bits_of(real x) { return __float_as_int(x); }
#define from_bits __int_as_float
#else
INLINE bit_pattern bits_of(real x) { return __double_as_longlong(x); }
#define from_bits __longlong_as_double
#endif

INLINE word low_product(word w, unsigned factor) { return (word)(unsigned)w * factor; }
INLINE real magnitude(real x) { return fabs(x); }
INLINE real minimum(real a, real b) { return fmin(a, b); }
INLINE real maximum(real a, real b) { return fmax(a, b); }
INLINE wide wide_minimum(wide a, wide b) { return a < b ? a : b; }
INLINE wide wide_maximum(wide a, wide b) { return b < a ? a : b; }
INLINE wide wide_magnitude(wide x) { return fabs(x); }
INLINE real fused(real a, real b, real c) { return fma(a, b, c); }
INLINE wide wide_fused(wide a, wide b, wide c) { return fma(a, b, c); }
#define double_sqrt sqrt
#define double_floor floor
#define double_abs fabs
// Long functions are called, not copied into every stage.
#define FUNCTION(kind, name)                                                                                           \
    kind real real_##name(real x) { return name(x); }                                                                  \
    kind wide wide_##name(wide x) { return name(x); }
FUNCTION(INLINE, sqrt)
FUNCTION(INLINE, floor)
FUNCTION(INLINE, exp)
FUNCTION(INLINE, log)
FUNCTION(APART, log10)
FUNCTION(APART, log2)
FUNCTION(APART, log1p)
FUNCTION(APART, expm1)
FUNCTION(APART, asinh)
FUNCTION(APART, erf)
FUNCTION(APART, erfc)
FUNCTION(APART, lgamma)
FUNCTION(APART, sin)
FUNCTION(APART, cos)
FUNCTION(APART, tan)
FUNCTION(APART, atan)
FUNCTION(APART, tanh)
APART real real_pow(real x, real y) { return x > 0 ? exp(y * log(x)) : pow(x, y); }
APART wide wide_pow(wide x, wide y) { return pow(x, y); }
