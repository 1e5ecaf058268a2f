// What one thread needs to analyse one form of the equations.
#pragma once
#include "analysis/analysis.h"
#include "analysis/equilibrium.h"
#include "analysis/spectrum.h"

enum { NEWTON_ITERATIONS = 200, SCAN_POINTS = 4, FORM_VECTORS = 5 };

// A point of a branch of equilibria.
typedef struct {
    double parameter, *x, *drift, longest_lag;
    Root root;
    Complex root_slope;
} BranchPoint;

typedef struct {
    Context *cx;
    const atomic_bool *cancelled;
    const Model *model;
    int n;
    EquationTapes *evaluator;
    Solver *solver;
    Characteristic *characteristic;
    Spectrum *spectrum;
    BranchPoint points[SCAN_POINTS];
    double *x;
    Complex *vectors[FORM_VECTORS], *changes;
} Toolkit;

Toolkit *toolkit_new(Context *cx, const Equations *equations, const atomic_bool *cancelled);

// normal_form.c. Both need the null vectors that spectrum_rightmost has just left at this point.
Complex root_slope(Toolkit *t, const BranchPoint *point);
// Fills a switch's fields from FIELD_KIND on; they lie `stride` apart.
void hopf_describe(Toolkit *t, const BranchPoint *point, double *fields, int stride);

// scan.c. Follows the branch both ways from t->x, or from the guess; returns the analysis status.
int scan_branch(Toolkit *t, bool has_equilibrium, double *findings);
