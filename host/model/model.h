// A model and the study to run on it, checked, with every name resolved.
#pragma once
#include "config/document.h"
#include "draw/designs.h"
#include "draw/distributions.h"
#include "model/arrays.h"
#include "support/shape.h"

typedef enum { PARAMETER_COMPUTED, PARAMETER_DRAWN, PARAMETER_SWEPT, PARAMETER_TABLE, PARAMETER_GIVEN } ParameterKind;
extern const char *const DESIGN_NAMES[DESIGN_SALTELLI + 1];

// A name with subscripts has a shape, and its expressions are arrays. Where an array has been written out, each of its
// elements has a record of its own, with plain expressions and its position.
typedef struct {
    const char *name;
    Place place;
    Expr expr;
    Shape shape;
    int position;
} Named;
typedef LIST(Named) NamedList;

typedef struct Parameter Parameter;
struct Parameter {
    const char *name;
    Place place;
    ParameterKind kind;
    bool varies;
    double fixed;      // the value, unless it varies
    Expr arguments[4]; // the distribution's, or the value's expression first
    Distribution distribution;
    Exprs choices;        // if there are any, the draw only picks one of them
    int factor;           // its place among the drawn parameters, or its column in the table or the caller's rows
    const Parameter *own; // of a given one: as the file has it, which serves until the caller's rows come
    Sweep sweep;
    const Parameter **overrides; // by scenario, and NULL where it has none; a computed one has them in its expression
    Shape shape;                 // an array that varies is written out, and all of its elements count as varying
    int position;
};
// The start time, and a history that is a plain number, are parameters with no name, so that kernels don't depend on
// them.
enum { START_PARAMETER = 0, SCENARIO_PARAMETER }; // the second is a sweep, and is there only with scenarios

typedef struct {
    const char *name;
    Place place;
    Expr equation; // a state's derivative, or an algebraic variable's residual
    Expr history, initial;
    Expr guess;       // from analysis.equilibrium, or NULL
    Expr mean_field;  // with noise or transitions: the equation that analysis takes
    bool is_count;    // only random transitions and jumps change it
    bool is_hidden;   // it is not the file's, and is in no output
    bool has_history; // the file gives one for every element
    Shape shape;
    int position;
} Variable;
typedef LIST(Variable) Variables;

typedef struct {
    const char *name;
    Place place;
    Expr mortality, birth, initial, max_age, guess;
    bool plain_scheme;
    Shape shape; // an array is written out
    int position;
} Density;

// A series as `rows` records of SERIES_RECORD values. The elements of an array of them follow each other.
typedef struct {
    const char *name, *file;
    Place place;
    int rows, offset;   // in Graph.tables
    double first, last; // the times that it may be asked for, which may be infinite
    bool repeats;       // then the last row begins the next period
} Forcing;

// One key under a jump's `set`. For a state, both expressions are arrays over the indices that the key leaves open.
typedef struct {
    int target; // a state, or a density
    Expr value;
    Expr position;      // in a state, or -1 where another key holds
    Expr added, pooled; // a density's `value` is what it keeps. It gains these, up to max_age and in all beyond.
} Assignment;
typedef LIST(Assignment) Assignments;

// A jump with subscripts is one for each element, and the indices of `at` are free in all of its expressions.
typedef struct {
    const char *name;
    Place place;
    Shape shape;
    Expr at;
    Expr condition; // NULL if it is scheduled
    Expr time;      // of its next turn, which is infinite after the last; or if it is triggered now
    bool at_start, keeps_values;
    Assignments states, densities;
} Jump;
typedef LIST(Jump) Jumps;

typedef struct {
    const char *name;
    Place place;
    Shape shape;
    int first; // among the elements of all
    bool is_ito;
} Noise;

// One key under a transition's `change`, or if it is late, under `then`.
typedef struct {
    int state, entry; // the second is the transition's own key
    bool is_late;
    Expr amount;          // an array like the rate
    const int *positions; // in the state, by element of the transition; -1 where another entry holds
} Change;

typedef struct {
    int kind; // DELAY_NONE, DELAY_FIXED or a Distribution
    Place place;
    Expr arguments[DELAY_ARGUMENTS];
    Expr kernel; // of a distribution: a convolution over it
} Delay;

typedef struct {
    const char *name;
    Place place;
    Shape shape;
    Expr rate;
    LIST(Change) changes;
    const int *owners;                     // by element: the entry that holds there
    const Delay *delays;                   // by entry
    Expr delay_arguments[DELAY_ARGUMENTS]; // arrays like the rate
} Transition;

// A set of data. Its elements share their rows, each of which has a time. In the arguments, OP_TURN is the row.
typedef struct {
    const char *name;
    Place place;
    Shape shape;
    Numbers times;                   // they never fall, but may repeat
    const double *values;            // [row][element], with NaN in a gap
    const int *kinds;                // by element: the likelihood
    Expr arguments[DATUM_ARGUMENTS]; // arrays; 1 where a likelihood has no such argument
} DataSet;
typedef LIST(DataSet) DataSets;

// The section `require`. Its conditions read a member's results as parameters that are numbered after the model's own.
typedef struct {
    NamedList names;   // the conditions as they are written
    Exprs conditions;  // one for each of their elements
    NamedList results; // those that they read, by their names in the output; the position is the first one's number
    int result_size;   // in elements
} Criteria;

// A condition on parameters. A member that breaks it is invalid; if all do, the model is refused.
typedef struct {
    Expr holds;
    Place place;
    const char *message;
    bool fatal; // one such member stops the run
} Requirement;

// With an origin, model times have dates. Both are in seconds, and the origin's are from 1970.
typedef struct {
    bool dated;
    double origin, unit;
} Calendar;

typedef enum { METHOD_AUTO, METHOD_EXPLICIT, METHOD_IMPLICIT } Method;

typedef enum { DYNAMICS_DETERMINISTIC, DYNAMICS_EXACT, DYNAMICS_LEAP } Dynamics;

typedef struct {
    Method method;
    Dynamics dynamics;
    bool given, single, spot_check;
    double start, end, transient, tolerance, absolute_tolerance, step, accuracy;
    int64_t max_steps;
} TimeSettings;

typedef struct {
    Design design;
    uint64_t seed;
    int64_t samples, per_point, points, members; // per_point: the members of one sweep point
    int factors;
    int table, table_columns; // a file of rows of doubles
    int given_columns;        // of a caller's rows
} EnsembleSettings;

typedef struct {
    double interval, age_interval;
    int times;
    Numbers listed_times;       // in place of the interval
    int64_t rows, trajectories; // the members that keep a row, and a whole series
    Strings variables;          // those to summarise, if not all
    LIST(double) quantiles;
} OutputSettings;

typedef struct {
    bool stability, lyapunov;
    int scanned; // a parameter, or -1
    double from, to;
    int max_switches;
    int variables; // the elements of the states, algebraic variables and densities
    Place place;
} AnalysisSettings;

// What a model is built for.
typedef enum {
    PURPOSE_EQUILIBRIA, // it needs neither `time` nor `analysis`
    PURPOSE_RUN,
    PURPOSE_FIT,
    PURPOSE_EVALUATION // a caller gives some parameters' values
} Purpose;

typedef struct {
    Graph *graph;
    Purpose purpose;
    const Value *document, *units;
    const char *title, *description;
    LIST(Parameter) parameters;
    Strings scenarios;
    LIST(int) parameter_order; // each after those it depends on
    NamedList fixed_arrays;    // parameters that all members share, each an array of OP_FIXED
    LIST(const Dimension *) dimensions;
    Variables states, unknowns;
    LIST(Density) densities;
    LIST(Forcing) forcings;
    NamedList definitions, observed, events, delays;
    NamedList kernels; // where each distributed delay is written
    int first_stop;    // the events from here on end the member
    Jumps jumps;
    LIST(Noise) noises;
    LIST(Transition) transitions;
    DataSets data;
    Criteria criteria;
    LIST(Requirement) requirements;
    TimeSettings time;
    Calendar calendar;
    EnsembleSettings ensemble;
    OutputSettings output;
    AnalysisSettings analysis;
    uint64_t data_hash; // of the table and the series
} Model;

Model *model_build(Context *cx, const Value *document, Purpose purpose);
// For evaluation. Each name is a parameter, an element of one, or a whole array.
Model *model_build_given(Context *cx, const Value *document, Strings names);
static inline Named variable_named(const Variable *v) {
    return (Named){v->name, v->place, v->equation, v->shape, v->position};
}
static inline Named density_named(const Density *d) {
    return (Named){d->name, d->place, d->birth, d->shape, d->position};
}
static inline const char *parameter_name(Context *cx, const Parameter *p) {
    return element_name(cx, p->name, p->shape, p->position);
}
// These count elements, but none that are hidden.
int variables_size(const Graph *g, const Variables *variables);
int named_size(const Graph *g, const NamedList *list, int count); // of the first so many
int jumps_size(const Jumps *jumps);
static inline int model_solved_size(const Model *model) {
    return variables_size(model->graph, &model->states) + variables_size(model->graph, &model->unknowns) +
           model->densities.count;
}
static inline int data_set_cells(const DataSet *set) { return set->times.count * shape_size(set->shape); }
int data_cells(const DataSets *data);
// Of a row that makes a member: the table's or the caller's, or in a fit a normal score for each drawn parameter.
static inline int model_given_columns(const Model *model) {
    return model->purpose == PURPOSE_FIT ? model->ensemble.factors
                                         : model->ensemble.table_columns + model->ensemble.given_columns;
}
bool model_sets_densities(const Model *model);

// chance.c
int noise_size(const Model *model);
int transitions_size(const Model *model);
static inline bool model_has_random_transitions(const Model *model) {
    return model->time.dynamics != DYNAMICS_DETERMINISTIC;
}
static inline bool model_has_chance(const Model *model) {
    return model->noises.count || model_has_random_transitions(model);
}
static inline bool model_has_fixed_steps(const Model *model) {
    return model->noises.count || model->time.dynamics == DYNAMICS_LEAP;
}
bool model_has_completions(const Model *model);
// True if it is exact, and nothing changes between one event and the next.
bool model_goes_by_events(const Model *model);

// expressions.c
Exprs model_expressions(const Model *model); // all that can read the solution, observed or not
// These give the model lists of its own. Readers are the events, definitions, transitions, jumps and data.
void model_rewrite_equations(Model *model, Rewriter *rewriter);
void model_rewrite_readers(Model *model, Rewriter *rewriter);
Jumps jumps_rewritten(const Jumps *jumps, Rewriter *rewriter);
DataSets data_rewritten(const DataSets *data, Rewriter *rewriter);

bool model_varies(const Model *model, Expr constant);
void model_fixed_values(Context *cx, const Model *model, const Expr *constants, int count, double *values);
// The elements of an array that does not vary. They last as long as the model.
double *model_fixed_array(const Model *model, Expr array);
// A constant that does not vary, as a number or as an element of a new table.
Expr model_tabulated(const Model *model, Expr constant);
const char *model_units(const Model *model, const char *name); // NULL if it has none
// The place of an equation that depends on t other than through its lags, or NULL.
const Place *model_depends_on_time(const Model *model);
static inline double output_time(const Model *model, int index) {
    if (model->output.listed_times.count) return model->output.listed_times.at[index];
    return fmin(model->time.start + index * model->output.interval, model->time.end);
}
// The lag of a time of the form `t - lag`, or NULL; the second wants a lag that is constant.
Expr lag_of(Graph *g, Expr time);
Expr constant_lag(Graph *g, Expr time);
static inline Expr in_scenario(Graph *g, int scenario) {
    return equal(g, leaf(g, OP_PARAMETER, SCENARIO_PARAMETER), number(g, scenario));
}
// "u" stands for this in summaries.
static inline Expr density_total(Graph *g, int density) {
    return graph_node(g, OP_INTEGRAL, density, number(g, 1), NULL, NULL);
}
