// Joins the shards of one run. It needs no model.
#pragma once
#include "support/context.h"

typedef struct {
    lagswarm_progress_callback callback; // returns nonzero to cancel
    void *data;
} Progress;

// Returns how many members did not fail.
int64_t merge_shards(Context *cx, const char *const *paths, int count, const char *output, bool replace,
                     Progress progress);
