// The file of one key under `data`. An array has a column for each element, or a row, with its labels beside the value.
#pragma once
#include "model/read/builder.h"

typedef struct {
    double time, value;
    const double *columns; // by DataFile.columns
    int element, row;      // the row counts from 1
    int64_t line;
} Datum;

typedef struct {
    const char *path;
    Strings columns; // the names that the likelihood takes from the file
    LIST(Datum) data;
} DataFile;

// Empty and NA cells are left out.
DataFile data_file_read(Builder *b, const Entries *entries, int entry);
