// Runs groups of members on a device to their end, in the order of calls that kernels/launch.h describes.
#pragma once
#include "ensemble/rings.h"

typedef struct {
    Device *device;
    Launch launch;
    int lanes, most_groups;
    Buffer tasks, groups; // the host has room for one launch's tasks, and the device for a batch's
    bool needs_review;    // as Needs.review, after a run

    Sizes sizes;
    Buffer needs;
    Rings *rings;
    size_t workspace_bytes;
} Launcher;

Launcher *launcher_new(Device *device, Launch settings);
// How many groups with this many age classes are worth preparing for one run.
int launcher_room(const Launcher *launcher, int classes);
// Runs the device's tasks from `first` on, with the classes that the host's groups have. Returns how many of the
// `count` there was room for.
int launcher_run(Launcher *launcher, int first, int count);
