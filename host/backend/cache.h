// Compiled kernels, kept by source, target and compiler in a private folder that many jobs may use at once.
#pragma once
#include "support/text.h"
#include <stdatomic.h>

typedef struct CacheRequest CacheRequest;
struct CacheRequest {
    const char *source, *target;
    const char *compiler; // its identity; NULL if there is none
    Text (*compile)(Context *cx, const CacheRequest *request);
    const void *data;
    const atomic_bool *cancelled;
};

typedef struct {
    const char *path;
    Text bytes;
} CacheEntry;

CacheEntry cache_fetch(Context *cx, const CacheRequest *request);
// Warns if kernels cannot be kept.
void cache_check(Context *cx);

#define COMPILING_NOTE "compiling the model; later runs take it from the cache"
bool cache_is_compiling(void); // in any thread of the process
