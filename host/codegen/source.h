// A kernel as one text, with its includes expanded. That text is what gets compiled, shown and used as the cache's key.
#pragma once
#include "codegen/program.h"

// Each is compiled when it is first needed. The reduction's is the same for every model.
typedef enum { MODULE_MAIN, MODULE_GRID, MODULE_REDUCE, MODULE_COUNT } Module;

// The vectors of a CPU. With `bytes` 0, the source is for CUDA.
typedef struct {
    int bytes;
    bool vector_library;
} Vectors;

static inline bool program_has(const Program *program, Module module) {
    return module == MODULE_MAIN || (module == MODULE_GRID ? program->has_grid : program->system->model->output.times);
}
// MODULE_COUNT gives all of the program's modules in one source.
const char *program_source(Context *cx, const Program *program, Module module, Vectors vectors);
