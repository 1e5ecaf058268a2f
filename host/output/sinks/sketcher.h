// The sketches of some cells (kernels/reduce/sketch.h): making them on a device, merging them, and reading them.
#pragma once
#include "output/sinks/sink.h"

typedef struct {
    const Scope *scope;
    int cells;
    size_t size;       // of one sketch
    bool keeps_failed; // members' values
    Ranks ranks;
    double *spare;
    uint64_t merges;

    Sketching sketching;
    Buffer sketches;
    int tile_length, pools;
    bool fetched;
} Sketcher;

// A point stands for at most 1/resolution of the members. Out to the most extreme level of quantile that the outline
// asks for beyond 0.05, it stands for at most 8/resolution of the members that lie further out.
Ranks ranks_for(Context *cx, const Outline *outline, int64_t members, int resolution);
Sketcher sketcher_new(const Scope *scope, int cells, int resolution);
void sketcher_add(Sketcher *s, Sheet values, const Batch *batch); // sorts the values

// For a sink whose state begins with its Sketcher.
Values sketcher_take(void *sketcher, int pool);
void sketcher_merge(void *sketcher, Values *state, Values other);

double sketch_quantile(const double *sketch, Ranks ranks, double level);
// One cell's figures. Its quantiles, if they are wanted, go `spacing` apart. Returns the count.
double sketcher_read(const Sketcher *s, Values state, int cell, double *mean, double *deviation, double *quantiles,
                     size_t spacing);
