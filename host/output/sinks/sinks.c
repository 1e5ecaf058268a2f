#include "output/sinks/sinks.h"

#define DECLARE(name) extern const Sink name##_SINK;
#define ADDRESS(name) &name##_SINK,
SINKS(DECLARE)
static const Sink *const TABLE[] = {SINKS(ADDRESS)};

Sinks *sinks_open(Scope scope) {
    Sinks *s = NEW(scope.cx, Sinks, 1);
    const Outline *outline = scope.outline;
    scope.published = scope.whole != outline->by_sweep;
    scope.members = scope.whole ? outline->members : outline->per_point;
    scope.most_pools = (int)MAX(scope.capacity / scope.members, 1);
    scope.figures = &s->figures;
    s->scope = scope;
    EACH (i, SINK_COUNT) s->sinks[i] = TABLE[i]->open(&s->scope, &s->shapes[i]);
    return s;
}

static void merge_state(Sinks *s, int i, Values *state, Values other) {
    if (!state->count)
        values_append(s->scope.cx, state, other.at, other.count);
    else if (other.count)
        TABLE[i]->merge(s->sinks[i], state, other);
}

void sinks_add(Sinks *s, const Batch *batch) {
    if (!batch->continues) tally_clear(&s->gathered);
    s->is_gathering = batch->pools == 1;
    EACH (i, SINK_COUNT) {
        if (!s->sinks[i]) continue;
        TABLE[i]->add(s->sinks[i], batch);
        if (s->is_gathering && !TABLE[i]->accumulates)
            merge_state(s, i, &s->gathered.states[i], TABLE[i]->take(s->sinks[i], 0));
    }
}

Tally sinks_take(Sinks *s, int pool) {
    Tally tally = s->gathered;
    EACH (i, SINK_COUNT)
        if (s->sinks[i] && (TABLE[i]->accumulates || !s->is_gathering))
            tally.states[i] = TABLE[i]->take(s->sinks[i], pool);
    return tally;
}

void sinks_merge(Sinks *s, Tally *tally, const Tally *other) {
    EACH (i, SINK_COUNT)
        if (s->sinks[i]) merge_state(s, i, &tally->states[i], other->states[i]);
}

void sinks_finish(Sinks *s, const Tally *tally, double *figures) {
    EACH (k, s->figures.list.count) {
        const Figure *figure = &s->figures.list.at[k];
        for (size_t i = 0; i < figure->size; i++) figures[figure->offset + i] = figure->counts ? 0 : NAN;
    }
    EACH (i, SINK_COUNT)
        if (s->sinks[i] && tally->states[i].count) TABLE[i]->finish(s->sinks[i], tally->states[i], figures);
}

double sinks_bytes(const Sinks *s) {
    size_t values = 0;
    EACH (i, SINK_COUNT) values += s->shapes[i].fixed + s->shapes[i].record * s->shapes[i].most_records;
    return (double)(values * sizeof(double));
}

// Every tally has the first few states. Any later one that is not empty goes before those, behind minus its number, so
// a new sink leaves stored tallies readable.
enum { ALWAYS_STORED = SINK_PAIRS + 1 };

void tally_pack(Context *cx, Values *packed, const Tally *tally) {
    for (int i = ALWAYS_STORED; i < SINK_COUNT; i++) {
        if (!tally->states[i].count) continue;
        pack_whole(cx, packed, -i);
        pack_values(cx, packed, tally->states[i]);
    }
    EACH (i, ALWAYS_STORED) pack_values(cx, packed, tally->states[i]);
}

static bool has_shape(size_t count, StateShape shape) {
    return !count || count == shape.fixed ||
           (count > shape.fixed && shape.record && (count - shape.fixed) % shape.record == 0);
}

Tally tally_unpack(Unpacker *u, const Sinks *s) {
    Tally tally = {0};
    while (!u->failed && u->left.count && *u->left.at < 0) {
        int64_t later = -unpack_whole(u, 1 - SINK_COUNT, -ALWAYS_STORED);
        tally.states[later] = unpack_values(u);
    }
    EACH (i, ALWAYS_STORED) tally.states[i] = unpack_values(u);
    EACH (i, s ? SINK_COUNT : 0) u->failed = u->failed || !has_shape(tally.states[i].count, s->shapes[i]);
    return tally;
}
