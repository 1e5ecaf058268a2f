// Philox4x32-10 (Salmon et al. 2011), as cuRAND lays out its streams: the key is the seed, the counter's upper half
// is the subsequence, and its lower half counts blocks of four words.
//
// The host takes it from Random123, and a GPU from cuRAND's header. Without that header a GPU has the rounds below.
#pragma once
#include "base/portable.h"

#if !ON_GPU
#include <Random123/philox.h>
#elif HAS_CURAND
#include <curand_philox4x32_x.h>
#endif

PORTABLE void philox_words(uint64_t seed, uint64_t stream, uint64_t block, uint32_t *words) {
    uint32_t key[] = {(uint32_t)seed, (uint32_t)(seed >> 32)};
    words[0] = (uint32_t)block, words[1] = (uint32_t)(block >> 32);
    words[2] = (uint32_t)stream, words[3] = (uint32_t)(stream >> 32);
#if !ON_GPU
    philox4x32_ctr_t counter = {{words[0], words[1], words[2], words[3]}};
    memcpy(words, philox4x32_R(10, counter, (philox4x32_key_t){{key[0], key[1]}}).v, sizeof counter.v);
#elif HAS_CURAND
    uint4 made = curand_Philox4x32_10(make_uint4(words[0], words[1], words[2], words[3]), make_uint2(key[0], key[1]));
    words[0] = made.x, words[1] = made.y, words[2] = made.z, words[3] = made.w;
#else
    FIXED_LOOP EACH (round, 10) {
        uint64_t first = (uint64_t)0xd2511f53U * words[0], second = (uint64_t)0xcd9e8d57U * words[2];
        words[0] = (uint32_t)(second >> 32) ^ words[1] ^ key[0], words[1] = (uint32_t)second;
        words[2] = (uint32_t)(first >> 32) ^ words[3] ^ key[1], words[3] = (uint32_t)first;
        key[0] += 0x9e3779b9U, key[1] += 0xbb67ae85U;
    }
#endif
}

// 52 bits of a block's first two words, centred in their cell, so never 0 or 1.
PORTABLE double philox_uniform(uint64_t seed, uint64_t stream, uint64_t block) {
    uint32_t words[4];
    philox_words(seed, stream, block, words);
    return ((double)(int64_t)((uint64_t)words[0] << 20 | words[1] >> 12) + 0.5) * 0x1p-52;
}
