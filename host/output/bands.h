// Gathers the bands of one sweep point after another, and writes each when the next begins.
#pragma once
#include "output/outline.h"

enum { BAND_TIERS = 5 }; // the most bands held for each cell

typedef struct Bands Bands;

// NULL if the file has no bands.
Bands *bands_new(Dataset *d, const Outline *outline);
int bands_cells(const Bands *bands);
// `pieces` has a band of `points` for each cell. Pools must come in rising order.
void bands_add(Bands *bands, int64_t pool, const double *pieces, int points);
void bands_finish(Bands *bands);
// Takes a shard's finished pools as they are, and its first and last as pieces to merge.
void bands_add_shard(Bands *bands, Dataset *shard, Range members);

// A shard keeps the sketches of the pools at its two ends, which it may share with its neighbours.
extern const char BAND_STATE[];
double band_state_bytes(int64_t cells, int64_t pool_members);
void band_state_define(Dataset *d, int64_t cells, int64_t pool_members);
