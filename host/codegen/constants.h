// Where a kernel finds the values that the host works out: a constant of its own, a table that all members share, or
// an array of each member's.
#pragma once
#include "codegen/forms.h"
#include "codegen/numbering.h"
#include "model/model.h"

typedef struct {
    const Model *model;
    Exprs shared, varying; // by whether they differ between members
    LIST(int) places;      // of each: its index in `varying`, or the complement of that in `shared`
    Numbering arrays;      // that differ between members
    bool is_closed;        // then arithmetic that would add to a member's values is left to the kernel
    NodeMap numbers, tables, storage;
} Constants;

// False unless it is a constant. One with indices may be too large to store, and is then computed like any other value.
bool constant_is_stored(Constants *constants, Expr e);
const char *constant_text(Constants *constants, Expr stored, Type type);
// As an int: `first`, plus the position if there is one.
const char *position_text(Constants *constants, int first, Expr at);
const char *index_name(Context *cx, Expr index);
