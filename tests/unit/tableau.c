// The kernel's own weights, on the plainest vectors, against the order conditions: Butcher's trees, and polynomials.
#include "unit.h"
#undef EACH

#include "step/adams.h"
#include "step/tsitouras.h"

// A tree is a string of its subtrees in brackets. Returns its order; `density` gets its factorial.
static int weights_of(const char **tree, Slopes *product, double *density) {
    int order = 1;
    *density = 1;
    EACH (i, STAGES) product->k[i] = R(1);
    for (++*tree; **tree == '[';) {
        Slopes child;
        double child_density = 0;
        order += weights_of(tree, &child, &child_density);
        *density *= child_density;
        EACH (i, STAGES) product->k[i] *= weighted(STAGE_WEIGHT[i], &child, STAGES);
    }
    ++*tree;
    *density *= order;
    return order;
}

static void orders_are_five_and_four(void **state) {
    (void)state;
    static const char *const trees[] = {"[]",         "[[]]",       "[[][]]",     "[[[]]]",     "[[][][]]",
                                        "[[][[]]]",   "[[[][]]]",   "[[[[]]]]",   "[[][][][]]", "[[][][[]]]",
                                        "[[[]][[]]]", "[[][[][]]]", "[[][[[]]]]", "[[[][][]]]", "[[[][[]]]]",
                                        "[[[[][]]]]", "[[[[[]]]]]"};
    EACH (t, LENGTH(trees)) {
        Slopes s;
        double density = 0;
        int order = weights_of(&(const char *){trees[t]}, &s, &density);
        real step = weighted(STAGE_WEIGHT[LAST_STAGE], &s, STAGES);
        assert_near(step[0], 1 / density, 1e-13); // 16 digits of weights up to 13, through five products
        assert_true(order < 5 ? step_error(&s)[0] < 1e-14 : step_error(&s)[0] > 1e-6);
        Quartic dense = dense_output(R(0), step, &s);
        if (order < 5) assert_near(quartic_value(&dense, R(0.3))[0], __builtin_pow(0.3, order) / density, 1e-13);
    }
}

static void stage_times_are_the_row_sums(void **state) {
    (void)state;
    Slopes ones;
    EACH (i, STAGES) ones.k[i] = R(1);
    EACH (i, STAGES) assert_near(weighted(STAGE_WEIGHT[i], &ones, STAGES)[0], STAGE_TIME[i], 1e-14);
}

// One step from 0 to 1 of y = t^power. A method of order p is exact up to the power p, and no further.
static void adams_orders_are_seven_and_eight(void **state) {
    (void)state;
    for (int power = 1; power <= 9; power++) {
        real k[ADAMS_SLOPES + 1];
        double predicted = 0, corrected = MOULTON_NEWEST * power;
        EACH (j, ADAMS_SLOPES + 1) k[j] = R(power * __builtin_pow(j + 1 - ADAMS_SLOPES, power - 1));
        EACH (j, ADAMS_SLOPES) {
            predicted += BASHFORTH[j] * k[j][0];
            corrected += MOULTON[j] * k[j][0];
        }
        // Slopes reach 1e7, so rounding leaves 1e-8; the first inexact power leaves hundreds.
        assert_int_equal(double_abs(predicted - 1) < 1e-7, power <= 7);
        assert_int_equal(double_abs(corrected - 1) < 1e-7, power <= 8);
        assert_near(corrected - predicted, MOULTON_NEWEST * seventh_difference(k + ADAMS_SLOPES)[0], 1e-7);
    }
}

int test_tableau(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(orders_are_five_and_four),
                                       cmocka_unit_test(stage_times_are_the_row_sums),
                                       cmocka_unit_test(adams_orders_are_seven_and_eight)};
    return cmocka_run_group_tests_name("tableau", tests, NULL, NULL);
}
