// The times and values of a measured series, as its file has them.
#pragma once
#include "model/read/builder.h"

typedef struct {
    double time, value; // the value is NaN in a gap
} Reading;
typedef LIST(Reading) Readings;

// `entry` is the series under `forcing`. The times increase.
Readings series_file_read(Builder *b, const Value *entry, bool has_gaps);
