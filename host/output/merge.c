#include "output/merge.h"
#include "output/sinks/bands.h"
#include "output/sinks/sinks.h"
#include "output/storage/destination.h"
#include "output/writer.h"
#include <string.h>
#include <sys/stat.h>

enum { MISSING_SHOWN = 10 };

typedef struct {
    Context *cx;
    Dataset *out;
    Outline outline;
    Sinks *sinks;
    int64_t trajectories;
    double bytes;
    const char *path;   // of the shard in hand
    const char *newest; // a shard of the latest format, which has every variable
} Merge;

// A shard is open only while it is in hand, in a context of its own.
static void with_shard(Merge *m, const char *path, void (*body)(Context *, void *)) {
    Context own = {0};
    m->path = path;
    jmp_buf *outer = m->cx->escape;
    bool done = context_try(&own, body, m);
    m->cx->escape = outer;
    context_release(&own, NULL);
    if (!done && own.status) fail(m->cx, own.status, "%s", own.message);
    if (!done) fail_again(m->cx);
}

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
    if ((int64_t)dataset_field(d, "member").shape[0] != range.end - range.first)
        fail(m->cx, LAGSWARM_BAD_INPUT, "%s does not hold all of its members", d->name);
    struct stat status;
    m->bytes += stat(path, &status) ? 0 : (double)status.st_size;
    EACH (id, path == first_path ? 0 : dataset_field_count(d)) { // only one shard's worth of these is kept
        Field field = dataset_field_at(d, id);
        m->bytes -= is_stacked(&field) ? 0 : 8.0 * (double)(field.shape[0] * field.row_size);
    }
    if (!m->newest && dataset_count(d, "lagswarm_format", 1) == FORMAT_VERSION) m->newest = path;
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
        if (same(field.name, BAND_STATE)) continue;
        int dimensions[MOST_DIMENSIONS];
        EACH (i, field.rank)
            dimensions[i] = dataset_dimension(out, field.dimensions[i],
                                              i || !is_stacked(&field)              ? (int64_t)field.shape[i]
                                              : same(field.dimensions[0], "member") ? m->outline.members
                                                                                    : m->trajectories);
        copy_attributes(m, first, id, dataset_define(out, field.name, field.type, dimensions, field.rank, false));
    }
    NETCDF(out, nc_enddef(out->id));
}

// What every shard has alike. The sinks write over the bands and indices among these.
static void copy_constants(Merge *m, Dataset *first) {
    EACH (id, dataset_field_count(m->out)) {
        const Resource *mark = m->cx->newest;
        Field to = dataset_field_at(m->out, id), from = dataset_field(first, to.name);
        if (to.type == NC_STRING) {
            NETCDF(m->out, nc_put_var_string(m->out->id, id, m->outline.factors.at));
        } else if (!is_stacked(&to)) {
            double *row = NEW(m->cx, double, to.rank > 1 ? to.row_size : to.shape[0]);
            int64_t rows = to.rank > 1 ? 1 : (int64_t)to.shape[0];
            for (int64_t done = 0; done < (int64_t)to.shape[0]; done += rows) {
                field_read(first, &from, done, rows, row);
                field_write(m->out, &to, done, rows, row);
            }
        }
        context_release(m->cx, mark);
    }
}

static void add_shard(Context *cx, void *data) {
    Merge *m = data;
    m->cx->escape = cx->escape; // a failed write must close the shard too
    Dataset *d = dataset_open(cx, m->path);
    sinks_merge(m->sinks, d, shard_range(outline_read(d).shard, m->outline.members));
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
    Merge merge = {.cx = cx, .outline = outline_read(first)}, *m = &merge;
    int64_t shards = m->outline.shard.count;
    const char **ordered = in_order(m, paths, count);
    if (m->newest && m->newest != paths[0]) first = dataset_open(cx, m->newest);
    Destination *destination = destination_take(cx, output, replace);
    if (!replace && destination_checkpoints(destination).count)
        fail(cx, LAGSWARM_BAD_INPUT,
             "%s holds the checkpoints of an unfinished run; add --force to discard them, or choose another name",
             destination->folder);
    m->out = dataset_create(cx, destination->draft, output, m->bytes > 0 ? m->bytes : 0);
    m->outline.shard = (Shard){0};
    copy_structure(m, first);
    copy_constants(m, first);
    Target target = {m->out, &m->outline, progress, 0};
    m->sinks = sinks_open(&target);
    for (int64_t i = 0; i < shards; i++) with_shard(m, ordered[i], add_shard);
    sinks_finish(m->sinks);
    dataset_close(m->out);
    destination_commit(destination);
    return target.finished;
}
