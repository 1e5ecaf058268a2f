// Tempered sequential Monte Carlo (Del Moral, Doucet and Jasra 2006). Each stage raises the temperature as far as
// leaves half of the effective sample size, resamples, and moves the particles.
#pragma once
#include "fit/population.h"
#include "fit/target.h"

static const double TOLERATED_LIKELIHOOD_ERROR = 0.05; // from the integration

// Fills the population with draws from the prior that can explain the data.
void tempering_start(Context *scratch, Population *p, Target *target);
// One stage. Where the integration's error shows in the likelihood, a stage makes the integration finer instead.
void tempering_advance(Context *scratch, Population *p, Target *target);
