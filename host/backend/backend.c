#include "backend/backend.h"
#include "backend/compiler.h"
#include "support/threads.h"
#include <string.h>

// Modelled: a GPU's thread takes some hundred times as long over a member as a CPU's thread does.
enum { MEMBERS_FOR_GPU = 128 };

static bool cpu_is_sooner(Context *cx, const Program *program, const Resources *resources) {
    int threads = resources->threads ? resources->threads : usable_cores();
    return program->system->model->ensemble.members < (int64_t)MEMBERS_FOR_GPU * threads && compiler_find(cx);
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
        bool too_few = usable && !cuda && cpu_is_sooner(cx, program, resources);
        if (too_few) note(cx, "using the CPU, which will finish so few members sooner; --backend cuda takes the GPU");
        cuda = usable && !too_few;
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
    const char *source = program_source(cx, program, MODULE_COUNT, for_cpu ? cpu_target(cx).vectors : (Vectors){0});
    if (!as_source) return cuda_compile_for(cx, source, arch ? arch : "sm_80", same(language, "ptx"));
    Text text = {.cx = cx};
    text_append(&text, source, strlen(source));
    return text;
}
