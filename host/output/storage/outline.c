#include "output/storage/outline.h"
#include <stdlib.h>

enum { MOST_TIMES = 1 << 25 };

const char *const FLAG_MEANINGS[FLAG_COLUMNS] = {
    [COLUMN_STATUS] = "ok stopped diverged step_limit singular invalid",
    [COLUMN_REGIME] = "steady periodic irregular transient none undecided",
    [COLUMN_CAUSE] = "none blow_up domain too_many_steps chatter memory constraint parameters unrecorded",
    [COLUMN_ANALYSIS] = "ok no_equilibrium scan_incomplete unresolved",
    [COLUMN_SCAN_CAUSE] = "none no_start branch_lost root_lost too_many_steps too_many_switches"};

static void add_columns(Context *cx, Outline *o, Strings names) {
    EACH (i, names.count) quantities_add(cx, &o->columns, (Quantity){.name = names.at[i]});
}

static void add_results(Context *cx, Outline *o, Quantities results, const char *pattern) {
    EACH (i, results.count)
        quantities_add(cx, &o->columns,
                       (Quantity){format(cx, pattern, results.at[i].name), .shape = results.at[i].shape});
}

void outline_complete(Context *cx, Outline *o) {
    bool scanned = *o->scanned;
    const struct {
        const char *name;
        bool present, by_role;
    } fixed[FIRST_INPUT] = {[COLUMN_STATUS] = {"status", true, false},
                            [COLUMN_REGIME] = {"regime", o->integrated, false},
                            [COLUMN_CAUSE] = {"cause", true, true},
                            [COLUMN_ANALYSIS] = {"analysis_status", o->analysed, false},
                            [COLUMN_SCAN_CAUSE] = {"scan_cause", scanned, true},
                            [COLUMN_ROOT] = {"root_real", o->analysed, false},
                            [COLUMN_ESTIMATE] = {"error_estimate", o->integrated, true},
                            [COLUMN_CULPRIT] = {"culprit", o->integrated, true},
                            [COLUMN_END_TIME] = {"end_time", o->integrated, false},
                            [COLUMN_SCAN_FROM] = {"scan_from", scanned, true},
                            [COLUMN_SCAN_TO] = {"scan_to", scanned, true}};
    o->by_sweep = o->sweeps.count && o->per_point > 1;
    EACH (i, FIRST_INPUT)
        quantities_add(cx, &o->columns,
                       (Quantity){fixed[i].present ? fixed[i].name : NULL, .by_role = fixed[i].by_role});
    add_columns(cx, o, o->factors);
    add_columns(cx, o, o->sweeps);
    o->first_result = o->columns.size;
    add_results(cx, o, o->summaries, "%s");
    if (o->integrated) quantities_add(cx, &o->columns, (Quantity){.name = "cycle_period"});
    o->first_event = o->columns.size;
    add_results(cx, o, o->events, "%s_time");
    if (scanned) add_columns(cx, o, split_words(cx, "switch_count switch_value", " "));
}

static void set_words(Dataset *d, const char *name, Strings words) {
    dataset_set_text(d, NC_GLOBAL, name, join(d->cx, words.at, words.count, " "));
}

void outline_write(Dataset *d, const Outline *o) {
    Strings levels = {0};
    EACH (i, o->quantiles.count) PUSH(d->cx, levels, format(d->cx, "%.17g", o->quantiles.at[i]));
    dataset_set_count(d, "lagswarm_format", FORMAT_VERSION);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_fingerprint", o->fingerprint);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_design", o->design);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_scanned", o->scanned);
    if (*o->chance) dataset_set_text(d, NC_GLOBAL, "lagswarm_chance", o->chance);
    dataset_set_count(d, "lagswarm_members", o->members);
    dataset_set_count(d, "lagswarm_members_per_point", o->per_point);
    dataset_set_count(d, "lagswarm_rows", o->rows);
    dataset_set_count(d, "lagswarm_times", o->times);
    dataset_set_count(d, "lagswarm_integrated", o->integrated);
    dataset_set_count(d, "lagswarm_analysed", o->analysed);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_variables", quantities_text(d->cx, &o->shown));
    set_words(d, "lagswarm_factors", o->factors);
    set_words(d, "lagswarm_sweeps", o->sweeps);
    set_words(d, "lagswarm_sweep_sizes", o->sweep_sizes);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_events", quantities_text(d->cx, &o->events));
    dataset_set_text(d, NC_GLOBAL, "lagswarm_summaries", quantities_text(d->cx, &o->summaries));
    dataset_set_text(d, NC_GLOBAL, "lagswarm_culprits", quantities_text(d->cx, &o->culprits));
    set_words(d, "lagswarm_quantiles", levels);
    if (o->criteria.count)
        dataset_set_text(d, NC_GLOBAL, "lagswarm_requirements", quantities_text(d->cx, &o->criteria));
    if (o->has_data) dataset_set_count(d, "lagswarm_has_data", 1);
    if (o->fitted) dataset_set_count(d, "lagswarm_fitted", 1);
    if (!o->shard.count) return;
    dataset_set_count(d, "lagswarm_shard", o->shard.index);
    dataset_set_count(d, "lagswarm_shards", o->shard.count);
}

static bool has_type(Dataset *d, const char *name, nc_type type) {
    return dataset_has(d, name) && dataset_field(d, name).type == type;
}

// Format 1 has these only as its variables show them, and has no quantiles but the bands'.
static void infer_from_variables(Dataset *d, Outline *o) {
    static const double usual[] = {0.05, 0.5, 0.95};
    o->integrated = has_type(d, "regime", NC_BYTE);
    o->analysed = has_type(d, "analysis_status", NC_BYTE);
    o->times = has_type(d, "ensemble_count", NC_INT64) ? (int)MIN(dataset_length(d, "time"), MOST_TIMES) : 0;
    o->quantiles.count = o->times ? (int)dataset_length(d, "quantile") : LENGTH(usual);
    o->quantiles.at = NEW(d->cx, double, o->quantiles.count);
    EACH (i, o->times ? 0 : LENGTH(usual)) o->quantiles.at[i] = usual[i];
    if (o->times && o->quantiles.count) {
        Field levels = dataset_field(d, "quantile");
        field_read(d, &levels, 0, o->quantiles.count, o->quantiles.at);
    }
}

static bool is_sound(const Outline *o) {
    bool sound = o->members >= 1 && o->per_point >= 1 && o->members % o->per_point == 0 && o->rows >= 0 &&
                 o->rows <= o->members && o->times >= 0 && (int64_t)o->times * o->shown.size <= MOST_TIMES &&
                 o->shard.index >= 0 && o->shard.count >= 0 && o->shard.index < MAX(o->shard.count, 1);
    EACH (i, o->quantiles.count) sound = sound && o->quantiles.at[i] >= 0 && o->quantiles.at[i] <= 1;
    return sound;
}

Outline outline_read(Dataset *d) {
    Outline o = {.fingerprint = dataset_text(d, NC_GLOBAL, "lagswarm_fingerprint"),
                 .design = dataset_text(d, NC_GLOBAL, "lagswarm_design"),
                 .scanned = dataset_text(d, NC_GLOBAL, "lagswarm_scanned"),
                 .chance = dataset_text(d, NC_GLOBAL, "lagswarm_chance"),
                 .members = dataset_count(d, "lagswarm_members", 0),
                 .per_point = dataset_count(d, "lagswarm_members_per_point", 0),
                 .shard = {dataset_count(d, "lagswarm_shard", 0), dataset_count(d, "lagswarm_shards", 0)},
                 .shown = quantities_read(d, "lagswarm_variables"),
                 .factors = dataset_words(d, NC_GLOBAL, "lagswarm_factors"),
                 .sweeps = dataset_words(d, NC_GLOBAL, "lagswarm_sweeps"),
                 .sweep_sizes = dataset_words(d, NC_GLOBAL, "lagswarm_sweep_sizes"),
                 .events = quantities_read(d, "lagswarm_events"),
                 .summaries = quantities_read(d, "lagswarm_summaries"),
                 .culprits = quantities_read(d, "lagswarm_culprits"),
                 .criteria = quantities_read(d, "lagswarm_requirements"),
                 .has_data = dataset_count(d, "lagswarm_has_data", 0),
                 .fitted = dataset_count(d, "lagswarm_fitted", 0),
                 .times = (int)dataset_count(d, "lagswarm_times", 0),
                 .integrated = dataset_count(d, "lagswarm_integrated", 0),
                 .analysed = dataset_count(d, "lagswarm_analysed", 0)};
    o.rows = dataset_count(d, "lagswarm_rows", o.members);
    Strings levels = dataset_words(d, NC_GLOBAL, "lagswarm_quantiles");
    EACH (i, levels.count) PUSH(d->cx, o.quantiles, strtod(levels.at[i], NULL));
    if (d->format == 1) infer_from_variables(d, &o);
    if (!is_sound(&o)) fail(d->cx, LAGSWARM_BAD_INPUT, "%s has lost the attributes that lagswarm wrote", d->name);
    outline_complete(d->cx, &o);
    for (int i = o.first_result; d->format == 1 && i < o.columns.count; i++)
        o.columns.at[i].units = dataset_text(d, dataset_field(d, o.columns.at[i].name).id, "units");
    return o;
}

Range shard_range(Shard shard, int64_t members) {
    __int128 count = MAX(shard.count, 1);
    return (Range){(int64_t)((__int128)members * shard.index / count),
                   (int64_t)((__int128)members * (shard.index + 1) / count)};
}

bool outline_has_whole_pools(const Outline *o, Range members) {
    return o->by_sweep && members.first % o->per_point == 0 && members.end % o->per_point == 0;
}

// What is left of a pool is cut evenly, so that its last piece is not a sliver.
Range outline_cut(const Outline *o, Range members, int64_t most) {
    int64_t pool = outline_pool(o), within = members.first % pool, whole = MIN(most, range_length(members)) / pool;
    if (o->by_sweep && !within && whole) return (Range){members.first, members.first + whole * pool};
    int64_t left = MIN(range_length(members), pool - within), pieces = (left + most - 1) / most,
            end = members.first + (left + pieces - 1) / pieces,
            aligned = pieces > 1 && outline_is_saltelli(o) ? end - end % (o->factors.count + 2) : end;
    return (Range){members.first, aligned > members.first ? aligned : end};
}

int64_t spread_member(Spread s, int64_t index) {
    return index ? (int64_t)((__int128)index * (s.members - 1) / (s.count - 1)) : 0;
}

static int64_t spread_before(Spread s, int64_t member) {
    if (!member || s.count < 2) return member ? s.count : 0;
    return MIN((int64_t)(((__int128)member * (s.count - 1) + s.members - 2) / (s.members - 1)), s.count);
}

Range spread_within(Spread s, Range members) {
    return (Range){spread_before(s, members.first), spread_before(s, members.end)};
}
