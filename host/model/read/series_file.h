// Tables whose rows have a time or a date.
#pragma once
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
