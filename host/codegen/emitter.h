// The body of a kernel function while it is written: its lines, its blocks, and the names that are known in them.
// Names are numbers, so no text of the user's gets here.
#pragma once
#include "codegen/constants.h"
#include "codegen/lower.h"

// What all of a kernel's functions share.
typedef struct {
    Lowering *lowering;
    Constants constants;
    int *slot_of;         // by state: its first place among the tracked values
    int *guess_of;        // by algebraic variable: its first place among the guesses
    Numbering remembered; // the states that the dense history keeps, each whole
    Numbering lookups;    // the places that read it, each with a cursor
    Exprs fetched;        // the past values that a stage is handed, since its time alone says where they lie
    bool *is_enclosed;    // by state: whether some function reads its enclosure
    int temporaries;      // the most values that one function has in arrays of its own
    double longest_loop;  // in turns, with those around it
} Tables;

typedef struct {
    Expr node;
    const char *before; // its name outside the block, or NULL
} Naming;

typedef struct {
    Tables *tables;
    Text *text;
    Expr (*lower)(Lowering *l, Expr system_expression); // for the residuals and integrands that get pulled in
    bool in_stage;                                      // integrals are summed, not read from the dense output
    bool fetches_ahead;
    NodeMap names;
    LIST(Naming) namings; // in order, to undo those of a block
    Indices bound;        // by the loops that are open
    int variables, temporaries, depth;
    bool reads_history;
} Emitter;

static inline Graph *emitter_graph(const Emitter *e) { return e->tables->lowering->graph; }
static inline const char *emitter_position(Emitter *e, int first, Expr at) {
    return position_text(&e->tables->constants, first, at);
}

void emit_line(Emitter *e, const char *pattern, ...) PRINTF_LIKE(2);
// These return the new variable's name.
const char *emit_variable(Emitter *e, const char *type, const char *value);
const char *emit_temporary(Emitter *e, Type type, int size);

void name_as(Emitter *e, Expr node, const char *name); // until the block ends
const char *known_name(const Emitter *e, Expr node);   // or NULL

typedef struct {
    int namings, depth;
    Indices bound;
} Mark;
Mark block_mark(const Emitter *e);
void block_open(Emitter *e, const char *header);
void block_open_loop(Emitter *e, Expr index, bool is_innermost);
// Ends every block that was opened since the mark. The footer follows the last brace.
void block_close(Emitter *e, Mark mark, const char *footer);
