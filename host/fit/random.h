// Streams of random numbers for a fit. Each is named by what it is for, so no draw depends on the threads or the ranks.
#pragma once
#include "support/context.h"

typedef enum { FOR_PRIOR, FOR_RESAMPLING, FOR_MOVES, FOR_PREDICTIONS } RandomUse;

typedef struct {
    uint64_t seed, stream, block;
    double spare; // a normal draw, or NaN
} Random;

Random random_stream(uint64_t seed, RandomUse use, int64_t round, int64_t particle);
double random_uniform(Random *r); // never 0 or 1
double random_normal(Random *r);
double random_gamma(Random *r, double shape);
double random_poisson(Random *r, double mean);
double random_binomial(Random *r, double trials, double p);
// An index, with chances in proportion to the weights.
int random_choice(Random *r, const double *weights, int count);
