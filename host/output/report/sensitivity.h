// The part of the summary that names the parameters that matter most.
#pragma once
#include "output/report/column.h"

void report_sensitivity(Report *r);
