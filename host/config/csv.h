// Streams named columns of numbers from a table, as R, pandas, Stan and spreadsheets save them.
#pragma once
#include "config/source.h"

typedef struct Csv Csv;

// The header is the line that names most of `wanted`; each name is matched to at most one column. One that ends
// in [] stands for an array's elements: it helps to find the header, and is matched to none.
// `place` is blamed if the file cannot be opened.
Csv *csv_open(Context *cx, const char *path, Place place, const char *const *wanted, int count);
// A table with no names to look for: two columns, with or without a header, or a matrix.
Csv *csv_open_grid(Context *cx, const char *path, Place place);
// Any table, a row at a time from its first line, with no header and no row left out.
Csv *csv_open_plain(Context *cx, const char *path, Place place);
int csv_cell_count(const Csv *csv);
int64_t csv_line(const Csv *csv);
// A cell of the given line, which may have been read earlier.
double csv_number_at(Csv *csv, int64_t line, int column, const char *cell);
int csv_column_of(const Csv *csv, int wanted); // -1 if there is none
Strings csv_header(const Csv *csv);
bool csv_has_row_names(const Csv *csv); // the first column has no name
double csv_header_number(Csv *csv, int column);
bool csv_is_number(const char *cell);
// Passes over a row of units under the header and rows of totals at the end, with a warning.
bool csv_next_row(Csv *csv);
const char *csv_cell(const Csv *csv, int column);
bool csv_is_missing(const Csv *csv, int column); // empty, NA or the like
double csv_number(Csv *csv, int column);
_Noreturn void csv_fail(const Csv *csv, int column, const char *cause);
// Call after the last row: refuses a table whose commas could be decimal marks or thousands separators.
void csv_finish(const Csv *csv);
