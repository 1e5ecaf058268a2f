#include "backend/backend.h"
#include "backend/compiler.h"
#include "support/threads.h"
#include <string.h>

void check_cancelled(Context *cx, const atomic_bool *cancelled) {
    if (cancelled && *cancelled) fail(cx, LAGSWARM_CANCELLED, "interrupted");
}

int first_iterations(const Program *program, const Group *groups, int count, int usual) {
    int classes = 0;
    EACH (i, count) classes = MAX(classes, groups[i].classes);
    return MAX(usual / (1 + classes) / (1 + program->size / 8000), 1);
}

int next_iterations(int iterations, double seconds) {
    return seconds > 0.2    ? MAX(iterations / 2, 1)
           : seconds > 0.05 ? iterations
                            : MIN(iterations * (seconds > 0.02 ? 2 : 4), 1 << 20);
}

static int cell_count(const Program *program) { return program->system->model->output.times * program->shown; }

int64_t series_bytes(const Program *program, int lanes, int capacity) {
    return (int64_t)(cell_count(program) + lanes - 1) / lanes * lanes * capacity * program_real_bytes(program);
}

int64_t density_values(const Program *program, const Launch *launch) {
    return (int64_t)launch->times * launch->ages * program->system->model->densities.count;
}

void series_unpack(const Program *program, const void *strips, size_t stride, int lanes, double *cells) {
    EACH (cell, cell_count(program)) {
        size_t place = (size_t)(cell / lanes) * stride + (size_t)(cell % lanes);
        cells[cell] = program->single ? ((const float *)strips)[place] : ((const double *)strips)[place];
    }
}

Engine *engine_new(Context *cx, const Program *program, const Resources *resources, const atomic_bool *cancelled) {
    bool cuda = resources->backend == BACKEND_CUDA || resources->gpu_count, absent = false;
    if (resources->backend == BACKEND_CPU && resources->gpu_count)
        fail(cx, LAGSWARM_BAD_INPUT, "--devices chooses GPUs, so it cannot go with --backend cpu");
    if (resources->backend != BACKEND_CPU) {
        const char *reason = NULL;
        bool usable = cuda_probe(cx, NULL, &reason, &absent) > 0;
        if (!usable && cuda)
            fail(cx, LAGSWARM_FAILED, "the cuda back end cannot run: %s; or use --backend cpu", reason);
        if (!usable && !absent) note(cx, "warning: using the CPU, because the GPU cannot run: %s", reason);
        cuda = usable;
    }
    Engine *engine = cuda ? cuda_engine(cx, resources) : cpu_engine(cx, program, resources);
    engine->program = program;
    engine->cancelled = cancelled;
    return engine;
}

void backends_describe(Context *cx, Text *text) {
    const char *compiler = compiler_find(cx), *reason = NULL;
    bool absent = false;
    text_add(text, "cpu     %d cores, %s, %s\n", usable_cores(), cpu_target(cx).name,
             compiler ? format(cx, "compiler %s", compiler)
                      : "no C compiler: only cached kernels can run (install gcc or clang, or set LAGSWARM_CC)");
    if (!cuda_probe(cx, text, &reason, &absent)) text_add(text, "cuda    cannot run: %s\n", reason);
}

Text kernel_emit(Context *cx, const Program *program, const char *language, const char *arch) {
    bool for_cpu = same(language, "c"), as_source = for_cpu || same(language, "cuda");
    if (!as_source && !same(language, "ptx") && !same(language, "cubin"))
        fail(cx, LAGSWARM_BAD_INPUT, "--emit takes c, cuda, ptx or cubin, not '%s'", shown(cx, language));
    const char *source = program_source(cx, program, KERNEL_COUNT, for_cpu ? cpu_target(cx).vectors : (Vectors){0});
    if (!as_source) return cuda_compile_for(cx, source, arch ? arch : "sm_80", same(language, "ptx"));
    Text text = {.cx = cx};
    text_append(&text, source, strlen(source));
    return text;
}
