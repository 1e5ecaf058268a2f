// How stiff a step is, from two evaluations at its end (Hairer's estimate). Each state is weighed by its own size.
#pragma once
#include "base/lanes.h"

typedef struct {
    real slopes, values; // the differences between the two evaluations
    real speed, turn;    // the slopes at the step's end, and their change over the step
} Probe;

#define EMPTY_PROBE                                                                                                    \
    { R(0), R(TINIEST), R(TINIEST), R(0) }

// Slopes are rates times the step.
INLINE void probe_add(Probe *p, real value, real slope, real other_value, real other_slope, real first_slope) {
    real weight = R(1) / (magnitude(value) + magnitude(slope) + R(TINIEST));
    p->slopes = fused(magnitude(slope - other_slope), weight, p->slopes);
    p->values = fused(magnitude(value - other_value), weight, p->values);
    p->speed = fused(magnitude(slope), weight, p->speed);
    p->turn = fused(magnitude(slope - first_slope), weight, p->turn);
}

// The step times the fastest rate at which neighbouring solutions part or meet.
INLINE real probe_stiffness(const Probe *p) { return p->slopes / p->values; }

// Whether that rate is this many times the one at which the solution itself changes.
INLINE mask probe_outpaces(const Probe *p, double times) {
    return p->slopes * p->speed > R(times) * p->turn * p->values;
}
