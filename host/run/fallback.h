// Runs again, with another kernel, the members that a batch's own has handed on, and puts their results in its place.
#pragma once
#include "run/line.h"
#include "run/study.h"

typedef struct Fallback Fallback;

// It takes memory, and compiles, only once it has a member.
Fallback *fallback_new(Line *main, const Machine *machine, int worker, int kind);
void fallback_run(Fallback *fallback, int64_t first_number, bool checked);
