// A model with everything that running it needs, checked before anything is written.
#pragma once
#include "analysis/analysis.h"
#include "backend/backend.h"
#include "ensemble/simulate.h"
#include "output/layout.h"

typedef struct {
    const Model *model;
    const System *system;
    const Program *program;              // NULL if nothing is integrated
    const Program *fallbacks[FALLBACKS]; // each may be NULL; the one with age classes makes the kept densities too
    const Analysis *analysis;
    const Layout *layout;
    Steering steering; // of a run of it
    // Of the whole ensemble. Its fingerprint covers the model, its tables and its seed, not their paths.
    Outline outline;
} Study;

Study *study_of(Context *cx, const Model *model);
static inline Study *study_build(Context *cx, const Value *document, Purpose purpose) {
    return study_of(cx, model_build(cx, document, purpose));
}

// Where a study runs.
typedef struct {
    Engine *engine, *fallbacks[FALLBACKS];
    const char *backend, *description;
    int workers, helpers; // helpers: the threads that one worker may use for analysis
    int capacity, least_batch;
    double bytes_per_member; // of the host's memory, in a batch
    const atomic_bool *cancelled;
} Machine;

Machine machine_open(Context *cx, const Study *study, const Resources *resources, int64_t members,
                     const atomic_bool *cancelled);
