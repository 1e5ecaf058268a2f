// Expressions to graph nodes. The scope says what names mean.
#pragma once
#include "config/document.h"
#include "model/graph.h"

// Where a token stands; turned into a Place only when a message needs it.
typedef struct {
    const Value *value;
    size_t offset;
} Spot;
static inline Place spot_place(Spot spot) { return value_place(spot.value, spot.offset); }

typedef struct {
    const char *name;
    Spot spot;
    int count;
    const Expr *arguments;
} Call;

typedef struct Scope Scope;
struct Scope {
    Graph *graph;
    Expr (*name)(Scope *scope, const char *name, Spot spot);
    // Tried before the built-in functions; returns NULL to leave the call to them. `last` is set if none fits.
    Expr (*call)(Scope *scope, const Call *call, bool last);
    unsigned allowed; // the USES_ flags that a name may bring in
    int depth;
};

Expr parse_expression(Scope *scope, const Value *value);
Expr parse_condition(Scope *scope, const Value *value);
// If the value is one call of one of the functions named, parses it and returns that function's index; else -1.
int parse_whole_call(Scope *scope, const Value *value, const char *const *names, int count, Call *call);
