// Points in the unit cube, and along a sweep. Any one can be made on its own, from its number.
#pragma once
#include "draw/elementary.h"

typedef enum { DESIGN_RANDOM, DESIGN_LHS, DESIGN_SOBOL, DESIGN_SALTELLI } Design;
enum { SOBOL_BITS = 32 };
typedef uint32_t Directions[SOBOL_BITS];

// The stratum of a Latin hypercube's sample: a keyed permutation of [0, count). A Feistel network permutes a power of
// four, and walking its cycles restricts that to `count`.
PORTABLE int64_t latin_stratum(uint64_t key, int64_t sample, int64_t count) {
    int half_bits = 2;
    while ((int64_t)1 << 2 * half_bits < count) half_bits++;
    uint64_t low_bits = ((uint64_t)1 << half_bits) - 1, x = (uint64_t)sample;
    do {
        EACH (round, 6)
            x = (x & low_bits) << half_bits |
                ((x >> half_bits) ^ (scrambled(key + ((x & low_bits) << 3 | (uint64_t)round)) & low_bits));
    } while (x >= (uint64_t)count);
    return (int64_t)x;
}

PORTABLE uint32_t sobol_point(const uint32_t *directions, uint32_t sample) {
    uint32_t point = 0;
    for (uint32_t gray = sample ^ sample >> 1; gray; gray >>= 1) point ^= *directions++ & -(gray & 1);
    return point;
}

// Each digit is flipped by a hash of the digits above it; one hash serves five levels of that tree.
PORTABLE uint32_t owen_scramble(uint64_t key, uint32_t point) {
    uint32_t flips = 0;
    uint64_t choices = 0, path = (uint64_t)1 << SOBOL_BITS | point;
    EACH (level, SOBOL_BITS) {
        uint64_t above = path >> (SOBOL_BITS - level), root = (uint64_t)1 << level % 5;
        if (root == 1) choices = scrambled(key + scrambled(above));
        flips = flips << 1 | (uint32_t)(choices >> (root | (above & (root - 1))) & 1);
    }
    return point ^ flips;
}

typedef struct {
    int64_t count, stride; // stride: the sweep points between one value and the next
    const double *listed;
    double from, to;
    bool geometric;
} Sweep;

PORTABLE double sweep_value(const Sweep *sweep, int64_t point) {
    int64_t i = point / sweep->stride % sweep->count;
    if (sweep->listed) return sweep->listed[i];
    if (i == 0 || i == sweep->count - 1) return i ? sweep->to : sweep->from;
    double spacings = (double)(sweep->count - 1);
    return sweep->geometric ? sweep->from * own_pow(sweep->to / sweep->from, (double)i / spacings)
                            : sweep->from + (double)i * ((sweep->to - sweep->from) / spacings);
}
