// Feeds batches to the sinks, and puts what they make in a delivery.
#pragma once
#include "output/delivery.h"

typedef struct {
    const Outline *outline;
    Sinks *whole, *pool; // the second only if figures are by sweep point
    Range gathered;      // the members that have been added but not taken
    bool has_pool;
    const int *result_cells;
    Values figures;
} Collector;

// `rows` are as in a Scope.
Collector *collector_new(Device *device, const Outline *outline, const int *rows, int capacity);
// The batch needs its sheets and its members, which must be a range that outline_cut makes, and follow those that have
// not been taken. If they are whole sweep points, the delivery gets their figures.
void collector_add(Collector *collector, Batch batch, Delivery *delivery);
// True if what has been added ends a sweep point that came in parts, and so must be taken now.
bool collector_is_full(const Collector *collector);
void collector_take(Collector *collector, Delivery *delivery);
