// A stable radix sort of indices by 64-bit keys.
#pragma once
#include <stdint.h>

typedef struct {
    uint64_t key;
    int index;
} Keyed;

// Returns whichever of the two arrays ends up sorted.
Keyed *sort_keyed(Keyed *items, Keyed *spare, int count);
// A key that orders as the number does.
uint64_t key_of_double(double value);
int compare_doubles(const void *a, const void *b);
