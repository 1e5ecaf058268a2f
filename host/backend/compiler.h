// The system's C compiler, and the vector instructions that it compiles kernels for.
#pragma once
#include "backend/cache.h"
#include "codegen/source.h"

typedef struct {
    const char *name, *flags;
    Vectors vectors;
} CpuTarget;

// The best that this machine runs, or LAGSWARM_TARGET.
CpuTarget cpu_target(Context *cx);
bool cpu_runs(const CpuTarget *target);
const char *compiler_find(Context *cx); // NULL if there is none
// The path of a shared library made from the source. If that has to be compiled, an idle core meanwhile tries to put
// `next_source` in the cache, unless it is NULL.
const char *compile_library(Context *cx, const char *source, const char *next_source, const CpuTarget *target,
                            const atomic_bool *cancelled);
