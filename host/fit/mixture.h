// A mixture of Student's distributions that follows a cloud of weighted points. Several components take in separate
// peaks and curved ridges, and their tails are heavier than the cloud's.
#pragma once
#include "support/context.h"

enum { MOST_COMPONENTS = 16 };

typedef struct {
    double share, log_height;
    double *mean, *root; // the second is the lower Cholesky factor of the covariance, by rows
} Component;

typedef struct {
    int dimension, count;
    double freedom;
    Component components[MOST_COMPONENTS];
} Mixture;

typedef struct {
    const double **points;
    double *weights;
    int count;
} Cloud;

// Its memory is the context's.
Mixture mixture_fit(Context *cx, Cloud cloud, int dimension);
// Puts the point's offset, in the component's own coordinates, in `whitened`. Returns its squared length.
double component_whiten(const Component *c, int dimension, const double *point, double *whitened);
// Up to a constant. `parts` gets each component's part in it, up to a factor. `scratch` has room for a point.
double mixture_log_density(const Mixture *m, const double *point, double *parts, double *scratch);
