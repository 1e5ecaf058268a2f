// One variable of an output, read in blocks and reduced over the members. The report's parts share this.
#pragma once
#include "output/storage/outline.h"

enum { SAMPLE_SIZE = 1 << 17, BLOCK_VALUES = 1 << 16, NAME_WIDTH = 20, MOST_FLAGS = 16 };

typedef struct {
    Dataset *d;
    Outline outline;
    Text *text;
    int64_t members;
    double *block, *sample;
} Report;

// One value of each member (the first, where it has several), reduced.
typedef struct {
    int64_t present, negative, flags[MOST_FLAGS], first_flagged[MOST_FLAGS];
    double mean, deviation;
    int sampled; // values left in the report's sample, NaN among them; the same members for every column
} Column;

// Reads as many members from `first` as the report's block holds, and returns their number.
int report_block(Report *r, const Field *field, int64_t first);
Column report_column(Report *r, const char *name, int sample_size);
// The same without a sample, and with `negative` counted.
Column report_signs(Report *r, const char *name);
// Moves the finite values to the front, and returns their number.
int keep_finite(double *values, int count);
