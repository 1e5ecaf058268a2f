// `lagswarm fit`: particles go from the prior to the posterior, and are then run as an ordinary ensemble.
#pragma once
#include "run/run.h"

void fit_study(Context *cx, Study *study, const RunOptions *options, const char *output);
