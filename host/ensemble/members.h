// The parameters of a run of members, and which of those members are valid.
#pragma once
#include "ensemble/designs.h"
#include "model/lower/system.h"
#include "model/tape.h"

enum { TAPE_WIDTH = 128 };

// Where uniforms come from, if not from the host's Philox.
typedef struct {
    void (*draw)(void *data, uint64_t seed, uint64_t stream, int64_t first, int count, double *uniforms);
    void *data;
} Drawer;

typedef struct {
    Context *cx;
    const System *system;
    int capacity, count;
    double *values; // [parameter][member]; a fixed one has its first TAPE_WIDTH places filled
    int *broken;    // [member]: the first requirement that it breaks, or -1
    Drawer drawer;

    int64_t *samples; // of each member
    double *uniforms, *drawn, *rows;
    Tape **tapes, *requirements;
    Directions *directions;
} Members;

Members *members_new(Context *cx, const System *system, int capacity);
void members_make(Members *members, int64_t first, int count);
static inline double *members_column(const Members *members, int parameter) {
    return members->values + (size_t)parameter * (size_t)members->capacity;
}
// Runs a tape of width TAPE_WIDTH on the members from `offset`, and returns how many that was.
int members_evaluate(const Members *members, Tape *tape, int offset);
void members_get(const Members *members, int member, double *parameters);
// Refuses the model if no member is valid.
void members_require_some(Context *cx, const System *system);
