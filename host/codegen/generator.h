// What the parts of program_build share. Each part writes some of the functions in kernels/model/functions.h.
#pragma once
#include "codegen/emit.h"
#include "codegen/program.h"
#include "codegen/skyline.h"

typedef struct {
    const System *system;
    Context *cx;
    Graph *g;
    Lowering *l;
    Tables tables;
    Text text;
    LIST(int) by_slot;                                     // the system's states, in the order of the tracked values
    Exprs unknowns;                                        // those that keep a guess, each whole
    int states, integrals, tracked, guards, stage_lookups; // these count elements
    int first_tally, first_filter, first_flow;             // among the states
    int grid_cost, implicit_cost, partials;
    Skyline skyline;
    double work;                                       // of the equations, in multiply-adds
    Exprs equations;                                   // everything that the equations hold, as held
    Exprs rates, determinants, births, losses, limits; // those of each kind
    LIST(int) limit_verdicts, is_bounded, shaken;
    Conditions *event_set;
    int streams; // where their table starts
    bool rates_read_past, samples_read_past, reads_time, costly_channels;
} Generator;

// generator.c
typedef Expr Form(Lowering *l, Expr e);
Exprs in_form(Generator *gen, const Exprs *values, Form *form);
Expr unheld_sample(Lowering *l, Expr system_expression);
Exprs term_sizes(Generator *gen, const Exprs *values);
Emitter function_begin(Generator *gen, const char *name, const char *arguments);
void function_end(Generator *gen, const Emitter *e);
// A branch of a function on its argument `which`, with names of its own. It ends like a function.
Emitter case_begin(Generator *gen, int value);
// The same for the elements of an array, numbered from `first`. Its indices are bound.
Emitter element_case_begin(Generator *gen, int first, Expr array);
typedef struct {
    const char *name;
    int value;
} Size;
void add_sizes(Text *text, const Size *sizes, int count);
typedef LIST(int) Table;
// Defines the macro NAME(i).
void add_table(Text *text, const char *name, const int *values, int count);

// equations.c
void hold_equations(Generator *gen);
Expr held_for_stage(Lowering *l, Expr system_expression);
Emitter stage_function_begin(Generator *gen, const char *name, const char *arguments, Form *lower);
void generate_rates(Generator *gen);
void generate_grid(Generator *gen);
void generate_start(Generator *gen);

// conditions.c
void generate_conditions(Generator *gen);
void generate_input_variation(Generator *gen);

// jumps.c
void generate_triggers(Generator *gen, Conditions *set);
void generate_jumps(Generator *gen);
void add_jump_sizes(const Generator *gen, Text *text);

// data.c
void generate_data(Generator *gen);
void add_data_sizes(const Generator *gen, Text *text);

// chance.c
void generate_chance(Generator *gen);
void add_chance_sizes(const Generator *gen, Text *text);

// noise.c
void generate_noise(Generator *gen); // after the conditions

// jacobian.c
const char *generate_jacobian(Generator *gen); // after every other function, as a text of its own

// sizes.c
const char *generate_sizes(const Generator *gen, const Program *program);
