// The kernel's own weights, on the plainest vectors, against the order conditions: Butcher's trees, and polynomials.
#include "unit.h"
#undef EACH

#define SINGLE 0
#define VECTOR_BYTES 16
#define VECTOR_LIBRARY 0
#define SMALL_MODEL 1
#define STATES 1
#define INTEGRALS 0
#define TANGENT 0
// clang-format off
#include "launch.h"
#include "prelude_cpu.h"
#include "prelude_cpu_math.h"
#include "common.h"
#include "tableau.h"
#include "adams.h"
// clang-format on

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
static void adams_orders_are_as_named(void **state) {
    (void)state;
    for (int order = 7; order <= 8; order++)
        for (int power = 1; power <= order + 1; power++) {
            real k[STAGES + 1];
            EACH (j, STAGES + 1) k[j] = R(power * __builtin_pow(j - LAST_STAGE, power - 1));
            Prediction p = adams_predict(order, R(0), k);
            real difference = k[STAGES] - p.slope;
            // Slopes reach 1e7, so rounding leaves 1e-8; the first inexact power leaves hundreds.
            assert_int_equal(double_abs(p.value[0] - 1) < 1e-7, power < order);
            assert_int_equal(double_abs(difference[0]) < 1e-7, power < order);
            assert_int_equal(double_abs(adams_correct(order, p, difference)[0] - 1) < 1e-7, power <= order);
            if (power > 4) continue;
            Slopes latest;
            EACH (j, STAGES) latest.k[j] = k[j + 1];
            assert_near(weighted(ADAMS_BUMP_WEIGHT, &latest, STAGES)[0], power == 4, 1e-12);
        }
}

int test_tableau(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(orders_are_five_and_four),
                                       cmocka_unit_test(stage_times_are_the_row_sums),
                                       cmocka_unit_test(adams_orders_are_as_named)};
    return cmocka_run_group_tests_name("tableau", tests, NULL, NULL);
}
