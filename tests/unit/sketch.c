#include "output/sinks/sketcher.h"
#include "support/sort.h"
#include "unit.h"
#include <stdlib.h>

enum { RESOLUTION = 1024, MOST_POINTS = 4096, FAN_IN = 8, PIECE = 200 };
typedef struct {
    double values[SKETCH_POINTS + MOST_POINTS];
} Sketch;

// Merges 8^depth pieces of the numbers from *next on, as the tiers do. Rising values are the hardest order.
static Sketch gather(Ranks ranks, int depth, double *next) {
    Sketch sketch = {0};
    double spare[MOST_POINTS];
    EACH (i, depth ? FAN_IN : 0) {
        Sketch piece = gather(ranks, depth - 1, next);
        sketch_merge(sketch.values, piece.values, ranks, spare, (uint64_t)*next + (uint64_t)depth);
    }
    if (depth) return sketch;
    EACH (i, PIECE) spare[i] = (*next)++;
    sketch_measure(sketch.values, spare, 1, PIECE);
    sketch_thin(sketch.values, ranks, spare, 1, PIECE, 0);
    return sketch;
}

// The expected values are those of the numbers 0 to count - 1.
static void ranks_hold_through_many_merges(void **state) {
    (void)state;
    Context cx = {0};
    Outline outline = {.quantiles = {&(double){1e-4}, 1, 1}};
    Ranks ranks = ranks_for(&cx, &outline, INT32_MAX, RESOLUTION);
    double count = 0;
    Sketch sketch = gather(ranks, 5, &count);
    assert_true(sketch.values[SKETCH_COUNT] == count);
    assert_near(sketch.values[SKETCH_MEAN] / count, (count - 1) / 2 / count, 1e-13);
    assert_near(sketch.values[SKETCH_DEVIATION] / sqrt((count * count - 1) / 12), 1, 1e-12);
    EACH (percent, 101)
        assert_near(sketch_quantile(sketch.values, ranks, percent / 100.0) / count, percent / 100.0, 0.003);
    EACH (k, 60) {
        double tail = 1e-4 * pow(1.1, k);
        assert_near(sketch_quantile(sketch.values, ranks, tail) / count / tail, 1, 0.05);
        assert_near((1 - sketch_quantile(sketch.values, ranks, 1 - tail) / count) / tail, 1, 0.05);
    }
    assert_true(sketch_quantile(sketch.values, ranks, 0) == 0 && sketch_quantile(sketch.values, ranks, 1) == count - 1);
    context_release(&cx, NULL);
}

static void the_network_sorts_every_length(void **state) {
    (void)state;
    enum { LONGEST = 1100, CELLS = 5 };
    Context cx = {0};
    Device *d = host_device(&cx);
    Sheet sheet = device_strips(d, CELLS, LONGEST);
    uint64_t random = 4;
    static double status[LONGEST], sorted[CELLS][LONGEST];
    for (int length = 1; length < LONGEST; length += 1 + length / 40) {
        EACH (cell, CELLS) {
            EACH (i, length)
                sorted[cell][i] = sheet_column(sheet, cell)[i * CPU_STRIP] = next_random(&random) % (cell ? 1000 : 5);
            qsort(sorted[cell], (size_t)length, sizeof(double), compare_doubles);
        }
        Sorting sorting = {sheet, tiling_of(1, length, length), status, .groups = LONGEST, .whole = true};
        device_pass(d, PASS_sort, &sorting, 2);
        EACH (cell, CELLS)
            EACH (i, length) assert_true(sheet_column(sheet, cell)[i * CPU_STRIP] == sorted[cell][i]);
    }
    context_release(&cx, NULL);
}

int test_sketch(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(ranks_hold_through_many_merges),
                                       cmocka_unit_test(the_network_sorts_every_length)};
    return cmocka_run_group_tests_name("sketch", tests, NULL, NULL);
}
