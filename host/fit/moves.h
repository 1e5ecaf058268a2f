// Metropolis moves that leave the tempered posterior as it is, and go on until the particles have mixed.
#pragma once
#include "fit/mixture.h"
#include "fit/population.h"
#include "fit/target.h"

// `guides` has a mixture for each half to propose from.
void population_move(Context *scratch, Population *p, Target *target, const Mixture *guides);
// How much a particle may still be correlated with where it was, when the fit ends.
double final_memory(const Population *p);
