// One worker's way from members' numbers to their rows of the batch's table. It touches no file. A run, a fit and the
// in-process API all go through it.
#pragma once
#include "run/fallback.h"
#include "run/findings.h"
#include "run/screen.h"

typedef struct {
    Device *device;
    int capacity; // the machine's, unless a GPU is short of memory
    Members *members;
    Line *line;                     // NULL if nothing is integrated
    Fallback *fallbacks[FALLBACKS]; // each of these may be NULL too
    Finder *finder;
    Screen *screen;
} Evaluator;

// What a caller keeps beside its evaluator. If memory runs short, both are made again for smaller batches.
typedef struct {
    void (*equip)(Evaluator *evaluator, void *data);
    void *data;
} Equipment;

Evaluator *evaluator_new(Context *cx, const Study *study, const Machine *machine, int worker, Trace trace,
                         Equipment equipment);
void evaluator_steer(Evaluator *evaluator, Steering steering);
void evaluate(Evaluator *evaluator, Range members, bool checked);
