#include "analysis/toolkit.h"

Toolkit *toolkit_new(Context *cx, const Equations *equations, const atomic_bool *cancelled) {
    Toolkit *t = NEW(cx, Toolkit, 1);
    *t = (Toolkit){.cx = cx,
                   .cancelled = cancelled,
                   .model = equations->system->model,
                   .n = equations->size,
                   .evaluator = equation_tapes_new(cx, equations)};
    t->solver = solver_new(cx, t->evaluator);
    t->characteristic = characteristic_new(cx, t->evaluator);
    t->spectrum = spectrum_new(cx, t->characteristic);
    t->x = NEW(cx, double, t->n);
    t->changes = NEW(cx, Complex, equations->shown.count);
    EACH (i, FORM_VECTORS) t->vectors[i] = NEW(cx, Complex, t->n);
    EACH (i, SCAN_POINTS) t->points[i] = (BranchPoint){.x = NEW(cx, double, t->n), .drift = NEW(cx, double, t->n)};
    return t;
}
