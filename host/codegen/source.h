// A kernel as one text, with its includes expanded. That text is what gets compiled, shown and used as the cache's key.
#pragma once
#include "codegen/program.h"

// Each is compiled when it is first needed. The passes are the same for every model, and only a GPU needs them
// compiled.
typedef enum { MODULE_MAIN, MODULE_GRID, MODULE_IMPLICIT, MODULE_PASSES, MODULE_COUNT } Module;
enum { MODEL_MODULES = MODULE_PASSES };

// The vectors of a CPU. With `bytes` 0, the source is for CUDA.
typedef struct {
    int bytes;
    bool vector_library;
} Vectors;

static inline bool program_has(const Program *program, Module module) {
    return module == MODULE_GRID ? program->has_grid : module != MODULE_IMPLICIT || program->jacobian;
}
// MODULE_COUNT gives the model's own modules in one source.
const char *program_source(Context *cx, const Program *program, Module module, Vectors vectors);
