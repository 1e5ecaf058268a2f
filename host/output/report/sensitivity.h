// The part of the summary that names the parameters that matter most.
#pragma once
#include "output/report/view.h"

void report_sensitivity(Report *r);
