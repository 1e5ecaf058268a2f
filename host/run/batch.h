// One worker's way from a range of members to a finished part.
#pragma once
#include "output/storage/part.h"
#include "run/study.h"

typedef struct Batcher Batcher;

Batcher *batcher_new(Context *cx, const Study *study, const Machine *machine, int worker);
int batcher_capacity(const Batcher *batcher);
// The part is valid until the next call.
const Part *batcher_run(Batcher *batcher, int64_t first, int count);
