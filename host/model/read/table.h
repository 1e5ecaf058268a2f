// ensemble.table is checked once, and kept as a file of doubles that any thread can read rows from.
#pragma once
#include "model/read/builder.h"

// table_store.c. The first gives a parameter, or one of its elements, the next column, and returns that.
int table_add_column(Builder *b, Symbol *parameter, int position);
void table_add_rows(Builder *b, const double *values, size_t count);

// table_output.c
bool is_netcdf(const char *path);
void table_read_output(Builder *b, const Value *path);
