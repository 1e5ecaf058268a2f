// Tables whose rows have a time or a date.
#pragma once
#include "config/csv.h"
#include "model/read/builder.h"

typedef struct {
    double time, value; // the value is NaN in a gap
} Reading;
typedef LIST(Reading) Readings;

// `entry` is the series under `forcing`. Its column is the first of `headings` that the file has. The times increase.
Readings series_file_read(Builder *b, const Value *entry, Strings headings, bool has_gaps);

typedef struct {
    Numbers times;    // rising; rows at one time keep their order
    Numbers *columns; // by the names that were asked for; empty for one that the file lacks
    Strings header;
} Timetable;

// The rows may come in any order. `entry` has the keys `file`, `time` and `dates`.
Timetable timetable_read(Builder *b, const Value *entry, Strings names);

// The parts of that, for a reader that takes the cells itself. It adds the rows that it wants, as they come.
typedef struct TimeColumn TimeColumn;
Csv *timed_table_open(Builder *b, const Value *entry, Strings names);
_Noreturn void timed_table_refuse(Builder *b, const Csv *csv, const Value *entry, Place place, const char *lacking);
TimeColumn *time_column_new(Builder *b, Csv *csv, const Value *entry, int name_count);
void time_column_add(TimeColumn *c, double value);
Readings time_column_finish(const TimeColumn *c, const Value *entry);
