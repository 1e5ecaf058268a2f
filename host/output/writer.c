#include "output/writer.h"
#include <time.h>

enum { FLUSHED_BYTES = 16 << 20 };

const char *history_line(Context *cx, const char *action) {
    char stamp[32];
    struct tm parts;
    strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&(time_t){time(NULL)}, &parts));
    return format(cx, "%s lagswarm %s %s", stamp, LAGSWARM_VERSION, action);
}

static void describe_run(Dataset *d, const Model *model, const Outline *outline) {
    dataset_set_text(d, NC_GLOBAL, "Conventions", "CF-1.11");
    dataset_set_text(d, NC_GLOBAL, "title", model->title ? model->title : "lagswarm ensemble");
    dataset_set_text(d, NC_GLOBAL, "description", model->description);
    dataset_set_text(d, NC_GLOBAL, "history", history_line(d->cx, outline->fitted ? "fit" : "run"));
    dataset_set_text(d, NC_GLOBAL, "config", document_emit(d->cx, model->document, true));
    outline_write(d, outline);
}

static int dimension_of(Dataset *d, const Layout *layout, const Outline *outline, int kind) {
    Range members = shard_range(outline->shard, outline->members);
    int64_t length = 1 << kind == BY_MEMBER       ? range_length(spread_within(layout->kept_rows, members))
                     : 1 << kind == BY_TRAJECTORY ? range_length(spread_within(layout->trajectories, members))
                                                  : layout->lengths[kind];
    return dataset_dimension(d, DIMENSION_NAMES[kind], length);
}

static void define(Dataset *d, const Layout *layout, const Outline *outline, const OutputVariable *v) {
    int dimensions[MOST_DIMENSIONS], rank = 0;
    EACH (k, DIMENSION_KINDS)
        if (v->dimensions >> k & 1)
            dimensions[rank++] =
                v->role && 1 << k == BY_SWEEP ? figure_axis(d, outline, "sweep") : dimension_of(d, layout, outline, k);
    rank = dataset_add_axes(d, v->shape, dimensions, rank);
    bool pooled = !v->values && !(v->dimensions & (BY_MEMBER | BY_TRAJECTORY)); // a shard has only some of these
    int id = dataset_define(d, v->name, v->type, dimensions, rank, pooled && outline->shard.count);
    dataset_set_text(d, id, "long_name", v->meaning);
    dataset_set_text(d, id, "units", v->units);
    dataset_set_text(d, id, "calendar", v->calendar);
    if (v->dimensions == BY_MEMBER && v->row < 0) dataset_set_text(d, id, "standard_name", "realization");
    if (v->dimensions == BY_TIME && v->values) dataset_set_text(d, id, "standard_name", "time");
    dataset_set_text(d, id, "role", v->role);
    dataset_set_text(d, id, "names", v->names);
    if (v->flags) dataset_set_flags(d, id, v->flags);
}

static void write_constants(Dataset *d, const Layout *layout) {
    EACH (i, layout->variables.count) {
        const OutputVariable *v = &layout->variables.at[i];
        if (!v->values && !v->strings) continue;
        Field field = dataset_field(d, v->name);
        if (v->values)
            field_write(d, &field, 0, (int64_t)field.shape[0], v->values);
        else
            field_write_strings(d, field.id, v->strings);
    }
}

double writer_bytes(const Layout *layout, const Ledger *ledger) {
    const Outline *o = ledger->outline;
    double share = (double)range_length(shard_range(o->shard, o->members)) / (double)o->members,
           tallies = ledger_bytes(ledger) + (ledger->pool_sinks ? sinks_bytes(ledger->pool_sinks) : 0);
    return layout_bytes(layout, share) + figure_file_bytes(o, ledger_published(ledger)) +
           (o->shard.count ? tallies : 0);
}

Writer *writer_open(Context *cx, const char *draft, const char *name, const Layout *layout, const Outline *outline,
                    bool reopen, double further_bytes) {
    Writer *w = NEW(cx, Writer, 1);
    w->ledger = ledger_new(cx, outline);
    Dataset *d = w->d = reopen ? dataset_reopen(cx, draft, name)
                               : dataset_create(cx, draft, name, writer_bytes(layout, w->ledger) + further_bytes);
    if (!reopen) describe_run(d, layout->model, outline);
    EACH (i, reopen ? 0 : layout->variables.count)
        if (layout->kept_rows.count || !(layout->variables.at[i].dimensions & BY_MEMBER))
            define(d, layout, outline, &layout->variables.at[i]);
    w->ledger->file = figure_file_open(d, outline, ledger_published(w->ledger));
    write_constants(d, layout);
    w->rows = row_file_open(d, layout, shard_range(outline->shard, outline->members));
    return w;
}

void writer_add(Writer *w, const Delivery *delivery) {
    if (range_length(delivery->written) && !coverage_has(&w->ledger->rows, delivery->written.first))
        ledger_note_rows(w->ledger, delivery->written, row_file_write(&w->rows, delivery));
    ledger_add(w->ledger, delivery);
    w->unflushed += sizeof(double) * (delivery->rows.count + delivery->series.count + delivery->densities.count +
                                      delivery->figures.count);
    if (w->unflushed < FLUSHED_BYTES) return;
    dataset_start_flushing(w->d);
    w->unflushed = 0;
}

void writer_sync(Writer *w) { NETCDF(w->d, nc_sync(w->d->id)); }
