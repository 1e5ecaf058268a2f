// A sink turns members into figures. It reduces a batch to a state of bounded size, merges two states, and finishes
// one. Threads, ranks, shards and checkpoints all pass on such states, and all use that one merge. Members may come in
// any order.
#pragma once
#include "backend/device.h"
#include "output/sinks/figure.h"
#include "support/values.h"

// The members that a sink is for: all of them, or one sweep point's at a time.
typedef struct {
    Context *cx;
    const Outline *outline;
    bool whole;
    bool published; // its figures go in the file. Those of all members do not, if figures are by sweep point.
    int64_t members;
    Figures *figures; // the sink adds its own

    // Only where batches are added.
    Device *device;
    int capacity, most_pools;
    const int *rows; // of each of the outline's columns in a batch's table, or -1
} Scope;

// The results of the members that the spot check ran again, on the host, as [member][column].
typedef struct {
    const double *coarse, *fine;
    const bool *is_sound;          // both runs have results
    int count, columns, first_row; // the last: where those columns start in the table
} Reruns;

typedef struct {
    // The series may be absent, and sinks may spoil them. A rejected member has lost its results and its series.
    Sheet table, series;
    Range members;
    Reruns reruns;
    double *bands;  // in place of the series, from format 1: the sketches, as [pool][cell]
    int pools;      // more than one are all whole
    bool continues; // in the same pool as the last batch, whose state has not been taken
} Batch;

// A state is empty, or a fixed part followed by records.
typedef struct {
    size_t fixed, record, most_records;
} StateShape;

typedef struct {
    void *(*open)(const Scope *scope, StateShape *shape); // NULL if this scope has no use for the sink
    void (*add)(void *sink, const Batch *batch);
    // The state of one pool of the latest batch. It is a view, good until the next call.
    Values (*take)(void *sink, int pool);
    void (*merge)(void *sink, Values *state, Values other);    // neither is empty
    void (*finish)(void *sink, Values state, double *figures); // which start as NaN, or as 0 if they are counts
    bool accumulates; // it merges batches that continue a pool itself, on the device
} Sink;

static inline Tiling tiling_of(int pools, int members, int length) {
    length = MAX(MIN(length, members), 1);
    return (Tiling){pools, members, (members + length - 1) / length, length};
}

// The most tiles of this length that a batch can have.
static inline size_t most_tiles(const Scope *scope, int length) {
    return (size_t)(scope->capacity / length + scope->most_pools);
}

// For a Selection of columns.
static inline const int *scope_cells(const Scope *scope, int first, int count) {
    return device_share(scope->device, scope->rows + first, sizeof(int) * (size_t)count);
}

// Takes the values out of `width` cells of each member that `require` has rejected.
static inline void scope_blank_rejected(const Scope *scope, const Batch *batch, Selection cells, int width) {
    Blanking blanking = {cells, width,
                         sheet_column(batch->table, scope->rows[outline_accepted_column(scope->outline)])};
    device_pass(scope->device, PASS_blank, &blanking, range_length(batch->members));
}
