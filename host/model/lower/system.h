// A model as the equations that are solved: age structure discretised, constraints ordered into blocks, and
// every delay pushed down onto the states.
#pragma once
#include "model/model.h"

typedef enum { SYSTEM_SIMULATION, SYSTEM_CLASSES, SYSTEM_ANALYSIS } SystemKind; // SYSTEM_CLASSES never takes bands

// Some states only serve the others. A flow's rate is an algebraic variable, whose past is then the flow's past slope.
// A tally's rate is a transition's.
typedef enum { STATE_PLAIN, STATE_TALLY, STATE_FILTER, STATE_FLOW } StateKind;

// The model's own states come first. Each record here and below may stand for a whole array.
typedef struct {
    Expr rate;      // NULL for an age integral
    Expr integrand; // of an age integral: a weight times a density
    Expr history;   // NULL for an integral whose past is unknown; of a flow, its rate
    Expr initial;   // for analysis, the first guess
    StateKind kind;
    int modes; // of a filter: how many serve one piece of one convolution
    bool tangent;
    int density;         // for analysis: whose node this is, or -1
    Expr share, profile; // for analysis: its weight in the density's total, and the shape of a better guess
} SystemState;

typedef struct {
    Expr residual, guess; // an array's elements are each found on their own
    Expr start;           // of a copy: its origin's latest values
    int first, count;     // its block
    int origin;           // the undelayed unknown that this is a copy of, or itself
    int variable;         // the model's algebraic variable
    bool guarded;         // the determinant of its block must keep its sign
} SystemUnknown;

typedef struct {
    Expr birth, loss, initial, tail, total;
} SystemDensity;

typedef struct {
    int state;
    Expr mortality; // a constant that it never falls below; NULL for the open band of the oldest
} SystemBand;

typedef struct {
    Expr margin;
    int forcing;
} SeriesLimit;

typedef struct {
    Expr time;
    Rewriter *rewriter;
} Shift;

typedef struct Convolution Convolution;
typedef struct System System;
struct System {
    const Model *model;
    Graph *graph;
    SystemKind kind;
    int spectral_nodes; // for analysis: in each band of ages
    LIST(SystemState) states;
    LIST(SystemUnknown) unknowns;
    Exprs determinants;            // of the constraints that are solved directly
    LIST(int) determined;          // the model's algebraic variable for each of those
    LIST(SystemDensity) densities; // with age classes only
    LIST(SystemBand) bands;        // with the band shortcut only
    Exprs band_weights;            // [integral][band]: constants for how much each integral rests on each band
    Exprs cuts, initial_cuts;
    Expr oldest;
    NamedList signals; // algebraic variables, densities' totals, then observed definitions
    Exprs events;
    Jumps jumps;
    DataSets data;
    LIST(SeriesLimit) limits;
    LIST(Requirement) requirements;
    bool tangent;

    // Used while building.
    Rewriter resolver, presenter;
    uint64_t recorded; // the model's algebraic variables that depend on their own past
    NodeMap flows;
    LIST(Convolution *) convolutions;
    Exprs earliest_reads; // of the histories that are convolved
    Expr (*convolve)(System *system, Expr model_convolution);
    LIST(Shift) shifts;
    Expr *solutions; // by the model's algebraic variables
    Expr (*integral)(System *system, Expr model_integral);
    void *age_scheme;
};

System *system_build(const Model *model, SystemKind kind, int spectral_nodes);

// Every element of a state, or of an algebraic variable that Newton's method finds.
static inline Expr whole_variable(Graph *g, Op op, int index, Expr like) {
    return array_like(g, like, graph_element(g, op, index, array_position(like), NULL, NULL));
}

// Of the element that `use` reads, or its slope, as a function of t.
Expr state_history(Graph *g, const SystemState *state, Expr use);

// For the parts of system_build.
void system_start_resolving(System *system);
Expr system_resolve(System *system, Expr model_expression);
// The same, but with the recorded variables left as they are, so that it can still be delayed.
Expr system_resolve_delayable(System *system, Expr model_expression);
void system_resolve_all_pasts(System *system);
void system_finish_resolving(System *system);
Expr system_shift(System *system, Expr e, Expr time);
Expr system_recorded_history(const System *system, int unknown);
Expr system_add_state(System *system, SystemState state);
uint64_t constraints_recorded(const Model *model);
void constraints_solve(System *system);
Expr system_before_start(System *system, Expr e, Place place);
Expr filters_declare(System *system, Expr model_convolution); // returns its value
void filters_complete(System *system);
void age_declare(System *system);
void age_complete(System *system);
Expr age_with_pool(Graph *g, const Density *density, Expr e); // level from max_age on
void tangent_add(System *system);
