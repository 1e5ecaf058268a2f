// How noise moves a system. A *shock* is the part of a rate of change that is linear in the noise.
#pragma once
#include "model/lower/system.h"

// Within a step the noise is constant, which gives Stratonovich's solution. This makes it Itô's where that is asked.
void noise_correct_drift(System *system);

// A direction for `derive`, which then gives any expression's shock. It takes constraints that are tied together as
// unmoved.
Rewriter *shock_direction(const System *system);
// Of two shocks, in unit time.
Expr shock_covariance(Graph *g, Expr a, Expr b);
