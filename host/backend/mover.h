// Brings chosen cells of chosen members from a device to the host, or back, in one copy.
#pragma once
#include "backend/device.h"

typedef struct {
    Device *device;
    Buffer members, packed;
    int width;
    bool by_cell; // values are packed as [cell][member], and not as [member][cell]
} Mover;

Mover mover_new(Device *device, int most_members, int width, bool by_cell);
static inline double *mover_values(const Mover *m) { return m->packed.host; }
// In both, the selection's list of members is the host's, and its list of cells is the device's.
double *mover_fetch(const Mover *m, Selection from, int count);
void mover_store(const Mover *m, Selection to, int count);
