// Adaptive integration over age, for initial densities.
#pragma once

enum { QUADRATURE_POINTS = 15 };
typedef const double *Integrand(void *data, const double *ages);

// `to` may be infinite. An integral that does not converge is infinite.
double quadrature(Integrand *integrand, void *data, double from, double to);
