// The input is a model file. It is read, checked, lowered, and written out again as an output's `config` is.
#include "codegen/program.h"
#include "config/load.h"
#include "fuzz.h"

void fuzz_one(Context *cx, const Text *input) {
    const Value *document = config_load_file(cx, fuzz_file(cx, input));
    document_emit(cx, document, PURPOSE_RUN);
    program_build(system_build(model_build(cx, document, PURPOSE_RUN), SYSTEM_SIMULATION, 0), false);
}
