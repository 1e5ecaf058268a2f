// Every sink of one scope, driven together. A tally is their states.
#pragma once
#include "output/sinks/sink.h"

// The table of sinks. Each is defined in a file of its own. Stored tallies go by these places, so a new one comes last.
#define SINKS(X)                                                                                                       \
    X(CENSUS)                                                                                                          \
    X(RESULTS)                                                                                                         \
    X(BANDS)                                                                                                           \
    X(CORRELATIONS)                                                                                                    \
    X(SOBOL)                                                                                                           \
    X(PAIRS)                                                                                                           \
    X(BIAS)                                                                                                            \
    X(PARAMETERS)                                                                                                      \
    X(LIKELIEST)

#define SINK_NUMBER(name) SINK_##name,
enum { SINKS(SINK_NUMBER) SINK_COUNT };

typedef struct {
    Values states[SINK_COUNT];
} Tally;

typedef struct {
    Scope scope;
    Figures figures;
    void *sinks[SINK_COUNT];
    StateShape shapes[SINK_COUNT];
    Tally gathered; // since the last batch that did not continue another
    bool is_gathering;
} Sinks;

// `scope` needs its context, its outline and `whole`, and the rest if batches are to be added.
Sinks *sinks_open(Scope scope);
void sinks_add(Sinks *sinks, const Batch *batch);
// A view of one pool of the latest batch, with the batches that it continued.
Tally sinks_take(Sinks *sinks, int pool);
void sinks_merge(Sinks *sinks, Tally *tally, const Tally *other);
void sinks_finish(Sinks *sinks, const Tally *tally, double *figures);
double sinks_bytes(const Sinks *sinks); // of the largest tally

static inline void tally_clear(Tally *tally) {
    EACH (i, SINK_COUNT) tally->states[i].count = 0;
}
void tally_pack(Context *cx, Values *packed, const Tally *tally);
// A view. With `sinks`, it must have their shapes.
Tally tally_unpack(Unpacker *u, const Sinks *sinks);
