// The commands that need a study.
#pragma once
#include "output/merge.h"
#include "run/schedule.h"
#include "run/study.h"

typedef struct {
    Resources resources;
    Shard shard;
    bool force, resume;
    Progress progress;
    const Team *team; // NULL for a single process
} RunOptions;

// Returns false if the output was written but every member failed.
bool run_study(Context *cx, const Study *study, const RunOptions *options, const char *output);
void check_study(Context *cx, const Study *study, const RunOptions *options, Text *text);
void selftest(Context *cx, const RunOptions *options, Text *text);
