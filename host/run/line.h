// A device with everything that feeds it: members go in, and verdicts, results and error estimates come out.
#pragma once
#include "ensemble/accuracy.h"

typedef struct {
    Device *device;
    Members *members;
    int64_t *numbers; // of the members, in the ensemble
    Verdict *verdicts;
    Estimate *estimates;
    Simulator *simulator;
    Checker *checker;
    Members *one; // for line_put
} Line;

// `ages` is the number at which densities are written. The device may have less room than `capacity`.
Line *line_new(Context *cx, Engine *engine, int worker, int capacity, int ages);
// Makes the line's members: a range of them, or one more.
void line_fill(Line *line, int64_t first, int count);
void line_put(Line *line, int place, int64_t number);
void line_run(Line *line, bool checked);
// Gives a member of `to` everything that it got in `from`. `cells` has room for its series.
void line_copy(Line *to, int to_place, const Line *from, int from_place, double *cells);
