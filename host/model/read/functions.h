// The built-in functions.
#pragma once
#include "model/read/parse.h"

// NULL if no built-in function has the call's name.
Expr function_apply(Graph *g, const Call *call);
// A user's name hides a function, except those that format 1 already had.
bool function_gives_way(const char *name);
// "; did you mean ...?" if this is another spelling of a function, and never for one that merely looks alike.
const char *function_hint(Context *cx, const char *name);
