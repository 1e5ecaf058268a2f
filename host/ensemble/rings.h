// The dense rings that have outgrown their place in the workspace. They share a budget, and a member that finds it
// spent waits for others to end.
#pragma once
#include "backend/device.h"

typedef struct Rings Rings;

// Sets the launch's standings and rooms.
Rings *rings_new(Device *device, Launch *launch, Sizes sizes, int most_tasks);
// Fills in the rooms for a call of `grow`. With `stalled`, no member can go on without one.
void rings_serve(Rings *rings, int tasks, bool stalled);
// After that call: frees the rings that members have left.
void rings_trim(Rings *rings);
void rings_clear(Rings *rings);
