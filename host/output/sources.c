#include "output/sources.h"
#include <stdio.h>

static const char BETWEEN[] = " on ";

void source_name(char source[SOURCE_LENGTH], const char *backend) {
    snprintf(source, SOURCE_LENGTH, "lagswarm %s%s%s", LAGSWARM_VERSION, BETWEEN, backend);
}

void sources_read(Dataset *d, Ledger *ledger) {
    Strings listed = split_words(d->cx, dataset_text(d, NC_GLOBAL, "sources"), "\n");
    if (!listed.count)
        PUSH(d->cx, listed,
             format(d->cx, "%s%s%s", dataset_text(d, NC_GLOBAL, "source"), BETWEEN,
                    dataset_text(d, NC_GLOBAL, "backend")));
    EACH (i, listed.count) ledger_note_source(ledger, listed.at[i]);
}

static void add_once(Context *cx, Strings *list, const char *word) {
    if (find_word(list->at, list->count, word) < 0) PUSH(cx, *list, word);
}

void sources_write(Dataset *d, Strings sources) {
    Context *cx = d->cx;
    Strings versions = {0}, backends = {0};
    EACH (i, sources.count) {
        const char *source = sources.at[i], *middle = strstr(source, BETWEEN);
        add_once(cx, &versions, middle ? format(cx, "%.*s", (int)(middle - source), source) : source);
        if (middle) add_once(cx, &backends, middle + strlen(BETWEEN));
    }
    dataset_set_text(d, NC_GLOBAL, "source", join(cx, versions.at, versions.count, ", "));
    dataset_set_text(d, NC_GLOBAL, "backend", join(cx, backends.at, backends.count, ", "));
    if (sources.count < 2) return;
    dataset_set_text(d, NC_GLOBAL, "sources", join(cx, sources.at, sources.count, "\n"));
    note(cx,
         "warning: the members come from more than one version or back end (%s), whose results may differ; the "
         "attribute `sources` records them",
         shown(cx, join(cx, sources.at, sources.count, "; ")));
}
