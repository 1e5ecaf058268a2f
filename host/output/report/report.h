// The printed summary of an output.
#pragma once
#include "output/report/view.h"

void report_write(Report *r);
