// What the parts of model_build share.
#pragma once
#include "model/model.h"
#include "model/read/parse.h"

typedef enum {
    NAME_PARAMETER,
    NAME_DEFINITION,
    NAME_STATE,
    NAME_UNKNOWN,
    NAME_DENSITY,
    NAME_FORCING,
    NAME_NOISE,
    NAME_LOOKUP,
    NAME_INDEX,
    NAME_RESULT // of a member, under `require`
} NameKind;
typedef struct Lookup Lookup;

// One key of a name, such as E[k] or E[1], with its value.
typedef struct {
    const Value *value;
    bool is_bare;                         // it has no subscripts, and so covers every element
    const char *indices[MOST_SUBSCRIPTS]; // NULL where a subscript is fixed
    int fixed[MOST_SUBSCRIPTS];
} Entry;

// All the keys of one name in one section.
typedef struct {
    const char *name;
    Place place;
    Shape shape;
    Expr counters[MOST_SUBSCRIPTS], at; // an element's subscripts, and its position
    LIST(Entry) list;
    int *owners;     // by position: the entry that holds there, or -1
    Expr owner;      // the same as an expression, unless one entry holds everywhere
    bool is_start;   // a parameter that is made of a history or an initial value
    bool is_changed; // a state that a transition names, and that so needs no equation
} Entries;
typedef LIST(Entries *) Section;

// The column, of the table or of a caller's rows, for one element of an array.
typedef struct {
    int position, column;
} TableColumn;

typedef struct {
    const char *name;
    NameKind kind;
    int index;
    const Entries *entries;
    Expr expr; // once resolved; an array if it has subscripts
    bool resolving;
    const Lookup *lookup;
    const Dimension *dimension; // of an index
    LIST(TableColumn) columns;
} Symbol;

typedef struct {
    Scope scope; // first, so that the parser's callbacks find the rest
    Context *cx;
    Graph *g;
    Model *model;
    LIST(Symbol *) symbols;
    Strings resolving;
    Section transitions;
    NamedList lower_ages; // each integral's `from`, with its density's number as the position
    NamedList lengths;    // the parameters that give a dimension its length
    NamedList columns;    // of the table whose rows the text in hand is for
} Builder;

enum {
    ALLOW_DYNAMICS = USES_TIME | USES_STATE | USES_UNKNOWN | USES_PAST | USES_FORCING,
    ALLOW_ALL = ALLOW_DYNAMICS | USES_AGE | USES_DENSITY
};

// symbols.c
void name_check(Builder *b, const char *name, Place place);
Symbol *name_declare(Builder *b, const Entries *entries, NameKind kind, int index);
Symbol *name_find(const Builder *b, const char *name);
// The symbol, which must be of one of the kinds whose bits are set; `what` says which in words.
Symbol *name_expect(Builder *b, const char *name, Place place, unsigned kinds, const char *what);
// Adds the names of those kinds to `names`.
Strings names_of(Builder *b, unsigned kinds, Strings names);
// Returns e, a name's value, if it uses only what is allowed.
Expr name_allowed(Builder *b, Expr e, unsigned allowed, const char *name, Spot spot);
void model_observe(Builder *b, const Symbol *definition, Spot spot); // unless it is observed already
Expr read_expression(Builder *b, const Value *value, unsigned allowed);
Expr read_condition(Builder *b, const Value *value);
// Adds to `names` those in the text that are not called: the model's own, or else those that it lacks.
Strings names_used(Builder *b, const Value *value, bool own, Strings names);
bool read_yes(Builder *b, const Value *value, bool otherwise); // the value may be NULL
// Whatever can be said from indices alone of where the text in hand counts.
Expr scope_guard(Builder *b);
// With the parameters that do not vary replaced by their values.
Expr frozen(Builder *b, Expr e);
// It must hold for every element that the text in hand counts for.
void require(Builder *b, Expr holds, Place place, const char *message);

// dimensions.c
void dimensions_read(Builder *b);
void dimensions_check(Builder *b); // after the parameters are read
// The element that a label or a number names, or -1 if the text is neither. `owner` is the array's name.
int dimension_element(Builder *b, const Dimension *dimension, const char *text, const char *owner, Place place);

// entries.c
Section section_read(Builder *b, const Value *map); // its keys declare the names and their shapes
Entries *entries_without_keys(Builder *b, const char *name, Place place, Shape shape);
// What a section says of a name that was declared elsewhere; NULL if it says nothing.
Entries *entries_about(Builder *b, const Value *map, const Entries *declared);
// The name that a key or a list's item is about.
const char *base_name(Builder *b, const char *text, Place place);
void entries_require_all(Builder *b, const Entries *entries, const char *what);
static inline const Value *entries_first(const Entries *entries) { return entries->list.at[0].value; }
// Sets the scope to that of an entry: for one position, or with -1 for all that it holds at. Returns the scope before.
Scope entry_enter(Builder *b, const Entries *entries, int entry, int position);
// The subscripts that an entry leaves open, and the position among those.
Shape entry_shape(const Entries *entries, const Entry *entry);
Expr entry_position(Builder *b, const Entries *entries, const Entry *entry);
// An array from an expression for each entry. Where none holds, it is `otherwise`.
Expr entries_join(Builder *b, const Entries *entries, const Expr *values, Expr otherwise);

// headings.c
// The first of these that a table has is an element's column, as in rain[north] or rain_north. `alone` allows its
// label.
Strings element_headings(Builder *b, const char *name, Shape shape, int position, bool alone);
// The same for a series or data, where the key `column` may say otherwise.
Strings entry_headings(Builder *b, const Entries *entries, int position);

// entry_values.c
// The items of an entry's list, which may be nested, by their position.
const Value **entry_items(Builder *b, const Entries *entries, const Entry *entry);
// An expression, a list of values or a file of them. The scope must be the entry's.
Expr entry_value(Builder *b, const Entries *entries, const Entry *entry, unsigned allowed);
Expr entries_value(Builder *b, const Entries *entries, unsigned allowed, Expr otherwise);

// subscripts.c
Expr subscript_read(Builder *b, const Symbol *array, const Call *use, const char *text, Expr value, Spot spot);
Expr subscripted_value(Builder *b, const Symbol *symbol, const Call *use);

// parameters.c
enum { VARIATION_COUNT = 15 };
extern const char *const VARIATIONS[VARIATION_COUNT]; // the distributions in their order, then the sweeps
bool is_varied_value(Builder *b, const Value *value);
bool is_spaced_value(Builder *b, const Value *value);                                        // linspace or geomspace
Expr require_possible(Builder *b, const Call *call, Distribution distribution, Place place); // returns the condition
Symbol *parameter_declare(Builder *b, const Entries *entries);
Parameter parameter_value(Builder *b, const Value *value, Parameter p); // fills in how p gets its value
Parameter parameter_given(Builder *b, Parameter own, int column);
Expr parameter_read(Builder *b, const Symbol *symbol);
double read_number(Builder *b, const Value *value);
int64_t read_count(Builder *b, const Value *value, double least, double most);

// array_parameters.c
bool entry_is_varied(Builder *b, const Entries *entries, const Entry *entry);
Expr array_parameter_read(Builder *b, const Symbol *symbol);

// starts.c
void starts_declare(Builder *b, const char *section);
void starts_read(Builder *b, const Symbol *symbol, Variable *variable);

// names.c
void names_start(Builder *b);
Expr name_resolve(Builder *b, Symbol *symbol, Place used_at);

// scenarios.c
void scenarios_declare(Builder *b); // before any parameter is
void scenarios_check(Builder *b);   // after every name is
const Value *scenario_section(const Builder *b, int scenario);
// `overrides` is by scenario, with NULL where one has none.
Parameter with_scenarios(Builder *b, Parameter base, const Parameter **overrides);

// lookup.c
const Lookup *lookup_read(Builder *b, const Value *entry);
Expr lookup_apply(Builder *b, const Symbol *symbol, const Call *call);

// calendar.c
void calendar_read(Builder *b);
double read_time_value(Builder *b, const Value *value);        // a number, or a date
Expr read_time_expression(Builder *b, const Value *value);     // of parameters, or a date
double calendar_time(Builder *b, double seconds, Place place); // a date as a model time

// jumps.c, assignments.c
void jumps_read(Builder *b);                                     // after the settings
void assignments_read(Builder *b, const Value *set, Jump *jump); // in the scope of the jump's indices

// data.c, criteria.c; both after the settings and the jumps
void data_read(Builder *b);
void criteria_read(Builder *b);

// given.c
void given_claim(Builder *b, Strings names); // before any parameter is read
void given_check(Builder *b);                // after the settings

// fit.c
void fit_check(Builder *b); // after those

// results.c: the symbol for a name such as S_mean, or NULL if no output has that name.
Symbol *result_declare(Builder *b, const char *name, Spot spot);

// convolutions.c
Expr convolution_of(Builder *b, const Call *call);
Expr lag_distribution(Builder *b, const Call *distribution); // as a convolution of some value over it

// transitions.c
void transitions_add_states(Builder *b, Section *states); // those that have no equation
void transitions_declare(Builder *b);
void transitions_read(Builder *b);

// chance.c
void noise_declare(Builder *b);
void dynamics_read(Builder *b);
void refuse_delayed_noise(Builder *b, Expr delayed, Place place);
Expr require_whole(Builder *b, Expr e, Place place, const char *message); // returns it rounded
void chance_check(Builder *b);                                            // after everything else is read

// integrals.c, forcing.c, matrix_file.c, table.c, settings.c
Expr integral_of(Builder *b, const Call *call);
// Of a weight that is a sum of factors times functions of age and parameters, from this age on. NULL for any other.
Expr integral_beyond(Graph *g, Expr weight, Expr age);
Expr forcing_read(Builder *b, const Entries *entries);
const double *matrix_read(Builder *b, const Value *options, const char *name, Shape shape);
void table_read(Builder *b, const Value *path);
void settings_read(Builder *b);
