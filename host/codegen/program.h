// A system as kernel source, with what the host needs to know to launch it.
#pragma once
#include "launch.h"
#include "model/system.h"

typedef enum { KERNEL_FITTED, KERNEL_GENERAL, KERNEL_REDUCE, KERNEL_COUNT } Kernel;
extern const char *const KERNEL_NAMES[KERNEL_COUNT];

typedef struct {
    const System *system;
    const char *sizes, *functions; // the generated parts
    Exprs shared, varying;         // constants
    const int *places;             // as Launch.places
    Exprs lags;                    // the equations' constant lags
    bool can_fit, uses_time, single, small;
    bool needs_history[KERNEL_COUNT];
    int channels[MAX_FITTED_LAGS]; // of each lag
    int size;                      // of the generated text, a rough measure of a step's cost
    double cruise_cost;            // of an Adams step, in Runge–Kutta steps
    int remembered, shown, result_columns;
} Program;

// The vectors of a CPU. With `bytes` 0, the source is for CUDA.
typedef struct {
    int bytes;
    bool vector_library;
} Vectors;

Program *program_build(const System *system);
static inline int program_real_bytes(const Program *program) { return program->single ? 4 : 8; }
bool program_has(const Program *program, Kernel kernel);
// How many vectors advance together.
int program_pack(const Program *program, int vector_bytes);
// KERNEL_COUNT gives all of the program's kernels in one source.
const char *program_source(Context *cx, const Program *program, Kernel kernel, Vectors vectors);
void source_add_table(Text *text, const char *name, const int *values, int count);
// A member's buffers beyond its fixed state.
int64_t program_buffer_bytes(const Program *program, Kernel kernel, const Group *shape);
