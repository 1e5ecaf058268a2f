#include "output/format_1/replay.h"
#include "output/collector.h"
#include "output/sinks/bands.h"
#include "output/sinks/sketcher.h"
#include "output/storage/shard.h"

enum { MOST_MEMBERS = 8192, MOST_VALUES = 1 << 21 }; // in a batch

double format_1_value(const char *role, double status) {
    if (same(role, "culprit")) return -1;
    if (same(role, "scan_cause")) return 0;
    if (!same(role, "cause")) return NAN;
    return status <= VERDICT_STOPPED    ? CAUSE_NONE
           : status == VERDICT_SINGULAR ? CAUSE_CONSTRAINT
           : status == VERDICT_INVALID  ? CAUSE_PARAMETERS
                                        : CAUSE_UNRECORDED;
}

double *format_1_sketches(Context *cx, const Outline *outline, const double *bands, size_t count, int points) {
    Ranks ranks = ranks_for(cx, outline, outline_pool(outline), BAND_RESOLUTION);
    size_t size = SKETCH_POINTS + (size_t)ranks.points;
    double *sketches = NEW(cx, double, count *size);
    for (size_t i = 0; i < count; i++, bands += FORMAT_1_MOMENTS + points) {
        const double *values = bands + FORMAT_1_MOMENTS;
        double *sketch = sketches + i * size;
        if (!(bands[0] >= 1 && bands[0] <= (double)outline_pool(outline))) continue;
        int held = (int)fmin(bands[0], points);
        const double head[SKETCH_POINTS] = {bands[0], bands[1], sqrt(bands[2] / bands[0]), values[0], values[held - 1]};
        memcpy(sketch, head, sizeof head);
        sketch_thin(sketch, ranks, values, 1, held, i);
    }
    return sketches;
}

typedef struct {
    Dataset *d;
    Ledger *ledger;
    int64_t first; // member of the file
    Collector *collector;
    Sheet table; // a row for each of the outline's columns
    Field *fields;
    Values scratch;
} Replay;

// Of a variable by switch, a member's first value.
static void read_column(Replay *r, int column, Range members) {
    const Quantity *own = &r->ledger->outline->columns.at[column];
    const Field *field = &r->fields[column];
    int count = (int)range_length(members);
    double *row = sheet_column(r->table, column);
    if (own->by_role) {
        EACH (i, count) row[i] = format_1_value(own->name, sheet_column(r->table, COLUMN_STATUS)[i]);
        return;
    }
    double *values = values_resize(r->d->cx, &r->scratch, (size_t)count * field->row_size);
    field_read(r->d, field, members.first - r->first, count, values);
    EACH (i, count) row[i] = values[(size_t)i * field->row_size];
}

// The bands go with the first batch.
static void replay_range(Replay *r, Range members, double *bands) {
    const Outline *outline = r->ledger->outline;
    for (Range batch; members.first < members.end; members.first = batch.end, bands = NULL) {
        batch = outline_cut(outline, members, r->table.capacity);
        EACH (column, outline->columns.count)
            if (outline->columns.at[column].name) read_column(r, column, batch);
        Delivery delivery = {.written = batch};
        collector_add(r->collector, (Batch){.table = r->table, .members = batch, .bands = bands}, &delivery);
        collector_take(r->collector, &delivery);
        ledger_add(r->ledger, &delivery);
    }
}

static double *end_bands(const Replay *r, int end) {
    const Outline *o = r->ledger->outline;
    if (!o->times || !r->ledger->file) return NULL;
    Field state = dataset_field(r->d, FORMAT_1_BANDS);
    size_t cells = (size_t)o->times * (size_t)o->shown.count;
    int points = (int)MIN(outline_pool(o), FORMAT_1_POINTS);
    if (state.row_size != cells * (size_t)(FORMAT_1_MOMENTS + points))
        fail(r->d->cx, LAGSWARM_BAD_INPUT, "%s has bands of another shape", r->d->name);
    double *bands = NEW(r->d->cx, double, state.row_size);
    field_read(r->d, &state, end, 1, bands);
    return format_1_sketches(r->d->cx, o, bands, cells, points);
}

static Replay replay_open(Dataset *d, Range members, Ledger *ledger) {
    Context *cx = d->cx;
    const Outline *o = ledger->outline;
    if (o->columns.size != o->columns.count) fail(cx, LAGSWARM_BAD_INPUT, "%s is not as lagswarm wrote it", d->name);
    int capacity = (int)MIN(MIN(MOST_VALUES / o->columns.count + 1, MOST_MEMBERS), range_length(members)),
        *rows = NEW(cx, int, o->columns.count);
    Replay r = {d, ledger, members.first, .table = {NEW(cx, double, capacity * o->columns.count), capacity, 1}};
    r.fields = NEW(cx, Field, o->columns.count);
    EACH (i, o->columns.count) {
        const Quantity *column = &o->columns.at[i];
        rows[i] = column->name ? i : -1;
        if (!column->name || column->by_role) continue;
        r.fields[i] = dataset_field(d, column->name);
        if (!field_is_along(&r.fields[i], "member") || !r.fields[i].row_size)
            fail(cx, LAGSWARM_BAD_INPUT, "%s: '%s' is not as lagswarm wrote it", d->name, shown(cx, column->name));
    }
    r.collector = collector_new(host_device(cx), o, rows, capacity);
    if (!ledger->file) r.collector->pool = NULL;
    return r;
}

void replay_file(Dataset *d, Range members, Ledger *ledger) {
    if (!range_length(members)) return;
    Replay r = replay_open(d, members, ledger);
    int64_t pool = outline_pool(ledger->outline), first_end = MIN((members.first / pool + 1) * pool, members.end),
            last_start = MAX((members.end - 1) / pool * pool, first_end);
    replay_range(&r, (Range){members.first, first_end}, end_bands(&r, 0));
    replay_range(&r, (Range){first_end, last_start}, NULL);
    if (last_start < members.end) replay_range(&r, (Range){last_start, members.end}, end_bands(&r, 1));
}
