#include "output/conclude.h"
#include "output/format_1/replay.h"
#include "output/report/doubts.h"
#include "output/report/report.h"
#include "output/sources.h"
#include "output/storage/shard.h"

static const char SUMMARY[] = "lagswarm_summary";

Conclusion output_conclude(Ledger *ledger, const char *fit) {
    Dataset *d = ledger->file->d;
    sources_write(d, ledger->sources);
    Text text = {.cx = d->cx};
    Report report = report_open(d, ledger->outline, &ledger->whole_sinks->figures, ledger_finish(ledger), &text);
    report.fit = fit;
    report_write(&report);
    dataset_set_text(d, NC_GLOBAL, SUMMARY, text.data);
    Conclusion conclusion = {report.finished, report.counted, accuracy_warning(&report)};
    if (ledger->outline->shard.count) {
        Values tallies = {0};
        ledger_pack_tallies(ledger, &tallies);
        shard_seal(d, tallies);
    }
    dataset_close(d);
    return conclusion;
}

// Format 1 has only rows, so its figures are made from those.
static void summarise_rows(Dataset *d, Text *text) {
    Outline outline = outline_read(d);
    Ledger *ledger = ledger_new(d->cx, &outline);
    replay_file(d, shard_range(outline.shard, outline.members), ledger);
    Report report = report_open(d, &outline, &ledger->whole_sinks->figures, ledger_finish(ledger), text);
    report_write(&report);
}

void output_summarise(Context *cx, const char *path, Text *text) {
    Dataset *d = dataset_open(cx, path);
    if (d->format == 1) {
        summarise_rows(d, text);
        return;
    }
    const char *line = dataset_text(d, NC_GLOBAL, SUMMARY);
    if (!*line) fail(cx, LAGSWARM_BAD_INPUT, "%s has lost the attributes that lagswarm wrote", d->name);
    for (int length; *line; line += length + (line[length] != 0)) {
        length = (int)strcspn(line, "\n");
        text_add(text, "%s\n", shown(cx, format(cx, "%.*s", length, line)));
    }
}
