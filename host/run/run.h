// The commands that need a study.
#pragma once
#include "output/merge.h"
#include "output/storage/destination.h"
#include "run/schedule.h"
#include "run/study.h"

typedef struct {
    Resources resources;
    Shard shard;
    bool force, resume;
    Progress progress;
    const Team *team; // NULL for a single process
} RunOptions;

// What a fit brings to the run of its draws. That keeps no checkpoints, since the fit's own hold all that is dear.
typedef struct {
    Destination *destination; // NULL on the ranks that follow
    const char *text;         // for the summary
    double bytes;
    void (*write)(Dataset *d, void *data);
    void *data;
} FitAddition;

// Refuses an output that cannot be written. Returns false if a resumed run has nothing left to do.
bool run_is_due(Context *cx, const Study *study, const RunOptions *options, const char *output);
void run_fitted(Context *cx, const Study *study, const RunOptions *options, const char *output, const FitAddition *fit);
// Returns false if the output was written but every member failed.
bool run_study(Context *cx, const Study *study, const RunOptions *options, const char *output);
void check_study(Context *cx, const Study *study, const RunOptions *options, Text *text);
void selftest(Context *cx, const RunOptions *options, Text *text);
