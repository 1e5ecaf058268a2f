// What is behind the public handle.
#pragma once
#include "api/compiled.h"

struct lagswarm_job {
    Context lasting; // the document
    Context call;    // what the last call left for the caller to read
    Context kept;    // the compiled model, with its threads
    Value *document;
    Compiled *compiled;
    RunOptions options;
    char arch[16];
    Text text;
    const char *error;
};

void job_set_option(Context *cx, lagswarm_job *job, const char *name, const char *value);
