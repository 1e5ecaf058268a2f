// Workers that stay ready to evaluate members, for a caller that brings their parameters and wants a few values back.
#pragma once
#include "run/line.h"
#include "run/study.h"

typedef struct Pool Pool;

// What comes back for each member: these rows of the batch's table, and then the cells of the trace.
typedef struct {
    const int *rows;
    int count;
    Trace trace;
} Wanted;

typedef struct {
    Steering steering;
    int64_t count;
    bool checked;
    double *values;              // [member][value]
    bool (*cancels)(void *data); // asked now and then; it may be NULL, and must not fail
    void *data;
} Request;

// The threads end with the context. They raise `cancelled`, which must be the machine's, to stop each other.
Pool *pool_start(Context *cx, const Study *study, const Machine *machine, Wanted wanted, atomic_bool *cancelled);
// Failures and notes come out in `cx`. The pool can be used again after a failure.
void pool_run(Context *cx, Pool *pool, Request request);
