// Runs groups of members on a device to their end, in the order of calls that kernels/launch.h describes.
#pragma once
#include "backend/device.h"

typedef struct Launcher Launcher;

Launcher *launcher_new(Device *device);
// Runs as many of the device's first `groups` as fit in the workspace, and returns their number. It leaves their
// verdicts.
int launcher_run(Launcher *launcher, int groups);
// How many groups with this many age classes are worth preparing for one run.
int launcher_room(Launcher *launcher, int classes);
