// A stable radix sort of indices by 64-bit keys, and selection among doubles.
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
// The quantile with linear interpolation. Reorders the values, none of which may be NaN.
double quantile_of(double *values, int count, double level);
int compare_doubles(const void *a, const void *b);
