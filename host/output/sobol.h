// Sobol indices from the members of a Saltelli design, read back from the output in order, so that they are the
// same however the run was split.
#pragma once
#include "output/outline.h"

// Does nothing for another design, or for a shard.
void sobol_write(Dataset *d, const Outline *outline);
