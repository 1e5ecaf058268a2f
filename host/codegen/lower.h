// A system's expressions in the forms that the kernel's functions evaluate.
#pragma once
#include "model/system.h"

// Switches in the equations are held on one side during a step, and their margins say when that ends.
typedef struct {
    Rewriter locker;
    int first_mode;
    Exprs conditions; // what each mode should be
    Exprs margins;
} Switches;

typedef struct {
    Expr term;         // as it is delayed
    Expr now, history; // the same term on the present state, and on the history
    int lag;
} Channel;

typedef struct {
    const System *system;
    Graph *graph;
    Rewriter expander; // puts the history before the start
    Switches switches, event_switches;
    Exprs sites; // delayed times: the equations' with constant lags, their others, then those only read from outside
    int constant_sites, active_sites;
    Exprs lags; // of the constant sites
    LIST(Channel) channels;
    Rewriter to_stage, to_sample, to_channels;
    NodeMap purity;
} Lowering;

Lowering *lowering_new(const System *system);
Expr lower_held(Lowering *l, Expr e);  // part of the equations
Expr lower_event(Lowering *l, Expr e); // an event's condition, with its own switches held
Expr lower_free(Lowering *l, Expr e);  // only observed
// Call with every held expression, before any of the following.
void lowering_find_sites(Lowering *l, const Exprs *held);
Expr for_stage(Lowering *l, Expr held);  // a stage of the general path
Expr for_fitted(Lowering *l, Expr held); // a stage of the fitted path; adds to the channels
Expr for_sample(Lowering *l, Expr e);    // a point of an accepted step
