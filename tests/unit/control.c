// Step planning, on the plainest vectors. The expected values follow from the rules in kernels/step/control.h.
#include "unit.h"
#undef EACH

#include "step/control.h"

static double random_between(uint64_t *state, double low, double high) {
    return low * __builtin_pow(high / low, next_random(state) / 2147483648.0);
}

static void an_adaptive_step_follows_the_fifth_root(void **state) {
    (void)state;
    for (int decade = -3; decade <= 2; decade++) {
        double error = __builtin_pow(10, decade), wanted = SAFETY * __builtin_pow(error, -0.2);
        wanted = wanted > 1 ? (1 + wanted) / 2 : wanted;
        assert_near(adaptive_factor(R(error))[0] / wanted, 1, 0.07);
    }
    assert_true(adaptive_factor(R(0))[0] == LARGEST_FACTOR);
    assert_true(adaptive_factor(R(1e30))[0] == LEAST_FACTOR);
    assert_true(adaptive_factor(R(1.0001))[0] < 1); // or a rejected step would be tried again as it is
}

static void the_grid_keeps_its_step_within_a_band(void **state) {
    (void)state;
    assert_true(grid_factor(R(0.5), R(0.5))[0] == 1 && grid_factor(R(2), R(2))[0] == 1);
    assert_near(grid_factor(R(10), R(10))[0], __builtin_pow(10, -0.125), 1e-15);
    assert_near(grid_factor(R(0.2), R(0.2))[0], __builtin_pow(0.2, -0.125), 1e-15);
    assert_true(grid_factor(R(1e-9), R(1))[0] == 1); // a recent error holds growth back
    assert_true(grid_factor(R(0), R(0))[0] == GRID_LARGEST_FACTOR);
}

static void a_block_that_is_redone_is_shorter(void **state) {
    (void)state;
    const double errors[] = {GRID_REDO_ERROR * 1.0001, 1e3, UNBOUNDED, NOT_A_NUMBER};
    EACH (i, LENGTH(errors)) {
        double factor = grid_factor(R(errors[i]), R(0))[0];
        assert_false(any(grid_accepts(R(errors[i]))));
        assert_true(factor >= GRID_LEAST_FACTOR && factor * LANDING_STRETCH < 1);
    }
}

static void an_error_counts_for_as_long_as_a_lag_reads_it(void **state) {
    (void)state;
    for (int blocks = 1; blocks <= 12; blocks++) {
        real recent = R(1);
        EACH (block, blocks) recent = grid_recent_error(recent, R(0), R(blocks));
        assert_true(recent[0] > 0.85 && recent[0] < 1);
    }
}

// From any step and distance, and whatever changes of step come on the way.
static void blocks_land_on_the_end_without_a_sliver(void **state) {
    (void)state;
    uint64_t seed = 5;
    EACH (run, 500) {
        double length = random_between(&seed, 0.01, 10), remaining = length * random_between(&seed, 3, 300);
        while (remaining > 0) {
            double wanted = length * (next_random(&seed) % 8 ? 1 : random_between(&seed, 0.8, 1.3));
            length = grid_block_length(W(length), W(wanted), W(remaining))[0];
            assert_true(length <= wanted * LANDING_STRETCH * (1 + 1e-12) && length <= remaining);
            assert_true(length > 0.5 * wanted);
            remaining -= length;
        }
        assert_true(remaining == 0);
    }
}

static void the_largest_step_causes_no_change_upon_change(void **state) {
    (void)state;
    assert_true(grid_wanted_step(W(0.95), R(1.3), W(1))[0] == 0.95);
    assert_true(grid_wanted_step(W(0.8), R(1.3), W(1))[0] == 1);
    assert_true(grid_wanted_step(W(5), R(1), W(1))[0] == 1);
    assert_true(grid_wanted_step(W(0.95), R(0.5), W(1))[0] == 0.475);
}

int test_control(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(an_adaptive_step_follows_the_fifth_root),
                                       cmocka_unit_test(the_grid_keeps_its_step_within_a_band),
                                       cmocka_unit_test(a_block_that_is_redone_is_shorter),
                                       cmocka_unit_test(an_error_counts_for_as_long_as_a_lag_reads_it),
                                       cmocka_unit_test(blocks_land_on_the_end_without_a_sliver),
                                       cmocka_unit_test(the_largest_step_causes_no_change_upon_change)};
    return cmocka_run_group_tests_name("control", tests, NULL, NULL);
}
