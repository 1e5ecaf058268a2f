// The portable functions against the C library's long double ones.
#include "draw/special.h"
#include "unit.h"

static double own_power(double x) { return own_pow(x, 17.3); }
static long double library_power(long double x) { return powl(x, 17.3); }

static void each_is_within_its_units_in_the_last_place(void **state) {
    (void)state;
    static const struct {
        double (*own)(double);
        long double (*library)(long double);
        double least, most, units; // of the argument's size
        bool either_sign;
    } functions[] = {{own_exp, expl, 1e-9, 700, 1, true},
                     {own_expm1, expm1l, 1e-9, 700, 3, true},
                     {own_log, logl, 1e-310, 1e300, 1, false},
                     {own_log, logl, 0.5, 2, 1, false},
                     {own_log10, log10l, 1e-9, 1e9, 1, false},
                     {own_log1p, log1pl, 1e-20, 0.99, 2, true},
                     {own_power, library_power, 1e-9, 1e9, 1, false},
                     {own_sin, sinl, 1e-9, 1e13, 1, true},
                     {own_cos, cosl, 1e-9, 1e13, 1, true},
                     {own_tan, tanl, 1e-9, 1e6, 3, true},
                     {own_atan, atanl, 1e-9, 1e9, 2, true},
                     {own_tanh, tanhl, 1e-9, 30, 3, true},
                     {own_erfc, erfcl, 1e-3, 26, 6, true},
                     {own_lgamma, lgammal, 2.5, 1e12, 1, false},
                     {own_lgamma, lgammal, 1e-9, 0.7, 1, false}};
    uint64_t random = 1;
    EACH (f, LENGTH(functions))
        EACH (k, 20000) {
            double share = next_random(&random) % 1000003 / 1000003.0,
                   x = exp(log(functions[f].least) * (1 - share) + log(functions[f].most) * share) *
                       (functions[f].either_sign && k % 2 ? -1 : 1);
            long double exact = functions[f].library(x);
            double units = (double)(fabsl(functions[f].own(x) - exact) / ldexpl(1, ilogbl(exact) - 52));
            if (!(units <= functions[f].units)) fail_msg("function %d at %.17g is off by %g units", f, x, units);
        }
}

static void simple_results_are_exact(void **state) {
    (void)state;
    double power = 1;
    EACH (n, 23) {
        assert_true(own_pow(10, n) == power && own_log10(power) == n);
        power *= 10;
    }
    EACH (n, 2000) assert_true(own_log2(ldexp(1, n - 1000)) == n - 1000);
    EACH (n, 300)
        assert_true(own_pow(n, 3) == n * n * n && own_pow(n * n, 0.5) == n &&
                    own_pow(-2, n) == ldexp(n % 2 ? -1 : 1, n));
    assert_true(own_exp(0) == 1 && own_log(1) == 0 && own_sin(0) == 0 && own_cos(0) == 1 && own_atan(1) == M_PI / 4);
}

static void special_values_are_the_librarys(void **state) {
    (void)state;
    const double values[] = {0, -0.0, 1, -1, 2, -3, 0.25, -0.5, 1e300, -1e300, INFINITY, -INFINITY, NAN};
    EACH (i, LENGTH(values)) {
        double x = values[i];
        EACH (j, LENGTH(values)) {
            double own = own_pow(x, values[j]), library = pow(x, values[j]);
            assert_true(own == library || (isnan(own) && isnan(library)) || fabs(own / library - 1) < 3e-16);
        }
        const double pairs[][2] = {{own_exp(x), exp(x)},  {own_log(x), log(x)},   {own_log10(x), log10(x)},
                                   {own_sin(x), sin(x)},  {own_atan(x), atan(x)}, {own_tanh(x), tanh(x)},
                                   {own_erfc(x), erfc(x)}};
        EACH (k, LENGTH(pairs))
            assert_true(pairs[k][0] == pairs[k][1] || (isnan(pairs[k][0]) && isnan(pairs[k][1])) ||
                        fabs(pairs[k][0] / pairs[k][1] - 1) < 1e-15);
    }
}

int test_elementary(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(each_is_within_its_units_in_the_last_place),
                                       cmocka_unit_test(simple_results_are_exact),
                                       cmocka_unit_test(special_values_are_the_librarys)};
    return cmocka_run_group_tests_name("elementary", tests, NULL, NULL);
}
