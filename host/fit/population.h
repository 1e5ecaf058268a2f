// The particles of a fit, and how far they have come.
//
// A particle is a standard normal score for each drawn parameter, which the priors' quantiles turn into values. So the
// prior is a standard normal, whatever the bounds and however the parameters depend on each other. At a temperature T
// the particles follow the prior times the likelihood to the power T.
//
// They form two halves, which never mix. Each moves by what is learnt from the other, since particles that had shaped
// their own proposals would be biased.
#pragma once
#include "output/storage/outline.h"
#include <string.h>

enum { HALVES = 2, STRIDES = 10 };

// All are doubles, so that a checkpoint holds this as it is.
typedef struct {
    double temperature, stages, rounds; // a round moves every particle once
    double refinement;                  // of the integration
    double integration_error;           // of the log-likelihood, in three particles of four
    double evaluations;
    double log_evidence, evidence_variance;
    double imbalance;            // the first half's log evidence less the second's
    double memory;               // the correlation of a particle with itself before the last stage's moves
    double failed_share;         // of that stage's proposals
    double growth;               // of the temperature at that stage
    double preferences[STRIDES]; // for each length of move
    double is_done;
} Course;

typedef struct {
    uint64_t seed;
    int count, samples; // the second is the count at the end, and what the arrays have room for
    int dimension;
    double *scores, *log_likelihoods;
    Course course;
} Population;

static inline double *particle_scores(const Population *p, int particle) {
    return p->scores + (size_t)particle * (size_t)p->dimension;
}
static inline Range population_half(const Population *p, int half) {
    return shard_range((Shard){half, HALVES}, p->count);
}

static inline Population population_copy(Context *cx, const Population *p) {
    Population copy = *p;
    size_t values = (size_t)p->count * (size_t)p->dimension;
    copy.scores = memcpy(NEW(cx, double, values), p->scores, sizeof(double) * values);
    copy.log_likelihoods = memcpy(NEW(cx, double, p->count), p->log_likelihoods, sizeof(double) * (size_t)p->count);
    return copy;
}
