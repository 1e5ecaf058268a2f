// A fit's checkpoints. Each holds the population after a stage, and the two latest are kept.
#pragma once
#include "fit/population.h"
#include "run/run.h"

// Returns false if there is none to go on from.
bool stages_resume(const Destination *destination, const Study *study, const RunOptions *options, Population *p);
void stages_save(Context *scratch, const Destination *destination, const Study *study, const Population *p);
