// What others need to know of the bands' sink.
#pragma once
#include "output/sinks/sink.h"

enum { BAND_TIERS = 5 }; // the most bands held for each cell

// A shard keeps the sketches of the pools at its two ends, which it may share with its neighbours.
extern const char BAND_STATE[];
double band_state_bytes(int64_t cells, int64_t pool_members);
void band_state_define(Dataset *d, int64_t cells, int64_t pool_members);
