// Longer dense rings for the members that outgrow their first, within a budget.
#pragma once
#include "backend/device.h"

typedef struct Rings Rings;

Rings *rings_new(Device *device);
// Serves the members whose verdicts ask for room, as far as the budget allows, and frees the rings of those that have
// ended. With `stalled`, nothing else can run, so one member is served whatever the budget.
void rings_grow(Rings *rings, bool stalled);
// Frees them all.
void rings_clear(Rings *rings);
