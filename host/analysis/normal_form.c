// The cubic normal form at a Hopf point, z' = i w z + c1 z |z|^2, by projection on the null vectors
// (Kuznetsov's formulas, with the characteristic matrix in place of the Jacobian).
#include "analysis/toolkit.h"
#include <math.h>

static Complex projected(Toolkit *t, const BranchPoint *point, const Mode *modes, int count) {
    evaluate_form(t->evaluator, point->x, modes, count, t->vectors[0]);
    return inner_product(t->characteristic->left, t->vectors[0], t->n);
}

Complex root_slope(Toolkit *t, const BranchPoint *point) {
    EACH (i, t->n) t->vectors[1][i] = point->drift[i];
    return projected(t, point, (Mode[]){{t->characteristic->right, point->root.value, 0}, {t->vectors[1], 0, 1}}, 2);
}

// The second-order response to two modes.
static Mode response(Toolkit *t, const BranchPoint *point, Mode a, Mode b, Complex *vector) {
    evaluate_form(t->evaluator, point->x, (Mode[]){a, b}, 2, vector);
    characteristic_solve(t->characteristic, a.rate + b.rate, vector);
    return (Mode){vector, a.rate + b.rate, 0};
}

void hopf_describe(Toolkit *t, const BranchPoint *point, double *fields, int stride) {
    const Model *model = t->model;
    double frequency = cimag(point->root.value), length_squared = 0;
    Mode mode = {t->characteristic->right, I * frequency, 0}, conjugate = {t->vectors[2], -I * frequency, 0};
    EACH (i, t->n) t->vectors[2][i] = conj(mode.vector[i]);
    evaluate_shown(t->evaluator, point->x, NULL, &mode, t->changes);
    EACH (i, analysis_variables(model)) // the eigenvector has unit length over the states and the densities' totals
        if (i < model->states.count || i >= model->states.count + model->unknowns.count)
            length_squared += creal(t->changes[i] * conj(t->changes[i]));
    Mode doubled = response(t, point, mode, mode, t->vectors[3]),
         mean = response(t, point, mode, conjugate, t->vectors[4]);
    Complex c1 = projected(t, point, (Mode[]){mode, mode, conjugate}, 3) / 2;
    c1 += projected(t, point, (Mode[]){conjugate, doubled}, 2) / 2;
    c1 += projected(t, point, (Mode[]){mode, mean}, 2);
    c1 /= length_squared;
    bool decided = fabs(creal(c1)) > 1e-12 * cabs(c1);
    double radius_squared = decided ? -creal(point->root_slope) / creal(c1) : NAN; // per unit of the parameter
    const double values[FIELD_AMPLITUDE] = {[FIELD_KIND] = !decided        ? SWITCH_NONE
                                                           : creal(c1) < 0 ? SWITCH_SUPERCRITICAL
                                                                           : SWITCH_SUBCRITICAL,
                                            [FIELD_FREQUENCY] = frequency,
                                            [FIELD_L1] = creal(c1) / frequency,
                                            [FIELD_PERIOD_SLOPE] =
                                                -2 * M_PI / (frequency * frequency) *
                                                (cimag(point->root_slope) + cimag(c1) * radius_squared),
                                            [FIELD_C1_IMAG] = cimag(c1),
                                            [FIELD_ROOT_SLOPE_REAL] = creal(point->root_slope),
                                            [FIELD_ROOT_SLOPE_IMAG] = cimag(point->root_slope)};
    for (ptrdiff_t field = FIELD_KIND; field < FIELD_AMPLITUDE + analysis_variables(model); field++)
        fields[field * stride] = field < FIELD_AMPLITUDE ? values[field]
                                                         : 2 * cabs(t->changes[field - FIELD_AMPLITUDE]) *
                                                               sqrt(fabs(radius_squared) / length_squared);
}
