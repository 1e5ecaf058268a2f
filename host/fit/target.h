// The log-likelihood of particles, from every core, GPU and rank. Rank 0 asks, and the others serve it.
#pragma once
#include "run/pool.h"
#include "run/run.h"

typedef struct {
    Context *cx;
    const Study *study;
    const RunOptions *options;
    Machine machine;
    atomic_bool cancelled;
    Pool *pool;
    Values message, answers;
    double progress;          // from 0 to 1, as the caller reckons it
    double evaluations;       // since it was opened
    int64_t failed, rejected; // of the latest call's particles
} Target;

Target *target_open(Context *cx, const Study *study, const RunOptions *options);
void target_evaluate(Target *t, const double *scores, int count, double refinement, double *log_likelihoods);
// For a pool. While it waits, the progress is reported.
Request target_request(Target *t, const double *scores, int64_t count, double refinement, double *values);

// Ends the others' service, and hands them the posterior's draws, if there are any.
void target_dismiss(Context *cx, const Team *team, Steering draws, size_t values);
// Returns those draws. Their rows are NULL if there are none, and belong to `lasting`.
Steering target_serve(Target *t, Context *lasting);
