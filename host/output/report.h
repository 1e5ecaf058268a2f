// The printed summary of an output, read from the file in blocks.
#pragma once
#include "output/outline.h"

void report_write(Context *cx, const char *path, Text *text);

// What the report's parts share.
enum { SAMPLE_SIZE = 1 << 17, NAME_WIDTH = 20 };

typedef struct {
    Dataset *d;
    Outline outline;
    Text *text;
    int64_t members;
    double *block, *sample;
} Report;

// One value of each member (the first, where it has several), reduced.
typedef struct {
    int64_t present, negative, flags[8];
    double mean, deviation;
    int sampled; // values left in the report's sample, NaN among them; the same members for every column
} Column;

Column report_column(Report *r, const char *name, int sample_size);
void report_sensitivity(Report *r);
