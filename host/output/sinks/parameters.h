// The figures of each drawn parameter, before `require` and after it. Their names are a prefix and a statistic.
#pragma once

#define PARAMETERS_BEFORE "parameter_"
#define PARAMETERS_AFTER "accepted_parameter_"
enum { STATISTIC_MEAN, STATISTIC_STD, STATISTIC_LOW, STATISTIC_HIGH, STATISTICS };
static const char *const STATISTIC_NAMES[STATISTICS] = {"mean", "std", "low", "high"};
static const double PARAMETER_TAIL = 0.05; // beyond `low`, and beyond `high`
