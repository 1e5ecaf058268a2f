// The input is a checkpoint of the run that tests/format_1/ holds. It is read under its own fingerprint.
#include "config/load.h"
#include "fuzz.h"
#include "output/storage/part.h"
#include <string.h>

void fuzz_one(Context *cx, const Text *input) {
    static Context lasting;
    static const Layout *layout;
    if (!layout)
        layout = layout_build(&lasting,
                              model_build(&lasting, config_load_file(&lasting, "tests/format_1/model.yaml"), true), 0);
    PartHeader header = {0};
    memcpy(&header, input->data, MIN(input->size, sizeof header));
    part_load(&(Part){.cx = cx, .layout = layout}, fuzz_file(cx, input),
              format(cx, "%.*s", (int)sizeof header.fingerprint, header.fingerprint));
}
