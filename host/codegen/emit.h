// Expressions as statements of a kernel function. Names are indices: no text of the user's gets here.
#pragma once
#include "codegen/lower.h"

typedef enum { AS_REAL, AS_WIDE, AS_MASK } Type;

// What all of a kernel's functions share.
typedef struct {
    Lowering *lowering;
    Exprs shared, varying; // constants, by whether they differ between members
    NodeMap constants;
    LIST(int) places;     // as Launch.places
    int *slot_of;         // by state: its place among the tracked values
    LIST(int) remembered; // the slots that the dense history keeps
    Exprs lookups;        // the places that read it, each with a cursor
    Exprs fetched;        // the past values that a stage is handed, since its time alone says where they lie
    int *is_enclosed;     // by slot: whether some function reads its enclosure
} Tables;

typedef struct {
    Tables *tables;
    Text *text;
    Expr (*lower)(Lowering *l, Expr system_expression); // for the residuals and integrands that get pulled in
    bool in_stage;                                      // integrals are summed, not read from the dense output
    bool fetches_ahead;
    NodeMap names;
    Exprs named; // in order, to forget those of a loop
    int temporaries, depth;
    bool reads_history;
} Emitter;

const char *emit_value(Emitter *e, Expr value, Type type);
void emit_line(Emitter *e, const char *pattern, ...) PRINTF_LIKE(2);
// Emits `target[i] = values[i]` for each.
void emit_array(Emitter *e, const char *target, const Exprs *values, Type type);
// Emits a loop over the age classes' list that stores each density's value in `losses`.
void emit_losses(Emitter *e, const Exprs *values);
// The name of the solved Newton block that starts at this unknown.
const char *emit_block(Emitter *e, int unknown);
