// Arrays of doubles that grow, and a plain way to pack things into one and to read them out again.
#pragma once
#include "support/context.h"

typedef struct {
    double *at;
    size_t count, capacity; // a view of someone else's memory has no capacity
} Values;

static inline Values values_view(double *at, size_t count) { return (Values){at, count, 0}; }
// Keeps what it held. Returns the values.
double *values_resize(Context *cx, Values *values, size_t count);
void values_append(Context *cx, Values *values, const double *more, size_t count);

// Whole numbers must be under 2^53.
void pack_whole(Context *cx, Values *packed, int64_t number);
void pack_values(Context *cx, Values *packed, Values values);
void pack_text(Context *cx, Values *packed, const char *text);

// What cannot be read comes out as nothing, and marks the reader as failed.
typedef struct {
    Values left;
    bool failed;
} Unpacker;

int64_t unpack_whole(Unpacker *u, int64_t least, int64_t most);
Values unpack_values(Unpacker *u); // a view
void unpack_text(Unpacker *u, char *text, size_t room);
