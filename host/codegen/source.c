// Puts the generated parts between the kernel's own files.
#include "codegen/program.h"
#include "support/embedded.h"

const char *const KERNEL_NAMES[KERNEL_COUNT] = {"lagswarm_fitted", "lagswarm_general", "lagswarm_reduce"};

static void add_files(Text *text, const char *const *names) {
    for (; *names; names++) text_add(text, "\n%s", embedded_find(format(text->cx, "kernels/%s.h", *names))->data);
}
#define ADD_FILES(text, ...) add_files(text, (const char *const[]){__VA_ARGS__, NULL})

void source_add_table(Text *text, const char *name, const int *values, int count) {
    text_add(text, "TABLE int %s[] = {", name);
    EACH (i, count) text_add(text, "%d, ", values[i]);
    text_add(text, "0};\n");
}

bool program_has(const Program *program, Kernel kernel) {
    return kernel == KERNEL_FITTED ? program->can_fit
                                   : kernel == KERNEL_GENERAL || program->system->model->output.times;
}

int program_pack(const Program *program, int vector_bytes) {
    return vector_bytes && program->small && !program->system->densities.count ? 4 : 1;
}

const char *program_source(Context *cx, const Program *program, Kernel kernel, Vectors vectors) {
    Text text = {.cx = cx};
    bool all = kernel == KERNEL_COUNT;
    text_add(&text, "#define SINGLE %d\n", program->single);
    if (vectors.bytes) {
        text_add(&text, "#define VECTOR_BYTES %d\n#define VECTOR_LIBRARY %d\n#define PACK %d\n", vectors.bytes,
                 vectors.vector_library, program_pack(program, vectors.bytes));
        ADD_FILES(&text, "launch", "prelude_cpu", "prelude_cpu_math");
    } else {
        ADD_FILES(&text, "launch", "prelude_cuda");
    }
    if (kernel == KERNEL_REDUCE) { // the same for every model, so compiled once
        text_add(&text, "#define STATES 1\n#define INTEGRALS 0\n#define TANGENT 0\n#define SMALL_MODEL 1\n");
        ADD_FILES(&text, "common", "reduce");
        return text.data;
    }
    text_add(&text, "\n%s", program->sizes);
    if (!vectors.bytes)
        source_add_table(&text, "CONSTANT_PLACE", program->places, program->shared.count + program->varying.count);
    ADD_FILES(&text, "common", "tableau", "history", "newton", "forcing");
    if (program->system->densities.count) ADD_FILES(&text, "classes");
    ADD_FILES(&text, "model");
    text_add(&text, "%s", program->functions);
    ADD_FILES(&text, "sums", "regime", "member", "crossing", "events", "observe");
    if (kernel == KERNEL_FITTED || (all && program->can_fit))
        ADD_FILES(&text, "adams", "trends", "grid", "stride", "quiet", "cruise", "fitted");
    if (kernel == KERNEL_GENERAL || all) ADD_FILES(&text, "kinks", "lyapunov", "trial", "general");
    if (all && program_has(program, KERNEL_REDUCE)) ADD_FILES(&text, "reduce");
    return text.data;
}

int64_t program_buffer_bytes(const Program *program, Kernel kernel, const Group *shape) {
    int64_t values = (int64_t)shape->slots * HISTORY_TERMS(MAX(program->remembered, 1), program_real_bytes(program)),
            densities = program->system->densities.count;
    if (kernel == KERNEL_FITTED)
        EACH (i, program->lags.count) values += (int64_t)shape->lag_steps[i] * RING_STAGES * program->channels[i];
    int64_t nodes = CLASS_NODES * ((int64_t)shape->classes + 1) + 1,
            entries = nodes + (int64_t)CUT_NODES * program->system->cuts.count;
    if (densities) values += (RING_STAGES + 2) * nodes * densities + entries * (1 + 2 * densities);
    return (16 * (int64_t)shape->slots + program_real_bytes(program) * values + 15) / 16 * 16;
}
