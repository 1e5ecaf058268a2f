#include "support/sort.h"
#include "support/context.h"
#include <string.h>

Keyed *sort_keyed(Keyed *items, Keyed *spare, int count) {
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

// Moves the values under the pivot, or with `or_equal` those not over it, to the front. No branch depends on the data.
static int partition(double *values, int count, double pivot, bool or_equal) {
    int front = 0;
    EACH (i, count) {
        double value = values[i];
        values[i] = values[front];
        values[front] = value;
        front += or_equal ? value <= pivot : value < pivot;
    }
    return front;
}

static void place_rank(double *values, int count, int rank) {
    for (uint64_t state = 1; count > 1;) {
        state = state * 6364136223846793005U + 1442695040888963407U;
        double pivot = values[(state >> 33) % (uint64_t)count];
        int under = partition(values, count, pivot, false);
        if (rank < under) {
            count = under;
            continue;
        }
        int passed = under ? under : partition(values, count, pivot, true);
        if (rank < passed) return;
        values += passed;
        count -= passed;
        rank -= passed;
    }
}

double quantile_of(double *values, int count, double level) {
    double position = level * (count - 1);
    int below = (int)position;
    place_rank(values, count, below);
    double low = values[below], high = values[MIN(below + 1, count - 1)];
    for (int i = below + 1; i < count; i++) high = MIN(high, values[i]);
    return low + (position - below) * (high - low);
}

int compare_doubles(const void *a, const void *b) {
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}
