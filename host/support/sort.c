#include "support/sort.h"
#include "support/context.h"
#include <string.h>

enum { FEW_ITEMS = 48 }; // for which insertion is quicker than counting digits

static Keyed *sort_few(Keyed *items, int count) {
    for (int i = 1, j; i < count; i++) {
        Keyed item = items[i];
        for (j = i; j && items[j - 1].key > item.key; j--) items[j] = items[j - 1];
        items[j] = item;
    }
    return items;
}

Keyed *sort_keyed(Keyed *items, Keyed *spare, int count) {
    if (count <= FEW_ITEMS) return sort_few(items, count);
    uint64_t differing = 0;
    EACH (i, count) differing |= items[i].key ^ items[0].key;
    while (differing) {
        int shift = __builtin_ctzll(differing), starts[257] = {0};
        EACH (i, count) starts[(items[i].key >> shift & 255) + 1]++;
        EACH (digit, 256) starts[digit + 1] += starts[digit];
        EACH (i, count) spare[starts[items[i].key >> shift & 255]++] = items[i];
        Keyed *sorted = spare;
        spare = items;
        items = sorted;
        differing &= ~((uint64_t)255 << shift);
    }
    return items;
}

uint64_t key_of_double(double value) {
    uint64_t bits;
    value += 0.0; // joins the two zeros
    memcpy(&bits, &value, sizeof bits);
    return bits >> 63 ? ~bits : bits | (uint64_t)1 << 63;
}

int compare_doubles(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}
