#include "codegen/source.h"
#include "codegen/generator.h"
#include "support/embedded.h"
#include <string.h>

typedef struct {
    Text text;
    const char *sizes, *functions, *jacobian;
    Strings included;
} Assembly;

static const char *const ROOTS[MODULE_COUNT] = {"drive/entries.h", "drive/grid.h", "drive/implicit.h", "passes.h"};
static const char INCLUDE[] = "#include \"", ONCE[] = "#pragma once";

// A file is expanded where it is first included, so one under an #if must be needed nowhere else.
static void expand(Assembly *source, const char *name) {
    Context *cx = source->text.cx;
    if (find_word(source->included.at, source->included.count, name) >= 0) return;
    PUSH(cx, source->included, name);
    const char *line = same(name, "generated/sizes.h")       ? source->sizes
                       : same(name, "generated/functions.h") ? source->functions
                       : same(name, "generated/jacobian.h")  ? source->jacobian
                                                             : embedded_find(format(cx, "kernels/%s", name))->data;
    text_add(&source->text, "// ---- begin %s\n", name);
    for (size_t length; *line; line += length) {
        length = strcspn(line, "\n") + 1;
        if (!strncmp(line, INCLUDE, strlen(INCLUDE)))
            expand(source, format(cx, "%.*s", (int)strcspn(line + strlen(INCLUDE), "\""), line + strlen(INCLUDE)));
        else if (strncmp(line, ONCE, strlen(ONCE)) != 0)
            text_append(&source->text, line, length);
    }
    text_add(&source->text, "// ---- end %s\n", name);
}

const char *program_source(Context *cx, const Program *program, Module module, Vectors vectors) {
    Text sizes = {.cx = cx};
    text_add(&sizes, "%s", program->sizes);
    if (!vectors.bytes) add_table(&sizes, "CONSTANT_PLACE", program->places.at, program->places.count);
    Assembly source = {
        .text.cx = cx, .sizes = sizes.data, .functions = program->functions, .jacobian = program->jacobian};
    if (module != MODULE_PASSES)
        text_add(&source.text, "#define SINGLE %d\n#define SMALL_MODEL %d\n", program->single, program->small);
    if (vectors.bytes)
        text_add(&source.text, "#define VECTOR_BYTES %d\n#define VECTOR_LIBRARY %d\n", vectors.bytes,
                 vectors.vector_library);
    PUSH(cx, source.included, vectors.bytes ? "base/prelude_cuda.h" : "base/functions_cpu.h"); // the other back end's
    EACH (own, MODULE_COUNT)
        if (module == MODULE_COUNT ? own < MODEL_MODULES && program_has(program, (Module)own) : own == (int)module)
            expand(&source, ROOTS[own]);
    return source.text.data;
}
