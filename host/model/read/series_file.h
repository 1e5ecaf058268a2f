// The times and values of a measured series, as its file has them.
#pragma once
#include "model/read/builder.h"

typedef struct {
    double time, value; // the value is NaN in a gap
} Reading;
typedef LIST(Reading) Readings;

// `entry` is the series under `forcing`. Its column is the first of `headings` that the file has. The times increase.
Readings series_file_read(Builder *b, const Value *entry, Strings headings, bool has_gaps);
