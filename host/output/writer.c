#include "output/writer.h"
#include "output/sinks/bands.h"
#include "output/sinks/sinks.h"
#include <string.h>
#include <time.h>

struct Writer {
    Dataset *d;
    const Layout *layout;
    const Outline *outline;
    Range members;
    Target target;
    Sinks *sinks;
};

const char *history_line(Context *cx, const char *action) {
    char stamp[32];
    struct tm parts;
    strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&(time_t){time(NULL)}, &parts));
    return format(cx, "%s lagswarm %s %s", stamp, LAGSWARM_VERSION, action);
}

static void describe_run(Writer *w, const char *backend) {
    Dataset *d = w->d;
    const Model *model = w->layout->model;
    dataset_set_text(d, NC_GLOBAL, "Conventions", "CF-1.11");
    dataset_set_text(d, NC_GLOBAL, "title", model->title ? model->title : "lagswarm ensemble");
    dataset_set_text(d, NC_GLOBAL, "description", model->description);
    dataset_set_text(d, NC_GLOBAL, "source", "lagswarm " LAGSWARM_VERSION);
    dataset_set_text(d, NC_GLOBAL, "backend", backend);
    dataset_set_text(d, NC_GLOBAL, "history", history_line(d->cx, "run"));
    dataset_set_text(d, NC_GLOBAL, "config", document_emit(d->cx, model->document, true));
    outline_write(d, w->outline);
}

static void set_flags(Dataset *d, int id, const char *meanings) {
    static const signed char values[] = {0, 1, 2, 3, 4, 5, 6, 7, 8};
    size_t count = (size_t)split_words(d->cx, meanings, " ").count;
    NETCDF(d, nc_put_att_schar(d->id, id, "flag_values", NC_BYTE, count, values));
    dataset_set_text(d, id, "flag_meanings", meanings);
}

static void define(Writer *w, const OutputVariable *v) {
    const Model *model = w->layout->model;
    int dimensions[MOST_DIMENSIONS], rank = 0;
    EACH (k, DIMENSION_KINDS)
        if (v->dimensions >> k & 1) {
            int64_t length = 1 << k == BY_MEMBER ? w->members.end - w->members.first
                             : 1 << k == BY_TRAJECTORY
                                 ? kept_before(model, w->members.end) - kept_before(model, w->members.first)
                                 : w->layout->lengths[k];
            dimensions[rank++] = dataset_dimension(w->d, DIMENSION_NAMES[k], length);
        }
    bool pooled = !v->values && !(v->dimensions & (BY_MEMBER | BY_TRAJECTORY)); // a shard has only some of these
    int id = dataset_define(w->d, v->name, v->type, dimensions, rank, pooled && v->type == NC_DOUBLE);
    dataset_set_text(w->d, id, "long_name", v->meaning);
    dataset_set_text(w->d, id, "units", v->units);
    if (v->dimensions == BY_MEMBER && v->row < 0) dataset_set_text(w->d, id, "standard_name", "realization");
    if (v->dimensions == BY_TIME && v->values) dataset_set_text(w->d, id, "standard_name", "time");
    dataset_set_text(w->d, id, "role", v->role);
    dataset_set_text(w->d, id, "names", v->names);
    if (v->flags) set_flags(w->d, id, v->flags);
}

Writer *writer_new(Context *cx, const char *draft, const char *name, const Layout *layout, const Outline *outline,
                   const char *backend) {
    Writer *w = NEW(cx, Writer, 1);
    *w = (Writer){.layout = layout, .outline = outline, .members = shard_range(outline->shard, outline->members)};
    int64_t shared_cells = outline->shard.count ? (int64_t)layout->model->output.times * layout->shown.count : 0;
    double bytes = layout_bytes(layout, (double)(w->members.end - w->members.first) / (double)outline->members) +
                   band_state_bytes(shared_cells, outline_pool(outline));
    Dataset *d = w->d = dataset_create(cx, draft, name, bytes);
    describe_run(w, backend);
    EACH (i, layout->variables.count) define(w, &layout->variables.at[i]);
    if (shared_cells) band_state_define(d, shared_cells, outline_pool(outline));
    NETCDF(d, nc_enddef(d->id));
    EACH (i, layout->variables.count) {
        const OutputVariable *v = &layout->variables.at[i];
        Field field = dataset_field_at(d, i);
        if (v->values) field_write(d, &field, 0, (int64_t)field.shape[0], v->values);
        if (v->type == NC_STRING) NETCDF(d, nc_put_var_string(d->id, field.id, layout->factors.at));
    }
    w->target = (Target){.d = d, .outline = outline};
    w->sinks = sinks_open(&w->target);
    return w;
}

void writer_add(Writer *w, const Part *part) { sinks_add(w->sinks, part); }

int64_t writer_finish(Writer *w) {
    sinks_finish(w->sinks);
    dataset_close(w->d);
    return w->target.finished;
}
