#include "output/sinks/sinks.h"

// The table of sinks, in the order in which they are called. Each is defined in a file of its own.
#define SINKS(X)                                                                                                       \
    X(ROWS_SINK)                                                                                                       \
    X(BANDS_SINK)                                                                                                      \
    X(SOBOL_SINK)

#define DECLARE(sink) extern const Sink sink;
#define ADDRESS(sink) &(sink),
SINKS(DECLARE)
static const Sink *const TABLE[] = {SINKS(ADDRESS)};

struct Sinks {
    void *states[LENGTH(TABLE)];
};

Sinks *sinks_open(Target *target) {
    Sinks *s = NEW(target->d->cx, Sinks, 1);
    EACH (i, LENGTH(TABLE)) s->states[i] = TABLE[i]->open(target);
    return s;
}

void sinks_add(Sinks *s, const Part *part) {
    EACH (i, LENGTH(TABLE))
        if (s->states[i] && TABLE[i]->add) TABLE[i]->add(s->states[i], part);
}

void sinks_merge(Sinks *s, Dataset *shard, Range members) {
    EACH (i, LENGTH(TABLE))
        if (s->states[i] && TABLE[i]->merge) TABLE[i]->merge(s->states[i], shard, members);
}

void sinks_finish(Sinks *s) {
    EACH (i, LENGTH(TABLE))
        if (s->states[i] && TABLE[i]->finish) TABLE[i]->finish(s->states[i]);
}
