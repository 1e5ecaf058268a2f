// The kernels' inlined exp, log and pow against the C library's long double ones, on the plainest vectors.
#include "unit.h"
#include <math.h>
#undef EACH

#include "base/lanes.h"

static double units_off(double got, long double exact) {
    return (double)(fabsl(got - exact) / ldexpl(1, ilogbl(exact) - 52));
}

static void exp_and_log_are_within_their_units_in_the_last_place(void **state) {
    (void)state;
    uint64_t seed = 3;
    EACH (k, 100000) {
        double share = next_random(&seed) / 1073741824.0 - 1, x = share * (k % 2 ? 707 : 2), y = exp(x);
        assert_true(units_off(real_exp(R(x))[0], expl(x)) <= 2.5);
        assert_true(units_off(real_log(R(y))[0], logl(y)) <= 2.5);
    }
    assert_true(real_exp(R(0))[0] == 1 && real_log(R(1))[0] == 0);
}

static void assert_like(double got, double expected) {
    assert_true(got == expected || (isnan(got) && isnan(expected)) || fabs(got / expected - 1) < 1e-12);
}

// The other lane holds an ordinary number, whose bits must not change.
static void special_values_are_the_librarys(void **state) {
    (void)state;
    const double values[] = {0,    -0.0,  1,      -1,     0.5,      -3,        709.7, 709.8,
                             -746, 1e300, -1e300, 1e-310, INFINITY, -INFINITY, NAN};
    EACH (i, LENGTH(values)) {
        real x = {values[i], 0.3};
        assert_like(real_exp(x)[0], exp(values[i]));
        assert_like(real_log(x)[0], log(values[i]));
        assert_true(real_exp(x)[1] == real_exp(R(0.3))[0] && real_log(x)[1] == real_log(R(0.3))[0]);
        for (int halves = -4; halves <= 4; halves++) {
            real y = R(halves / 2.0);
            assert_like(real_pow(x, y)[0], pow(values[i], y[0]));
            assert_true(real_pow(x, y)[1] == real_pow(R(0.3), y)[0]);
        }
    }
}

int test_functions(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(exp_and_log_are_within_their_units_in_the_last_place),
                                       cmocka_unit_test(special_values_are_the_librarys)};
    return cmocka_run_group_tests_name("functions", tests, NULL, NULL);
}
