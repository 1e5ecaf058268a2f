// A system about a constant solution, with its exact derivatives up to the third.
// The variables are the states, then the algebraic variables. Matrices are column-major.
#pragma once
#include "model/lower/system.h"
#include "model/tape.h"
#include <complex.h>

typedef double complex Complex;

// Something the equations read: a variable now, or at a lag, or a time derivative of it there.
typedef struct {
    Expr leaf;
    int variable, lag, order; // lag -1: now
} Argument;

enum { DERIVATIVES = 3 };

// Shared between threads.
typedef struct {
    const System *system;
    int size, states, lag_count;
    LIST(Argument) arguments; // those of order 0 first
    int plain_arguments;
    Exprs frozen_lags;
    Expr scanned;
    Exprs directions[DERIVATIVES]; // one for each argument, then one for the scanned parameter
    Exprs values;                  // the equations, then their terms' sizes, then the lags
    Exprs derivatives[DERIVATIVES];
    Exprs shown, shown_derivatives; // the model's states, then its algebraic variables and densities' totals
    Exprs guesses, profiles;        // profiles: each state's shape, then its share
} Equations;

const Equations *equations_build(const Model *model, int spectral_nodes);

typedef struct Probe Probe;

// One thread's means to evaluate them.
typedef struct {
    const Equations *equations;
    Probe *values, *derivatives[DERIVATIVES], *shown, *guesses, *profiles;
    double scanned;
    double *residual, *terms, *lags;
    double *matrices; // the Jacobian for now, then one for each lag
    double *by_parameter;
} EquationTapes;

EquationTapes *equation_tapes_new(Context *cx, const Equations *equations);
void evaluator_set_member(EquationTapes *e, const double *parameters);
void evaluate_guess(EquationTapes *e, double *x);
// Fills residual, terms and lags. Returns false if they are not finite.
bool evaluate_values(EquationTapes *e, const double *x);
// After evaluate_values at the same point: fills matrices and by_parameter.
bool evaluate_jacobians(EquationTapes *e, const double *x);

// The perturbation vector * exp(rate * t), with the scanned parameter moved by `parameter`.
typedef struct {
    const Complex *vector;
    Complex rate;
    double parameter;
} Mode;
// After evaluate_values: the derivative of order `count` (2 or 3) along the modes, at t = 0.
void evaluate_form(EquationTapes *e, const double *x, const Mode *modes, int count, Complex *result);
// The shown variables, and unless `along` is NULL their derivatives along it.
void evaluate_shown(EquationTapes *e, const double *x, double *values, const Mode *along, Complex *changes);
