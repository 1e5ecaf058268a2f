// Evaluating the equations for an adaptive step, with or without age classes.
#pragma once
#include "model/age.h"

// These are calls, since lookups make long code, and a step has six stages.
RARE void fetch_past(const Launch *launch, Model *m, const Point *point, Row past) {
    model_fetch(launch, m, point, past);
}
RARE void rates_by_call(const Launch *launch, Model *m, const Point *point, int with_terms, Rates *rates) {
    model_rates(launch, m, point, with_terms, rates);
}

// Age classes need to know the Runge–Kutta stage, since their masses take the same ones.
INLINE void evaluate(const Launch *launch, Model *m, const Point *point, int stage, int with_terms, Rates *rates) {
#if DENSITIES
    age_evaluate(launch, m, point, stage, rates);
#else
    if (RATES_READ_PAST || !stage)
        rates_by_call(launch, m, point, with_terms, rates);
    else
        model_rates(launch, m, point, with_terms, rates);
#endif
}
