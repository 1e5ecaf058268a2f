// A system's expressions in the forms that the kernel's functions evaluate.
#pragma once
#include "codegen/numbering.h"
#include "model/lower/system.h"

// A set of comparisons and floors. Each is held in a mode for a while, and its margins say when that ends.
typedef struct {
    Rewriter locker;
    int first_mode;
    Numbering modes; // what each should be
    Exprs margins;
} Conditions;

static inline int conditions_end(const Conditions *set) { return set->first_mode + set->modes.size; }

// A delayed term as a function of time: on the present state, and on the dense ring. Each may be an array.
typedef struct {
    Expr present, past;
    Expr site; // its number
} Channel;

typedef struct {
    const System *system;
    Graph *graph;
    Rewriter expander; // puts the history before the start
    Exprs past_times;  // at which anything reads a state
    LIST(Conditions *) sets;
    Conditions *switches; // the first set, the equations'
    Numbering sites;      // the equations' delayed times, those with constant lags first
    int constant_sites;
    Exprs lags;          // of those
    Exprs neutral_sites; // whose breakpoints come back no smoother
    bool reads_slopes;   // anything does
    Numbering delayed_terms;
    LIST(Channel) channels; // one for each of those
    Rewriter to_stage, to_sample, to_comparisons, to_long_started, to_channels, to_locked, to_unlocked;
    NodeMap purity;
} Lowering;

Lowering *lowering_new(const System *system);
// The set before must be complete, since modes are numbered through.
Conditions *lowering_add_set(Lowering *l);

Expr lower_held(Lowering *l, Expr e);                      // part of the equations
Expr lower_observed(Lowering *l, Conditions *set, Expr e); // an event or a signal, held in its own set
Expr lower_free(Lowering *l, Expr e);                      // with nothing held
// Call with every held expression, before any of the following.
void lowering_find_sites(Lowering *l, const Exprs *held);

// For a constraint or a flow's rate: any slope that it reads is neutral, even a flow's.
void lowering_find_echoes(Lowering *l, Expr held);
Expr for_stage(Lowering *l, Expr held); // a stage of an adaptive step
Expr for_grid(Lowering *l, Expr held);  // a point of the grid; adds to the channels
// A point of an accepted step: where `unlocked` says, in the held modes, or following its conditions.
Expr for_sample(Lowering *l, Expr e);
Expr for_held_sample(Lowering *l, Expr e);
Expr for_free_sample(Lowering *l, Expr e);
