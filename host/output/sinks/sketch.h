// One cell's count, mean, spread and quantiles over any number of members, in bounded memory.
//
// A band is an array of doubles: the count, mean and sum of squared deviations, then up to `points` values at evenly
// spaced ranks. While the count is at most `points`, those are all the values and quantiles are exact.
#pragma once
#include "launch.h"
#include <stdint.h>

enum { SKETCH_POINTS = 1024 };

static inline int sketch_points(int64_t members) { return members < SKETCH_POINTS ? (int)members : SKETCH_POINTS; }

// Adds `other`, which has room for `other_points`, to `band`. `spare` has room for `points`.
// Thinning starts at a place chosen by `random`, so that the errors of many merges cancel rather than add up.
void band_merge(double *band, int points, const double *other, int other_points, double *spare, uint64_t *random);
double band_quantile(const double *band, int points, double level);
