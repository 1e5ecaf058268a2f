// A tape on a device, for a pass that takes a member as an item.
#pragma once
#include "backend/device.h"
#include "model/tape.h"

typedef LIST(Keeping) Keepings;

// An empty tape that is as wide as the device's passes need.
static inline Tape *shared_tape_new(Device *device, int capacity) {
    return tape_begin(device->cx, device->is_gpu ? 1 : MIN(capacity, PASS_BLOCK));
}
// Fills in `shared`, but for its parameter rows. Returns the most members that one call of the pass may take.
int tape_share(Device *device, const Tape *tape, int capacity, SharedTape *shared);
// Runs the pass, whose arguments hold `shared`, in as many calls as it takes.
void shared_tape_pass(Device *device, Pass pass, void *arguments, SharedTape *shared, int most, int members);
