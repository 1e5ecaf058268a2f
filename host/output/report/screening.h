// The parts of the summary that hold members against data and requirements.
#pragma once
#include "output/report/view.h"

void report_likelihood(Report *r);
// With `is_split`, each requirement's probability is left to the comparison of scenarios.
void report_criteria(Report *r, bool is_split);
void report_parameters(Report *r); // before and after
