// The prelude of the passes: kernels that are the same for every model, and so are plain C. The host is built with
// them, and NVRTC compiles them for a GPU.
//
// A pass is a function of its arguments and a range of items. A GPU gives each thread one item, and the host takes a
// block of items at a time.
#pragma once
#include "launch.h"

#ifdef __CUDACC__
typedef long long int64_t;
typedef unsigned long long uint64_t;
typedef unsigned uint32_t;
#define ON_GPU 1
#define PORTABLE static __device__ __forceinline__
#define PORTABLE_CALL static __device__ __noinline__
#define PORTABLE_TABLE static __device__ const
#define FIXED_LOOP _Pragma("unroll")
#define NAN __longlong_as_double(0x7ff8000000000000LL)
#define INFINITY __longlong_as_double(0x7ff0000000000000LL)
PORTABLE uint64_t double_bits(double x) { return (uint64_t)__double_as_longlong(x); }
PORTABLE double bits_double(uint64_t bits) { return __longlong_as_double((long long)bits); }
// These return what the counter held before.
PORTABLE int counter_add(int *counter, int amount) { return atomicAdd(counter, amount); }
PORTABLE int counter_lower(int *counter, int value) { return atomicMin(counter, value); }
#else
#include <math.h>
#include <stdbool.h>
#include <stdint.h>
#include <string.h>
#define ON_GPU 0
#define PORTABLE static inline __attribute__((always_inline, unused))
#define PORTABLE_CALL static __attribute__((unused))
#define PORTABLE_TABLE static const __attribute__((unused))
#define FIXED_LOOP _Pragma("GCC unroll 16")
PORTABLE uint64_t double_bits(double x) {
    uint64_t bits;
    memcpy(&bits, &x, sizeof bits);
    return bits;
}
PORTABLE double bits_double(uint64_t bits) {
    double x;
    memcpy(&x, &bits, sizeof x);
    return x;
}
PORTABLE int counter_add(int *counter, int amount) { return (*counter += amount) - amount; }
PORTABLE int counter_lower(int *counter, int value) {
    int before = *counter;
    *counter = value < before ? value : before;
    return before;
}
#endif

#ifndef EACH                                                                 // a model's kernel has its own
#define EACH(index, count) for (int index = 0; (index) < (count); (index)++) // NOLINT(bugprone-macro-parentheses)
#endif
#define EACH_ITEM(item, first, end)                                                                                    \
    for (int item = (first); (item) < (end); (item)++) // NOLINT(bugprone-macro-parentheses)

PORTABLE bool is_bounded(double x) { return fabs(x) < INFINITY; }
PORTABLE double lesser(double a, double b) { return a < b ? a : b; }
PORTABLE double greater(double a, double b) { return a > b ? a : b; }
PORTABLE int fewer(int a, int b) { return a < b ? a : b; }

// The finalizer of SplitMix64 (Steele, Lea and Flood 2014).
PORTABLE uint64_t scrambled(uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9U;
    x = (x ^ x >> 27) * 0x94d049bb133111ebU;
    return x ^ x >> 31;
}
