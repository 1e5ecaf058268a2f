// The rightmost characteristic root. Chebyshev collocation of the delay interval gives candidates, with enough
// nodes for every frequency at which a root further right could lie; each is then polished on the true equation.
#pragma once
#include "analysis/characteristic.h"

typedef struct Spectrum Spectrum;

typedef struct {
    Complex value;      // its imaginary part is not negative
    double determinant; // of the constraints in the algebraic variables
    double bandwidth;   // no root further right has a higher frequency
} Root;

Spectrum *spectrum_new(Context *cx, Characteristic *characteristic);
// Uses the evaluator's Jacobians, and leaves the root's null vectors. Returns false if it cannot be sure.
bool spectrum_rightmost(Spectrum *spectrum, Root *root);
