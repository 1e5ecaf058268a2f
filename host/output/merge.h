// Joins the shards of one run. It needs only the shards, not the model or its tables.
#pragma once
#include "output/sinks/sink.h"

// Returns how many members did not fail.
int64_t merge_shards(Context *cx, const char *const *paths, int count, const char *output, bool replace,
                     Progress progress);
