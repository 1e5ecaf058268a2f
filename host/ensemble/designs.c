#include "ensemble/designs.h"
#include "base/draw.h"
#include "support/embedded.h"
#include <Random123/philox.h>
#include <stdlib.h>
#include <string.h>

void philox_words(uint64_t seed, uint64_t stream, uint64_t block, uint32_t words[4]) {
    philox4x32_key_t key = {{(uint32_t)seed, (uint32_t)(seed >> 32)}};
    philox4x32_ctr_t counter = {{(uint32_t)block, (uint32_t)(block >> 32), (uint32_t)stream, (uint32_t)(stream >> 32)}};
    memcpy(words, philox4x32_R(10, counter, key).v, 4 * sizeof(uint32_t));
}

void philox_uniforms(uint64_t seed, uint64_t stream, int64_t first, int count, double *uniforms) {
    EACH (i, count) {
        uint32_t words[4];
        philox_words(seed, stream, (uint64_t)(first + i), words);
        uniforms[i] = uniform_from_words(words[0], words[1]);
    }
}

static uint64_t mixed(uint64_t x) {
    x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9U;
    x = (x ^ x >> 27) * 0x94d049bb133111ebU;
    return x ^ x >> 31;
}

// A Feistel network permutes a power of four; walking its cycles restricts that to `count`.
int64_t latin_stratum(uint64_t key, int64_t sample, int64_t count) {
    int half_bits = 2;
    while ((int64_t)1 << 2 * half_bits < count) half_bits++;
    uint64_t low_bits = ((uint64_t)1 << half_bits) - 1, x = (uint64_t)sample;
    do {
        EACH (round, 6)
            x = (x & low_bits) << half_bits |
                ((x >> half_bits) ^ (mixed(key + ((x & low_bits) << 3 | (uint64_t)round)) & low_bits));
    } while (x >= (uint64_t)count);
    return (int64_t)x;
}

Directions *sobol_directions(Context *cx, int dimensions) {
    Directions *all = NEW(cx, Directions, dimensions + 1);
    EACH (bit, SOBOL_BITS) all[0][bit] = 1U << (31 - bit);
    const char *text = embedded_find("configs/sobol_directions.txt")->data;
    while (*text == '#') text = strchr(text, '\n') + 1;
    for (int dimension = 1; dimension < dimensions; dimension++) {
        char *rest = NULL;
        uint32_t polynomial = (uint32_t)strtoul(text, &rest, 10), *v = all[dimension];
        int degree = 31 - __builtin_clz(polynomial);
        EACH (bit, SOBOL_BITS) {
            v[bit] = bit < degree ? (uint32_t)strtoul(rest, &rest, 10) << (31 - bit) : v[bit - degree] >> degree;
            for (int k = 1; k <= degree && bit >= degree; k++)
                v[bit] ^= polynomial >> (degree - k) & 1 ? v[bit - k] : 0;
        }
        text = rest;
    }
    return all;
}

uint32_t sobol_point(const Directions directions, uint32_t sample) {
    uint32_t point = 0;
    for (uint32_t gray = sample ^ sample >> 1; gray; gray &= gray - 1) point ^= directions[__builtin_ctz(gray)];
    return point;
}

// Each digit is flipped by a hash of the digits above it; one hash serves five levels of that tree.
uint32_t owen_scramble(uint64_t key, uint32_t point) {
    uint32_t flips = 0;
    uint64_t choices = 0, path = (uint64_t)1 << SOBOL_BITS | point;
    EACH (level, SOBOL_BITS) {
        uint64_t above = path >> (SOBOL_BITS - level), root = (uint64_t)1 << level % 5;
        if (root == 1) choices = mixed(key + mixed(above));
        flips = flips << 1 | (uint32_t)(choices >> (root | (above & (root - 1))) & 1);
    }
    return point ^ flips;
}
