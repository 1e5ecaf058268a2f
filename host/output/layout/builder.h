// What the parts of layout_build share.
#pragma once
#include "output/layout.h"

typedef struct {
    Context *cx;
    Layout *layout;
    const Model *model;
    const char *time_units;
    NamedList owners; // of the shown variables
    Strings axes;     // the model's dimensions that have a coordinate
} Builder;

// builder.c
const char *layout_units(const Model *model, const char *name);
OutputVariable *layout_add(Builder *b, const char *name, unsigned dimensions, int row, const char *meaning,
                           const char *units);
// `pattern` and `meaning` each take the owner's name.
OutputVariable *layout_add_for(Builder *b, const Named *owner, const char *pattern, unsigned dimensions, int row,
                               const char *meaning);
void layout_add_flag(Builder *b, const char *name, unsigned dimensions, int row, const char *meaning,
                     const char *flags);
// The latest variable gives way to any other of its name, so that no older model file is refused.
void layout_give_way(Builder *b, OutputVariable *variable);
OutputVariable *layout_add_since_format_2(Builder *b, const char *role, int row, const char *meaning,
                                          const char *flags);
void layout_add_summary(Builder *b, const OutputVariable *variable);
void layout_set_length(Builder *b, RunDimension dimension, int64_t length);
const double *layout_evenly(Builder *b, int64_t count, double first, double spacing, double last);
bool layout_is_selected(const Builder *b, int shown);

// series.c, findings.c
void layout_add_series(Builder *b, double oldest);
void layout_add_findings(Builder *b);
void layout_add_scan_extent(Builder *b);

// criteria.c. The first tells `require` where a result lies, if it reads that one.
void layout_offer_result(Builder *b, const char *name, int row, int spacing);
void layout_add_criteria(Builder *b); // after every other variable

// names.c
void layout_refuse_collisions(Context *cx, const Layout *layout);
