// How much a member's results differ between two runs.
#pragma once
#include "model/model.h"

// The largest relative change in any summary or event time, and its result column. `stopped`: the run met a stop.
double largest_change(const Model *model, const double *coarse, const double *fine, bool stopped, bool with_observed,
                      int *column);
