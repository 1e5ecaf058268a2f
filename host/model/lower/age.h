// What the three treatments of age share. Bands and classes are for simulation; the spectral one is for analysis.
#pragma once
#include "model/lower/system.h"

// Adds the ages at which e jumps or has a corner. Returns true if e is constant in age between constant such ages.
bool age_find_cuts(Graph *g, Expr e, Exprs *cuts);
// The same for the knots of a lookup of the age itself.
void age_find_knots(Graph *g, Expr e, Exprs *cuts);
void age_sort(Graph *g, Exprs *ages);
// The integral of a function of age and parameters; `to` may be infinite.
Expr age_sum(Graph *g, Expr profile, Expr from, Expr to);
Expr at_age(Graph *g, Expr e, Expr age);
// The age at which the pool takes its rates: max_age, from above.
Expr pool_age(Graph *g, const Density *density);
// The cuts of a density's mortality and weights, within [0, max_age] and sorted. Returns as age_find_cuts does.
bool density_cuts(const System *system, int density, Exprs *cuts);
// Every integral in the model, observed or not, so that observing changes nothing.
Exprs model_integrals(const Model *model);

bool bands_declare(System *system); // false if the model does not reduce to bands
void bands_complete(System *system);
void classes_declare(System *system);
void classes_complete(System *system);
void spectral_declare(System *system);
void spectral_complete(System *system);
