// The passes that line members up for the integrator. Members with like parameters take like steps, so they should
// share a vector or a warp. This is a counting sort along a Morton curve through a few of their values. No result
// depends on the order.
#pragma once
#include "base/portable.h"

enum { ORDER_AXES = 3, ORDER_BITS = 14, MOST_BUCKETS = 1 << ORDER_BITS };

typedef struct {
    const double *values;
    double least, scale; // map them to [0, 1)
    bool by_octaves;     // they span many, so their bits stand in for their logarithm
} Axis;

typedef struct {
    Axis axes[ORDER_AXES];
    int axis_count, bits;
    const double *broken; // the requirement that a member breaks, or -1. Such a member gets a verdict and no task.
    int *keys;
    int *counts; // by bucket: the first pass counts, and the second takes each bucket's next place from here
    Task *tasks;
    Verdict *verdicts;
    double start;
    char avoids_grid;
} Ordering;

PORTABLE double axis_measure(const Axis *axis, double value) {
    return axis->by_octaves ? (double)(int64_t)double_bits(value) : value;
}

PORTABLE void count_pass(const Ordering *o, int first, int end) {
    EACH_ITEM(member, first, end) {
        if (o->broken[member] >= 0) {
            Verdict invalid = {0, o->start, NAN, VERDICT_INVALID, CAUSE_PARAMETERS, -1};
            o->verdicts[member] = invalid;
            o->keys[member] = -1;
            continue;
        }
        int key = 0;
        EACH (a, o->axis_count) {
            const Axis *axis = &o->axes[a];
            double share = (axis_measure(axis, axis->values[member]) - axis->least) * axis->scale;
            int digits = (int)(lesser(greater(share, 0), 0.99999) * MOST_BUCKETS);
            for (int bit = o->bits - 1 - a, own = ORDER_BITS - 1; bit >= 0; bit -= o->axis_count, own--)
                key |= (digits >> own & 1) << bit;
        }
        o->keys[member] = key;
        counter_add(&o->counts[key], 1);
    }
}

PORTABLE void place_pass(const Ordering *o, int first, int end) {
    EACH_ITEM(member, first, end) {
        Task task = {member, 0, o->avoids_grid, 0};
        if (o->keys[member] >= 0) o->tasks[counter_add(&o->counts[o->keys[member]], 1)] = task;
    }
}
