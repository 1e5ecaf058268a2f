// Transitions as terms in the states' equations.
#pragma once
#include "model/model.h"

// Adds them to the equations, unless they are random. For analysis it also gives each state its `mean_field`.
void flows_add(Model *model, bool for_analysis);
// The model that analysis sees: no noise, and transitions as flows that have always run.
const Model *model_mean_field(const Model *model);
