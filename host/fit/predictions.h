// What the posterior expects each datum to be, with the likelihood's own scatter.
#pragma once
#include "fit/population.h"
#include "fit/target.h"

// Of one set of data.
typedef struct {
    double *quantiles;  // [level][row][element], at the output's levels
    int count, outside; // data, and those of them that lie outside the middle 95%
    int worst;          // the cell that lies furthest out,
    double distance;    // and how far from the median, in lengths of that side of the band
    double low, high;   // the band there
} Prediction;

// One for each set.
Prediction *predictions_make(Context *cx, const Population *p, Target *target);
// Between the sorted values, as NumPy and R place it.
double sorted_quantile(const double *sorted, int count, double level);
