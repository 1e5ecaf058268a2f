// A finished fit: its parameters' values beside the prior's, what is to be said of it, and what it adds to the output.
#pragma once
#include "fit/predictions.h"

// Some draws of the drawn parameters, as [factor][draw].
typedef struct {
    double *values;
    int count;
} Draws;

typedef struct {
    const Study *study;
    const Population *population;
    const Prediction *predictions;
    Draws prior, posterior;
} Posterior;

// draws.c. Without scores they are from the prior.
Draws draws_make(Context *cx, const Study *study, const double *scores, int count);
typedef struct {
    double *sorted;
    int count;
    double mean, deviation;
} Marginal;
Marginal marginal_of(Context *cx, const double *values, int count, size_t spacing);
static inline Marginal draws_marginal(Context *cx, Draws draws, int factor) {
    return marginal_of(cx, draws.values + (size_t)factor * (size_t)draws.count, draws.count, 1);
}
static inline double marginal_quantile(Marginal m, double level) { return sorted_quantile(m.sorted, m.count, level); }

// The halves are two fits, so their difference is a second opinion of the error.
static inline double evidence_error(const Course *course) {
    return fmax(sqrt(course->evidence_variance), fabs(course->imbalance) / 2);
}

// doubts.c, summary.c
Strings posterior_warnings(Context *cx, const Posterior *p);
const char *posterior_summary(Context *cx, const Posterior *p, Strings warnings);

// variables.c
double posterior_bytes(const Posterior *p);
void posterior_write(Dataset *d, void *posterior);
