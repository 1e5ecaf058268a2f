// The fitted path's step and legs for a member. Each function returns false if the member needs the general path.
#pragma once
#include "ensemble/attempt.h"

bool fitting_first(const Planner *planner, const double *lags, Attempt *attempt);
bool fitting_next(const Planner *planner, const Verdict *verdict, Attempt *attempt);
// Five significant bits: few enough values that members can share vectors.
double on_ladder(double count);
