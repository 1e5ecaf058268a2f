// The input is one equation of a model that has every kind of name. It goes all the way to kernel source.
#include "codegen/program.h"
#include "config/load.h"
#include "fuzz.h"

static const char MODEL[] = "parameters: {a: 2, tau: 'uniform(1, 2)'}\n"
                            "define: {d: a*x + z}\n"
                            "equations: {x: 0}\n"
                            "constraints: {z: z^3 + z - x}\n"
                            "age_structure: {u: {mortality: 1, birth: 1, initial: exp(-age), max_age: 3}}\n"
                            "history: {x: 1, z: 0}\n"
                            "time: {end: 1}\n";

void fuzz_one(Context *cx, const Text *input) {
    Value *document = config_load_string(cx, MODEL, ".");
    value_find(value_find(document, "equations"), "x")->text = input->data;
    program_build(system_build(model_build(cx, document, PURPOSE_RUN), SYSTEM_SIMULATION, 0), false);
}
