// Choosing a back end, and describing those that there are.
#pragma once
#include "backend/device.h"

Engine *engine_new(Context *cx, const Program *program, const Resources *resources, const atomic_bool *cancelled);
void backends_describe(Context *cx, Text *text);
// "c", "cuda", "ptx" or "cubin".
Text kernel_emit(Context *cx, const Program *program, const char *language, const char *arch);
