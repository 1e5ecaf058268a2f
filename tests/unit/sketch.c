#include "output/sinks/sketch.h"
#include "support/sort.h"
#include "unit.h"
#include <math.h>
#include <stdlib.h>

enum { SIZE = BAND_POINTS + SKETCH_POINTS, FAN_IN = 8, PIECE = 200 };

// Merges 8^depth pieces of the numbers from *next on, as the tiers do. Rising values are the hardest order.
static void gather(double *band, int depth, double *next, uint64_t *random) {
    double spare[SKETCH_POINTS];
    EACH (i, depth ? FAN_IN : 0) {
        double piece[SIZE] = {0};
        gather(piece, depth - 1, next, random);
        band_merge(band, SKETCH_POINTS, piece, SKETCH_POINTS, spare, random);
    }
    if (depth) return;
    band[BAND_COUNT] = PIECE;
    band[BAND_MEAN] = *next + (PIECE - 1) / 2.0;
    band[BAND_SQUARES] = PIECE * (PIECE * PIECE - 1.0) / 12;
    EACH (i, PIECE) band[BAND_POINTS + i] = (*next)++;
}

static void ranks_hold_through_many_merges(void **state) {
    (void)state;
    double band[SIZE] = {0}, count = 0;
    gather(band, 5, &count, &(uint64_t){3});
    assert_true(band[BAND_COUNT] == count);
    assert_near(band[BAND_MEAN] / count, (count - 1) / 2 / count, 1e-13);
    assert_near(band[BAND_SQUARES] / (count * (count * count - 1) / 12), 1, 1e-12);
    EACH (percent, 101)
        assert_near(band_quantile(band, SKETCH_POINTS, percent / 100.0) / count, percent / 100.0, 0.003);
}

static void selection_agrees_with_sorting(void **state) {
    (void)state;
    uint64_t random = 4;
    for (int count = 1; count < 200; count++) {
        double values[200], sorted[200];
        EACH (i, count) values[i] = sorted[i] = next_random(&random) % (count % 2 ? 5 : 1000);
        qsort(sorted, (size_t)count, sizeof(double), compare_doubles);
        assert_true(quantile_of(values, count, 0.5) == (sorted[(count - 1) / 2] + sorted[count / 2]) / 2);
        assert_true(quantile_of(values, count, 1) == sorted[count - 1]);
    }
}

int test_sketch(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(ranks_hold_through_many_merges),
                                       cmocka_unit_test(selection_agrees_with_sorting)};
    return cmocka_run_group_tests_name("sketch", tests, NULL, NULL);
}
