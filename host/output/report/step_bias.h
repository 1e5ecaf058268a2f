// Under chance: whether the fixed step biases the ensemble by more than its Monte Carlo error.
#pragma once
#include "output/report/view.h"

// About the result that it biases most, or NULL.
const char *bias_warning(Report *r);
