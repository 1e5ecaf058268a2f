// What an output file says about itself: enough to summarise or merge it without its model.
#pragma once
#include "output/storage/dataset.h"

typedef struct {
    int64_t index, count; // count 0: the whole ensemble
} Shard;

typedef struct {
    int64_t first, end;
} Range;

typedef struct {
    const char *fingerprint, *design, *scanned;
    int64_t members, per_point;
    Shard shard;
    Strings shown, factors, sweeps, sweep_sizes, events, summaries;
    bool by_sweep; // bands and indices are for each sweep point
} Outline;

void outline_write(Dataset *d, const Outline *outline);
Outline outline_read(Dataset *d);
Range shard_range(Shard shard, int64_t members);
// The members that share bands and indices.
static inline int64_t outline_pool(const Outline *outline) {
    return outline->by_sweep ? outline->per_point : outline->members;
}
