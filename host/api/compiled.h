// A model that stays compiled between calls, for lagswarm_evaluate.
#pragma once
#include "run/pool.h"
#include "run/run.h"

typedef struct {
    const Study *study;
    Machine machine;
    atomic_bool cancelled;
    Pool *pool;
    lagswarm_outputs outputs;
    int status_place, series_place; // in a member's row of results
} Compiled;

Compiled *compiled_new(Context *cx, const Value *document, Strings parameters, const Resources *resources);
void compiled_evaluate(Context *cx, Compiled *compiled, const double *given, int64_t members, double *results,
                       Progress progress);
