// The input is a checkpoint of the run that tests/format_1/ holds. Its checksum is not asked, so that a change gets as
// far as the ledger or the batch that the checkpoint holds.
#include "config/load.h"
#include "fuzz.h"
#include "output/format_1/part.h"
#include "run/study.h"

void fuzz_one(Context *cx, const Text *input) {
    static Context lasting;
    static const Study *study;
    if (!study) study = study_build(&lasting, config_load_file(&lasting, "tests/format_1/model.yaml"), PURPOSE_RUN);
    Checkpoint checkpoint = {0};
    checkpoint_load(cx, fuzz_file(cx, input), "", &checkpoint);
    if (checkpoint.header.version == 1 && part_fits(&checkpoint, study->layout, &study->outline)) return;
    Ledger *ledger = ledger_new(cx, &study->outline);
    if (ledger_unpack(ledger, checkpoint.values)) ledger_finish(ledger);
}
