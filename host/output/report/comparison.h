// The part of the printed summary that sets scenarios, or the points of a small sweep, side by side.
#pragma once
#include "output/report/view.h"

bool report_has_comparison(const Report *r);
void report_comparison(Report *r);
