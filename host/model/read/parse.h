// Expressions to graph nodes. The scope says what names mean.
#pragma once
#include "config/document.h"
#include "model/graph.h"
#include "support/shape.h"

// Where a token stands; turned into a Place only when a message needs it.
typedef struct {
    const Value *value;
    size_t offset;
} Spot;
static inline Place spot_place(Spot spot) { return value_place(spot.value, spot.offset); }

// A name as it is used: with any subscripts, each counted from zero, and any arguments.
typedef struct Call {
    const char *name;
    Spot spot;
    const struct Call *distribution; // the last argument of convolve, if it is one
    int count;
    const Expr *arguments;
    bool is_primed;
    int rank;
    Expr subscripts[MOST_SUBSCRIPTS];
} Call;

// What is known of the text in hand. Each is a list with the innermost first.
typedef struct Binding Binding; // an index that stands for a value
struct Binding {
    const char *name;
    Expr value; // from zero
    const Binding *outer;
};
typedef struct Guard Guard; // a condition under which alone it counts
struct Guard {
    Expr holds;
    const Guard *outer;
};

typedef struct Scope Scope;
struct Scope {
    Graph *graph;
    Expr (*name)(Scope *scope, const Call *use);
    // Tried before the built-in functions; returns NULL to leave the call to them. `last` is set if none fits.
    Expr (*call)(Scope *scope, const Call *call, bool last);
    // The next subscript of `use`. Tried first with only its text, and if that gives NULL, with its value too.
    Expr (*subscript)(Scope *scope, const Call *use, const char *text, Expr value, Spot spot);
    // A counter for a sum over the index of this name, or NULL if there is no such index.
    Expr (*counter)(Scope *scope, const char *name, Spot spot);
    // Whether a call of the first name may take a distribution of the second, and not only expressions.
    bool (*takes_distribution)(Scope *scope, const char *function, const char *name);
    const Binding *bindings;
    const Guard *guards;
    unsigned allowed; // the USES_ flags that a name may bring in
    int depth;
};

Expr parse_expression(Scope *scope, const Value *value);
Expr parse_condition(Scope *scope, const Value *value);
// If the value is one call of one of the functions named, parses it and returns that function's index; else -1.
int parse_whole_call(Scope *scope, const Value *value, const char *const *names, int count, Call *call);
