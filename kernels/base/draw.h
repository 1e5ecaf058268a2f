// A uniform draw from two words of Philox4x32-10. Compiled by the host and by nvcc.
//
// The key is the seed, the subsequence names the parameter, and sample n takes words 4n and 4n + 1.
#pragma once

#ifdef __CUDACC__
#define DRAW_FUNCTION static __host__ __device__ inline
#else
#define DRAW_FUNCTION static inline
#endif

// 52 bits, centred in their cell, so never 0 or 1.
DRAW_FUNCTION double uniform_from_words(unsigned high, unsigned low) {
    return ((double)((unsigned long long)high << 20 | low >> 12) + 0.5) / 4503599627370496.0;
}
