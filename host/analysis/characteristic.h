// The characteristic matrix of an equilibrium: root * M - A0 - the sum of Aj exp(-root * lag j), where M is 1 on
// the states and 0 on the algebraic variables.
#pragma once
#include "analysis/equations.h"
#include "support/lapack.h"

typedef struct {
    const EquationTapes *evaluator;
    const double *matrices; // the evaluator's, or a copy with the same roots
    int n;
    Complex *factors, *right, *left, *scratch; // right and left: the null vectors, with left^H * slope * right = 1
    lapack_int *pivots;
} Characteristic;

Characteristic *characteristic_new(Context *cx, const EquationTapes *evaluator);
// Replaces `vector` by the matrix's inverse at `rate` times it.
void characteristic_solve(Characteristic *c, Complex rate, Complex *vector);
// Newton's method on the true equation. Leaves the null vectors.
bool characteristic_polish(Characteristic *c, Complex *root);
void characteristic_null_vectors(Characteristic *c, Complex root);
Complex inner_product(const Complex *a, const Complex *b, int n); // a^H b
