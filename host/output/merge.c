#include "output/merge.h"
#include "output/conclude.h"
#include "output/format_1/replay.h"
#include "output/sources.h"
#include "output/storage/destination.h"
#include "output/storage/shard.h"
#include "output/writer.h"
#include <sys/stat.h>

enum { MISSING_SHOWN = 10, FIGURE_VALUES = 1 << 18 };

typedef struct {
    Context *cx;
    Dataset *out;
    Outline outline;
    Ledger *ledger;
    Progress progress;
    int64_t trajectories; // in all shards; then in those merged so far
    int64_t merged;       // members
    double bytes;
    const char *path;   // of the shard in hand
    const char *newest; // a shard of the latest format, which has every variable
} Merge;

static bool is_stacked(const Field *field) {
    return field_is_along(field, "member") || field_is_along(field, "trajectory");
}

static Shard inspect(Merge *m, const char *path, const char *first_path) {
    const Resource *mark = m->cx->newest;
    Dataset *d = dataset_open(m->cx, path);
    Outline outline = outline_read(d);
    Range range = shard_range(outline.shard, outline.members);
    if (!outline.shard.count) fail(m->cx, LAGSWARM_BAD_INPUT, "%s is a whole output, not a shard", d->name);
    if (!same(outline.fingerprint, m->outline.fingerprint) || outline.shard.count != m->outline.shard.count)
        fail(m->cx, LAGSWARM_BAD_INPUT,
             "%s and %s are shards of different runs: their model, table, seed or number of shards differs", d->name,
             shown(m->cx, first_path));
    if (outline.rows &&
        dataset_length(d, "member") != range_length(spread_within((Spread){outline.rows, outline.members}, range)))
        fail(m->cx, LAGSWARM_BAD_INPUT, "%s does not hold all of its members", d->name);
    struct stat status;
    m->bytes += stat(path, &status) ? 0 : (double)status.st_size;
    EACH (id, path == first_path ? 0 : dataset_field_count(d)) { // only one shard's worth of these is kept
        Field field = dataset_field_at(d, id);
        m->bytes -= is_stacked(&field) ? 0 : 8.0 * (double)(field.shape[0] * field.row_size);
    }
    if (!m->newest && d->format == FORMAT_VERSION) m->newest = path;
    m->trajectories += dataset_length(d, "trajectory");
    context_release(m->cx, mark);
    return outline.shard;
}

static const char **in_order(Merge *m, const char *const *paths, int count) {
    int64_t total = m->outline.shard.count;
    const char **ordered = NEW(m->cx, const char *, total);
    EACH (i, count) {
        int64_t index = inspect(m, paths[i], paths[0]).index;
        if (ordered[index])
            fail(m->cx, LAGSWARM_BAD_INPUT, "shard %lld/%lld is repeated: %s and %s", (long long)index,
                 (long long)total, shown(m->cx, ordered[index]), shown(m->cx, paths[i]));
        ordered[index] = paths[i];
    }
    Strings missing = {0};
    for (int64_t i = 0; i < total && missing.count < MISSING_SHOWN; i++)
        if (!ordered[i]) PUSH(m->cx, missing, format(m->cx, "%lld/%lld", (long long)i, (long long)total));
    if (missing.count)
        fail(m->cx, LAGSWARM_BAD_INPUT, "missing shard %s%s", join(m->cx, missing.at, missing.count, ", "),
             total - count > missing.count ? " and more" : "");
    return ordered;
}

static void copy_attributes(Merge *m, Dataset *from, int source, int target) {
    int count = 0;
    char name[NC_MAX_NAME + 1];
    NETCDF(from, nc_inq_varnatts(from->id, source, &count));
    EACH (i, count) {
        NETCDF(from, nc_inq_attname(from->id, source, i, name));
        if (name[0] != '_' && strncmp(name, "lagswarm_", strlen("lagswarm_")) != 0)
            NETCDF(m->out, nc_copy_att(from->id, source, name, m->out->id, target));
    }
}

static void copy_structure(Merge *m, Dataset *first) {
    Dataset *out = m->out;
    copy_attributes(m, first, NC_GLOBAL, NC_GLOBAL);
    dataset_set_text(out, NC_GLOBAL, "history",
                     format(m->cx, "%s\n%s", dataset_text(first, NC_GLOBAL, "history"), history_line(m->cx, "merge")));
    outline_write(out, &m->outline);
    EACH (id, dataset_field_count(first)) {
        Field field = dataset_field_at(first, id);
        if (shard_is_private(first, &field)) continue;
        int dimensions[MOST_DIMENSIONS];
        EACH (i, field.rank)
            dimensions[i] = dataset_dimension(out, field.dimensions[i],
                                              i || !is_stacked(&field)              ? (int64_t)field.shape[i]
                                              : same(field.dimensions[0], "member") ? m->outline.rows
                                                                                    : m->trajectories);
        copy_attributes(m, first, id, dataset_define(out, field.name, field.type, dimensions, field.rank, false));
    }
}

// With a role, the values are made from a status.
static void copy_values(Merge *m, Dataset *shard, const Field *from, const Field *to, int64_t offset,
                        const char *role) {
    if (to->row_size != from->row_size || to->rank != from->rank)
        fail(shard->cx, LAGSWARM_BAD_INPUT, "%s has another shape of '%s'", shard->name, shown(shard->cx, to->name));
    const Resource *mark = shard->cx->newest;
    int64_t rows = (int64_t)from->shape[0], block = field_block(from);
    double *values = NEW(shard->cx, double, (size_t)MIN(block, rows) * from->row_size);
    for (int64_t done = 0; done < rows; done += block) {
        const Progress *progress = &m->progress;
        if (progress->callback && progress->callback(m->merged, m->outline.members, progress->data))
            fail(shard->cx, LAGSWARM_CANCELLED, "interrupted");
        int count = (int)MIN(block, rows - done);
        field_read(shard, from, done, count, values);
        EACH (i, role ? count : 0) values[i] = format_1_value(role, values[i]);
        field_write(m->out, to, offset + done, count, values);
    }
    context_release(shard->cx, mark);
}

// What every shard has alike. Figures are written over later.
static void copy_constants(Merge *m, Dataset *first) {
    EACH (id, dataset_field_count(m->out)) {
        Field to = dataset_field_at(m->out, id), from = dataset_field(first, to.name);
        if (to.type == NC_STRING) {
            field_write_strings(m->out, id, field_read_strings(first, &from));
        } else if (!is_stacked(&to)) {
            copy_values(m, first, &from, &to, 0, NULL);
        }
    }
}

static void copy_rows(Merge *m, Dataset *shard, Range members) {
    int64_t first_row = spread_within((Spread){m->outline.rows, m->outline.members}, members).first;
    EACH (id, dataset_field_count(m->out)) {
        Field to = dataset_field_at(m->out, id);
        if (!is_stacked(&to)) continue;
        const char *role = dataset_text(m->out, id, "role");
        bool is_lacking = *role && shard->format == 1;
        Field from = dataset_field(shard, is_lacking ? "status" : to.name);
        copy_values(m, shard, &from, &to, field_is_along(&to, "member") ? first_row : m->trajectories,
                    is_lacking ? role : NULL);
        dataset_start_flushing(m->out);
    }
    m->trajectories += dataset_length(shard, "trajectory");
}

// The figures of the sweep points that lie wholly in the shard. One of format 1 adds only bands to what its rows gave.
static void copy_figures(Merge *m, Dataset *shard, Range members) {
    FigureFile *file = m->ledger->file;
    int64_t pool = m->outline.per_point, block = FIGURE_VALUES / (int64_t)file->figures->size + 1;
    double *values = NEW(shard->cx, double, (size_t)block * file->figures->size);
    for (int64_t first = (members.first + pool - 1) / pool; first < members.end / pool; first += block) {
        Range pools = {first, MIN(first + block, members.end / pool)};
        for (size_t i = 0; i < (size_t)range_length(pools) * file->figures->size; i++) values[i] = NAN;
        if (shard->format == 1) figure_file_read(file, m->out, pools, values);
        figure_file_read(file, shard, pools, values);
        figure_file_write(file, pools, values);
    }
}

// A shard is open only while it is in hand.
static void add_shard(Context *cx, void *data) {
    Merge *m = data;
    Dataset *d = dataset_open(cx, m->path);
    Range members = shard_range(outline_read(d).shard, m->outline.members);
    if (d->format == 1)
        replay_file(d, members, m->ledger);
    else if (!ledger_unpack_tallies(m->ledger, shard_unseal(d)))
        fail(cx, LAGSWARM_BAD_INPUT, "%s has figures of another shape", d->name);
    sources_read(d, m->ledger);
    copy_rows(m, d, members);
    if (m->outline.by_sweep) copy_figures(m, d, members);
    m->merged = members.end;
}

int64_t merge_shards(Context *cx, const char *const *paths, int count, const char *output, bool replace,
                     Progress progress) {
    if (count < 1) fail(cx, LAGSWARM_BAD_INPUT, "there are no shards to merge");
    destination_check(cx, output, replace);
    EACH (i, count)
        if (is_same_file(paths[i], output))
            fail(cx, LAGSWARM_BAD_INPUT, "the output would replace the shard %s; choose another name",
                 shown(cx, output));
    Dataset *first = dataset_open(cx, paths[0]);
    Merge merge = {.cx = cx, .outline = outline_read(first), .progress = progress}, *m = &merge;
    int64_t shards = m->outline.shard.count;
    const char **ordered = in_order(m, paths, count);
    if (m->newest && m->newest != paths[0]) m->outline = outline_read(first = dataset_open(cx, m->newest));
    Destination *destination = destination_take(cx, output, replace);
    if (!replace && destination_checkpoints(destination).count)
        fail(cx, LAGSWARM_BAD_INPUT,
             "%s holds the checkpoints of an unfinished run; add --force to discard them, or choose another name",
             destination->folder);
    destination_clear(destination);
    m->out = dataset_create(cx, destination->draft, output, m->bytes > 0 ? m->bytes : 0);
    m->outline.shard = (Shard){0};
    copy_structure(m, first);
    copy_constants(m, first);
    m->ledger = ledger_new(cx, &m->outline);
    m->ledger->file = figure_file_open(m->out, &m->outline, ledger_published(m->ledger));
    m->trajectories = 0;
    for (int64_t i = 0; i < shards; i++) {
        m->path = ordered[i];
        context_apart(cx, add_shard, m);
    }
    Conclusion conclusion = output_conclude(m->ledger, NULL);
    destination_commit(destination);
    return conclusion.finished;
}
