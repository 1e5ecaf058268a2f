// Makes a batch's members on a device, from their numbers. They are a table with a row for each value: first the
// parameters that vary, in order. Further on are the requirement that each breaks, or -1, and the constants asked for.
#pragma once
#include "backend/device.h"
#include "model/lower/system.h"

typedef struct {
    Device *device;
    const System *system;
    Sheet table;
    int count;
    int varying, broken_row, constants_row;

    const double *rows;
    Making making;
    int most_threads;
    Buffer listed, given, first_fatal;
} Members;

// The table has `reserved` rows before the broken requirement's, for the caller to fill past the parameters.
Members *members_new(Device *device, const System *system, Exprs constants, int reserved, int capacity);
// From now on a member takes the row of its number, with the model's given columns. NULL undoes that.
void members_give(Members *members, const double *rows);
// From number `first` on, or the listed ones.
void members_make(Members *members, int64_t first, int count);
void members_make_listed(Members *members, const int64_t *numbers, int count);
int64_t members_number(const Members *members, int member); // in the ensemble
static inline double *members_row(const Members *members, int row) { return sheet_column(members->table, row); }
// Every parameter's value, given those of the varying ones, which lie `spacing` apart.
void parameters_unpack(const Model *model, const double *varying, size_t spacing, double *parameters);
// As many as are wanted for a quick look, or fewer if each has very many parameters.
int members_affordable(const Model *model, int wanted);
// Refuses the model if no member is valid.
void members_require_some(Context *cx, const System *system);
