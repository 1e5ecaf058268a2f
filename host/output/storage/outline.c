#include "output/storage/outline.h"

static void set_words(Dataset *d, const char *name, Strings words) {
    dataset_set_text(d, NC_GLOBAL, name, join(d->cx, words.at, words.count, " "));
}

void outline_write(Dataset *d, const Outline *o) {
    dataset_set_count(d, "lagswarm_format", FORMAT_VERSION);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_fingerprint", o->fingerprint);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_design", o->design);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_scanned", o->scanned);
    dataset_set_count(d, "lagswarm_members", o->members);
    dataset_set_count(d, "lagswarm_members_per_point", o->per_point);
    set_words(d, "lagswarm_variables", o->shown);
    set_words(d, "lagswarm_factors", o->factors);
    set_words(d, "lagswarm_sweeps", o->sweeps);
    set_words(d, "lagswarm_sweep_sizes", o->sweep_sizes);
    set_words(d, "lagswarm_events", o->events);
    set_words(d, "lagswarm_summaries", o->summaries);
    if (!o->shard.count) return;
    dataset_set_count(d, "lagswarm_shard", o->shard.index);
    dataset_set_count(d, "lagswarm_shards", o->shard.count);
}

Outline outline_read(Dataset *d) {
    Outline o = {.fingerprint = dataset_text(d, NC_GLOBAL, "lagswarm_fingerprint"),
                 .design = dataset_text(d, NC_GLOBAL, "lagswarm_design"),
                 .scanned = dataset_text(d, NC_GLOBAL, "lagswarm_scanned"),
                 .members = dataset_count(d, "lagswarm_members", 0),
                 .per_point = dataset_count(d, "lagswarm_members_per_point", 0),
                 .shard = {dataset_count(d, "lagswarm_shard", 0), dataset_count(d, "lagswarm_shards", 0)},
                 .shown = dataset_words(d, NC_GLOBAL, "lagswarm_variables"),
                 .factors = dataset_words(d, NC_GLOBAL, "lagswarm_factors"),
                 .sweeps = dataset_words(d, NC_GLOBAL, "lagswarm_sweeps"),
                 .sweep_sizes = dataset_words(d, NC_GLOBAL, "lagswarm_sweep_sizes"),
                 .events = dataset_words(d, NC_GLOBAL, "lagswarm_events"),
                 .summaries = dataset_words(d, NC_GLOBAL, "lagswarm_summaries")};
    o.by_sweep = o.sweeps.count && o.per_point > 1;
    if (o.members < 1 || o.per_point < 1 || o.shard.index < 0 || o.shard.count < 0 ||
        o.shard.index >= MAX(o.shard.count, 1))
        fail(d->cx, LAGSWARM_BAD_INPUT, "%s has lost the attributes that lagswarm wrote", d->name);
    return o;
}

Range shard_range(Shard shard, int64_t members) {
    __int128 count = MAX(shard.count, 1);
    return (Range){(int64_t)((__int128)members * shard.index / count),
                   (int64_t)((__int128)members * (shard.index + 1) / count)};
}
