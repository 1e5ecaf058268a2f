// xxHash, for cache keys, checksums and the names of random streams. Its values are stable across versions.
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef struct {
    char hex[33];
} Digest;

uint64_t hash_bytes(const void *bytes, size_t size, uint64_t seed);
Digest digest_of(const char *string);
