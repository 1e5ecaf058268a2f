// How a batch is cut for reducing. A pool is the members that share their figures: a sweep point's, or all. A batch is
// part of one pool, or some whole ones, and each pool's members are cut into tiles, so that a GPU has enough threads.
#pragma once
#include "base/portable.h"

typedef struct {
    int pools, members; // members: of each pool, within the batch
    int tiles, length;  // of each pool; the last tile may be shorter
} Tiling;

typedef struct {
    int first, length;
} Tile;

// Tiles are numbered as [tile][pool], so that every pool's first comes before the rest.
PORTABLE Tile tile_at(const Tiling *t, int index) {
    int before = index / t->pools * t->length;
    Tile tile = {index % t->pools * t->members + before, fewer(t->length, t->members - before)};
    return tile;
}
