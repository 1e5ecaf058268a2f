// Adaptive integration over age, for initial densities.
#pragma once
#include <stdbool.h>

enum { QUADRATURE_POINTS = 15 };
typedef struct {
    const double *(*values)(void *data, const double *ages);
    // Whether the span may hold a feature narrower than a panel's nodes would show, and higher than `negligible`.
    bool (*may_hide)(void *data, double from, double to, double negligible);
    void *data;
} Integrand;

// `to` may be infinite. An integral that does not converge is infinite.
double quadrature(const Integrand *integrand, double from, double to);
