// A sink takes an ensemble's results in the order of its members, and leaves something in the output file. A run feeds
// it batches, whichever threads, ranks or earlier checkpoints they come from, and a merge feeds it shards. Its state
// does not grow with the members.
#pragma once
#include "output/storage/part.h"

typedef struct {
    lagswarm_progress_callback callback; // returns nonzero to cancel
    void *data;
} Progress;

// The file being written. Its variables are defined, and those that are known beforehand are filled in.
typedef struct {
    Dataset *d;
    const Outline *outline;
    Progress progress; // for a long merge
    int64_t finished;  // members that did not fail
} Target;

typedef struct {
    void *(*open)(Target *target); // returns the state, or NULL if this output has no use for the sink
    // Any of these may be NULL.
    void (*add)(void *state, const Part *part);
    void (*merge)(void *state, Dataset *shard, Range members);
    void (*finish)(void *state);
} Sink;
