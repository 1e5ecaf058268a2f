// Moving a member between vectors, which lets a CPU keep every lane busy. A GPU's members never move.
#pragma once
#include "base/lanes.h"

typedef struct {
    int to, from; // lanes
} Move;

#if LANES > 1
// The first `wide_bytes` are vectors of doubles or pointers, and the rest are vectors of the working precision.
RARE void move_lane(void *to, const void *from, Move move, long wide_bytes, long bytes) {
    char *target = to;
    const char *source = from;
    long at = 0;
    for (; at < (SINGLE ? wide_bytes : 0); at += sizeof(wide))
        __builtin_memcpy(target + at + move.to * sizeof(double), source + at + move.from * sizeof(double),
                         sizeof(double));
    PARTLY_UNROLLED for (; at < bytes; at += sizeof(real)) __builtin_memcpy(
        target + at + move.to * sizeof(scalar), source + at + move.from * sizeof(scalar), sizeof(scalar));
}

// For a struct that has its wide fields first, up to `first_narrow`. MOVE_UP_TO leaves out the fields from `end` on.
#define BYTES_BEFORE(pointer, field) ((const char *)&(pointer)->field - (const char *)(pointer))
#define MOVE_FIELDS(to, from, move, first_narrow)                                                                      \
    move_lane(to, from, move, BYTES_BEFORE(to, first_narrow), sizeof *(to))
#define MOVE_UP_TO(to, from, move, first_narrow, end)                                                                  \
    move_lane(to, from, move, BYTES_BEFORE(to, first_narrow), BYTES_BEFORE(to, end))
#endif
