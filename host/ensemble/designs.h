// Points in the unit cube. Any sample can be made on its own, in memory that does not grow with the ensemble.
#pragma once
#include "support/context.h"

enum { SOBOL_BITS = 32 };
typedef uint32_t Directions[SOBOL_BITS];

void philox_words(uint64_t seed, uint64_t stream, uint64_t block, uint32_t words[4]);
void philox_uniforms(uint64_t seed, uint64_t stream, int64_t first, int count, double *uniforms);
// The stratum of a Latin hypercube's sample: a keyed permutation of [0, count).
int64_t latin_stratum(uint64_t key, int64_t sample, int64_t count);
Directions *sobol_directions(Context *cx, int dimensions);
uint32_t sobol_point(const Directions directions, uint32_t sample);
uint32_t owen_scramble(uint64_t key, uint32_t point);
