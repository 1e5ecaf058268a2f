#include "support/hash.h"
#include <inttypes.h>
#include <stdio.h>
#include <string.h>
#ifndef __clang_analyzer__
#define XXH_INLINE_ALL
#endif
#include <xxhash.h>

uint64_t hash_bytes(const void *bytes, size_t size, uint64_t seed) { return XXH3_64bits_withSeed(bytes, size, seed); }

Digest digest_of(const char *string) {
    XXH128_hash_t hash = XXH3_128bits(string, strlen(string));
    Digest digest;
    snprintf(digest.hex, sizeof digest.hex, "%016" PRIx64 "%016" PRIx64, hash.high64, hash.low64);
    return digest;
}
