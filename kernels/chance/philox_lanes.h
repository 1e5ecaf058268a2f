// The words of draw/philox.h, with a counter in each lane. Neither Random123 nor cuRAND takes a CPU's vectors.
#pragma once
#include "base/lanes.h"

// Only the low half of each counts.
typedef struct {
    word of[4];
} Words;

INLINE Words philox_lanes(unsigned long long seed, Words w) {
    unsigned long long key[2] = {seed, seed >> 32};
    EACH_FIXED (round, 10) {
        word first = low_product(w.of[0], 0xd2511f53U), second = low_product(w.of[2], 0xcd9e8d57U);
        w.of[0] = (second >> 32) ^ w.of[1] ^ key[0], w.of[1] = second;
        w.of[2] = (first >> 32) ^ w.of[3] ^ key[1], w.of[3] = first;
        key[0] += 0x9e3779b9U, key[1] += 0xbb67ae85U;
    }
    return w;
}
