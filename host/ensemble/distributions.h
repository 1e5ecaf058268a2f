// Inverse distribution functions, so that every design works with every distribution.
// The C libraries that have them (GSL, Rmath) are under the GPL, which an MIT library cannot link.
#pragma once
#include "model/model.h"

// `u` is strictly between 0 and 1.
double distribution_quantile(Distribution distribution, const double *arguments, double u);
double normal_quantile(double u);
