// Constant solutions, by a damped Newton method.
#pragma once
#include "analysis/equations.h"

typedef struct Solver Solver;

Solver *solver_new(Context *cx, EquationTapes *evaluator);
// Moves x to an equilibrium and leaves the evaluator's values and Jacobians there, or returns false.
bool equilibrium_find(Solver *solver, double *x, int most_iterations);
// After equilibrium_find: how the equilibrium moves with the scanned parameter.
void equilibrium_drift(Solver *solver, double *drift);
// After equilibrium_find: true if the Jacobian is singular, as where equilibria form a line.
bool equilibrium_is_degenerate(Solver *solver);
