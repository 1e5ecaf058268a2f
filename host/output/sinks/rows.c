// The variables that have a row for each member, or for each kept trajectory.
#include "launch.h"
#include "output/sinks/sink.h"
#include "output/storage/migration.h"

enum { BLOCK_VALUES = 1 << 17 };

typedef struct {
    Target *target;
    Range members; // of this file
    Field *fields; // in the file's order, which is the layout's
    int field_count;
    double *scratch;
    size_t room;
    int64_t trajectories; // merged so far
} Rows;

static void *open_rows(Target *target) {
    Rows *r = NEW(target->d->cx, Rows, 1);
    *r = (Rows){.target = target,
                .members = shard_range(target->outline->shard, target->outline->members),
                .field_count = dataset_field_count(target->d)};
    r->fields = NEW(target->d->cx, Field, r->field_count);
    EACH (id, r->field_count) r->fields[id] = dataset_field_at(target->d, id);
    return r;
}

static double *scratch(Rows *r, size_t count) {
    if (count > r->room) r->scratch = NEW(r->target->d->cx, double, r->room = 2 * count);
    return r->scratch;
}

static void write_members(Rows *r, const Part *part, const OutputVariable *v, const Field *field) {
    size_t width = field->row_size, count = (size_t)part->count;
    double *values = v->row >= 0 && width == 1 ? part_row(part, v->row) : scratch(r, count * width);
    if (v->row < 0)
        EACH (i, part->count) values[i] = (double)(part->first + i);
    if (width > 1)
        for (size_t i = 0; i < count * width; i++) values[i] = part_row(part, v->row + (int)(i % width))[i / width];
    field_write(r->target->d, field, part->first - r->members.first, part->count, values);
}

static void write_kept(Rows *r, const Part *part, const OutputVariable *v, const Field *field) {
    const Model *model = part->layout->model;
    size_t count = (size_t)part->kept * field->row_size, run = v->dimensions & BY_AGE ? (size_t)part->layout->ages : 1;
    size_t kinds = (size_t)(v->dimensions & BY_AGE ? model->densities.count : part->layout->shown.count);
    const double *source = v->dimensions & BY_AGE ? part->densities : part->series;
    double *values = scratch(r, count);
    for (size_t i = 0; i < count; i++)
        values[i] = v->row < 0 ? (double)kept_member(model, part->first_kept + (int64_t)i)
                               : source[(i / run * kinds + (size_t)v->row) * run + i % run];
    field_write(r->target->d, field, part->first_kept - kept_before(model, r->members.first), part->kept, values);
}

static void add_rows(void *state, const Part *part) {
    Rows *r = state;
    const Layout *layout = part->layout;
    EACH (i, layout->variables.count) {
        const OutputVariable *v = &layout->variables.at[i];
        if (v->dimensions & BY_MEMBER) write_members(r, part, v, &r->fields[i]);
        if (v->dimensions & BY_TRAJECTORY) write_kept(r, part, v, &r->fields[i]);
    }
    EACH (i, part->count) r->target->finished += part_row(part, layout->status_row + ROW_STATUS)[i] <= VERDICT_STOPPED;
}

static void copy_rows(Rows *r, Dataset *shard, const Field *to, int64_t offset, int64_t members_done) {
    Target *target = r->target;
    const char *role = dataset_text(target->d, to->id, "role");
    bool is_added = *role && dataset_count(shard, "lagswarm_format", 1) == 1;
    Field from = dataset_field(shard, is_added ? "status" : to->name);
    if (to->row_size != from.row_size || to->rank != from.rank)
        fail(shard->cx, LAGSWARM_BAD_INPUT, "%s has another shape of '%s'", shard->name, to->name);
    int64_t rows = (int64_t)from.shape[0], block = BLOCK_VALUES / (int64_t)MAX(from.row_size, 1) + 1;
    double *values = scratch(r, (size_t)MIN(block, rows) * from.row_size);
    for (int64_t done = 0; done < rows; done += block) {
        const Progress *progress = &target->progress;
        if (progress->callback && progress->callback(members_done, target->outline->members, progress->data))
            fail(shard->cx, LAGSWARM_CANCELLED, "interrupted");
        int count = (int)MIN(block, rows - done);
        field_read(shard, &from, done, count, values);
        EACH (i, is_added ? count : 0) values[i] = format_1_value(role, values[i]);
        field_write(target->d, to, offset + done, count, values);
        if (same(to->name, "status"))
            EACH (i, count) target->finished += values[i] <= VERDICT_STOPPED;
    }
}

static void merge_rows(void *state, Dataset *shard, Range members) {
    Rows *r = state;
    EACH (id, r->field_count) {
        const Field *field = &r->fields[id];
        if (field_is_along(field, "member")) copy_rows(r, shard, field, members.first, members.first);
        if (field_is_along(field, "trajectory")) copy_rows(r, shard, field, r->trajectories, members.first);
    }
    r->trajectories += dataset_length(shard, "trajectory");
}

const Sink ROWS_SINK = {open_rows, add_rows, merge_rows, NULL};
