// The kernel's own weights, on the plainest vectors, against the order conditions: Butcher's trees, and polynomials.
#include "unit.h"
#undef EACH

#include "step/adams.h"
#include "step/radau_weights.h"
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
        EACH (j, ADAMS_SLOPES + 1) k[j] = R(power * __builtin_pow(j + 1 - ADAMS_SLOPES, power - 1));
        double predicted = bashforth_sum(R(0), k)[0],
               corrected = predicted + MOULTON_NEWEST * (k[ADAMS_SLOPES] - extrapolated_slope(k))[0];
        // Slopes reach 1e7, so rounding leaves 1e-8; the first inexact power leaves hundreds.
        assert_int_equal(double_abs(predicted - 1) < 1e-7, power <= 7);
        assert_int_equal(double_abs(corrected - 1) < 1e-7, power <= 8);
        assert_near(corrected - predicted, MOULTON_NEWEST * seventh_difference(k + ADAMS_SLOPES)[0], 1e-7);
    }
}

// Collocation by a quartic is exact for t^power up to the fourth, and its quadrature up to the seventh.
static void radau_collocates_and_has_order_seven(void **state) {
    (void)state;
    double c[RADAU_STAGES][RADAU_STAGES + 1];
    EACH (j, RADAU_STAGES)
        EACH (power, RADAU_STAGES + 1) c[j][power] = __builtin_pow(RADAU_TIME[j], power);
    for (int power = 1; power <= RADAU_STAGES; power++) {
        EACH (i, RADAU_STAGES) {
            double slope = 0, term = 0;
            EACH (j, RADAU_STAGES) {
                slope += RADAU_SLOPE[i][j] * c[j][power];
                term += RADAU_TERM[i][j] * c[j][power];
            }
            assert_near(slope, power * c[i][power - 1], 1e-13);
            assert_near(term, i + 1 == power, 1e-12);
        }
    }
    EACH (j, RADAU_STAGES - 1) assert_near(35 * c[j][3] - 45 * c[j][2] + 15 * c[j][1], 1, 1e-13);
}

// In the basis of its parts, the matrix of slopes is a product with two complex numbers.
static void radau_parts_are_eigenvectors(void **state) {
    (void)state;
    EACH (row, RADAU_STAGES)
        EACH (column, RADAU_STAGES) {
            double changed = 0, unchanged = 0;
            EACH (i, RADAU_STAGES) {
                unchanged += RADAU_TO_PARTS[row][i] * RADAU_FROM_PARTS[i][column];
                EACH (j, RADAU_STAGES)
                    changed += RADAU_TO_PARTS[row][i] * RADAU_SLOPE[i][j] * RADAU_FROM_PARTS[j][column];
            }
            const double *pair = RADAU_EIGENVALUES + (row & 2);
            double expected = row == column ? pair[0] : row != (column ^ 1) ? 0 : row < column ? -pair[1] : pair[1];
            assert_near(unchanged, row == column, 1e-13);
            assert_near(changed, expected, 1e-12);
        }
}

int test_tableau(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(orders_are_five_and_four), cmocka_unit_test(stage_times_are_the_row_sums),
        cmocka_unit_test(adams_orders_are_seven_and_eight), cmocka_unit_test(radau_collocates_and_has_order_seven),
        cmocka_unit_test(radau_parts_are_eigenvectors)};
    return cmocka_run_group_tests_name("tableau", tests, NULL, NULL);
}
