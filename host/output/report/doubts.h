// The part of the summary that says how far to trust the rest: error estimates, failures and incomplete scans.
#pragma once
#include "output/report/view.h"

// One line on the worst error estimate.
void report_accuracy(Report *r);
// What to do about estimates that are too large, or NULL.
const char *accuracy_warning(Report *r);
// The first member that failed for each cause, and the first scan that ended early for each.
void report_failures(Report *r);
