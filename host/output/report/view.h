// The figures of all of an output's members, as the parts of the printed summary read them.
#pragma once
#include "output/sinks/census.h"

enum { NAME_WIDTH = 20 };

typedef struct {
    Dataset *d;
    const Outline *outline;
    Figures *figures;
    const double *values;
    Text *text;
    int64_t members, finished, counted; // the second did not fail, and the third were not rejected either
    const char *fit;                    // what a fit has to say of itself, or NULL
} Report;

Report report_open(Dataset *d, const Outline *outline, Figures *figures, const double *values, Text *text);
// The figure whose name is this followed by that. NULL if there is none.
const double *report_figure(const Report *r, const char *name, const char *suffix);
// The elements with the least and the greatest of some values, or -1 if none is a number.
typedef struct {
    int least, greatest;
} Extent;
Extent extent_of(const double *values, int count);
// "A to B", with each in that pattern; one value alone if they are the same.
const char *extent_text(Context *cx, const double *values, int count, const char *pattern);
// The summaries that pass the test, with those that are no arrays first.
Quantities report_headlines(const Report *r, bool (*is_headline)(const char *name), int most);
// The members of one kind, in a column of the census.
int64_t report_count(const Report *r, int question, int kind);
// As "12 (3.4% ± 0.9)".
void report_share(Report *r, int64_t count, int64_t total);
// An array's figure as a range, with the elements at its ends. It ends the line.
void report_extent(Report *r, const Quantity *q, const double *values, const char *pattern);
// With its confidence interval.
void report_probability(Report *r, int64_t count, int64_t total);
bool report_is_sampled(const Report *r); // its figures have Monte Carlo errors
// How many independent draws this many of the members are worth.
double report_independent(const Report *r, int64_t counted);
