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
    NAME_LOOKUP
} NameKind;
typedef struct Lookup Lookup;

typedef struct {
    const char *name;
    NameKind kind;
    int index;
    const Value *entry;
    Expr expr; // once resolved
    bool resolving;
    const Lookup *lookup;
} Symbol;

typedef struct {
    Scope scope; // first, so that the parser's callbacks find the rest
    Context *cx;
    Graph *g;
    Model *model;
    LIST(Symbol *) symbols;
    Strings resolving;
    NamedList lower_ages; // each integral's `from`, under its density's name
} Builder;

enum {
    ALLOW_DYNAMICS = USES_TIME | USES_STATE | USES_UNKNOWN | USES_PAST | USES_FORCING,
    ALLOW_ALL = ALLOW_DYNAMICS | USES_AGE | USES_DENSITY
};

// symbols.c
void name_check(Builder *b, const Value *entry);
Symbol *name_declare(Builder *b, const Value *entry, NameKind kind, int index);
Symbol *name_find(const Builder *b, const char *name);
// The symbol, which must be of one of the kinds whose bits are set; `what` says which in words.
Symbol *name_expect(Builder *b, const char *name, Place place, unsigned kinds, const char *what);
// Adds the names of those kinds to `names`.
Strings names_of(Builder *b, unsigned kinds, Strings names);
Expr read_expression(Builder *b, const Value *value, unsigned allowed);
void require(Builder *b, Expr holds, Place place, const char *message);

// parameters.c
enum { VARIATION_COUNT = 15 };
extern const char *const VARIATIONS[VARIATION_COUNT]; // the distributions in their order, then the sweeps
bool is_varied_value(Builder *b, const Value *value);
Symbol *parameter_declare(Builder *b, const Value *entry);
void parameter_read(Builder *b, const Symbol *symbol);
double read_number(Builder *b, const Value *value);
int64_t read_count(Builder *b, const Value *value, double least, double most);

// names.c
void names_start(Builder *b);
Expr name_resolve(Builder *b, Symbol *symbol, Place used_at);

// scenarios.c
typedef Parameter ValueReader(Builder *b, const Value *value, Parameter p);
void scenarios_declare(Builder *b); // before any parameter is
void scenarios_check(Builder *b);   // after every name is
Parameter with_scenarios(Builder *b, Parameter base, ValueReader *read_value);

// lookup.c
const Lookup *lookup_read(Builder *b, const Value *entry);
Expr lookup_apply(Builder *b, const Symbol *symbol, const Call *call);

// calendar.c
void calendar_read(Builder *b);
double read_time_value(Builder *b, const Value *value);        // a number, or a date
double calendar_time(Builder *b, double seconds, Place place); // a date as a model time

// integrals.c, forcing.c, table.c, settings.c
Expr integral_of(Builder *b, const Call *call);
Expr forcing_read(Builder *b, const Value *entry);
void table_read(Builder *b, const Value *path);
void settings_read(Builder *b, bool needs_task);
