#include "run/batch.h"
#include "output/collector.h"
#include "output/rows.h"
#include "output/sources.h"
#include "run/densities.h"
#include "run/fallback.h"
#include "run/findings.h"

struct Batcher {
    const Study *study;
    const Machine *machine;
    int worker, capacity;
    Device *device;
    Members *members;
    Line *line;                     // NULL if nothing is integrated
    Fallback *fallbacks[FALLBACKS]; // each of these may be NULL too
    DensityRunner *densities;
    Finder *finder;
    Collector *collector;
    RowPacker packer;
    Mover series, ends; // of the kept trajectories
    int *kept;
};

static void equip(Context *cx, void *data) {
    Batcher *b = data;
    const Study *study = b->study;
    const Layout *layout = study->layout;
    b->line = study->program ? line_new(b->device, layout, b->capacity, 0) : NULL;
    b->members =
        b->line ? b->line->members : members_new(b->device, study->system, (Exprs){0}, layout->rows, b->capacity);
    EACH (kind, FALLBACKS)
        if (b->line && study->fallbacks[kind]) b->fallbacks[kind] = fallback_new(b->line, b->machine, b->worker, kind);
    if (b->line && layout->ages) b->densities = density_runner_new(cx, study, b->machine, b->worker);
    if (study->analysis) b->finder = finder_new(study, b->machine, b->members);
    b->collector =
        collector_new(b->device, &study->outline, layout_column_rows(cx, layout, &study->outline), b->capacity);
    b->packer = row_packer_new(b->device, layout, b->capacity);
    int most_kept = spread_most(layout->trajectories, b->capacity);
    b->series = mover_new(b->device, most_kept, layout_cells(layout), false);
    b->ends = mover_new(b->device, most_kept, STATUS_ROWS, false);
    b->kept = NEW(cx, int, most_kept);
}

Batcher *batcher_new(Context *cx, const Study *study, const Machine *machine, int worker) {
    Batcher *b = NEW(cx, Batcher, 1);
    *b = (Batcher){.study = study, .machine = machine, .worker = worker, .capacity = machine->capacity};
    b->device = machine->engine ? machine->engine->open(cx, machine->engine, worker) : host_device(cx);
    for (const Resource *mark = cx->newest; !context_try(cx, equip, b); b->device->ran_short = false) {
        if (!b->device->ran_short || b->capacity == 1) fail_again(cx);
        context_release(cx, mark);
        b->capacity = MAX(b->capacity / 4, 1); // by more than half, to leave room for the other worker
    }
    return b;
}

int batcher_capacity(const Batcher *b) { return b->capacity; }

// A failed member keeps its way up to the failure. What lies beyond is from another run or member.
static Values kept_series(Batcher *b, Range members) {
    const Layout *layout = b->study->layout;
    int count = spread_list(layout->trajectories, members, b->kept), cells = layout_cells(layout);
    if (!count) return (Values){0};
    double *series = mover_fetch(&b->series, (Selection){b->line->simulator->series, .members = b->kept}, count);
    const double *ends =
        mover_fetch(&b->ends, (Selection){b->members->table, b->kept, NULL, layout->status_row}, count);
    for (int k = 0; k < count; k++, ends += STATUS_ROWS)
        EACH (cell, ends[ROW_STATUS] > VERDICT_STOPPED ? cells : 0)
            if (!(output_time(layout->model, cell / layout->selected.size) < ends[ROW_END_TIME]))
                series[(size_t)k * (size_t)cells + (size_t)cell] = NAN;
    return values_view(series, (size_t)count * (size_t)cells);
}

static Reruns reruns_of(const Line *line) {
    const Checker *c = line->checker;
    return (Reruns){mover_values(&c->coarse.results),
                    mover_values(&c->fine.results),
                    c->is_sound,
                    c->spot_checked,
                    c->fine.results.width,
                    line->layout->results_row};
}

static void run_batch(Batcher *b, Range members, Delivery *delivery) {
    members_make(b->members, members.first, (int)range_length(members));
    if (b->line) line_run(b->line, true);
    EACH (kind, FALLBACKS)
        if (b->fallbacks[kind]) fallback_run(b->fallbacks[kind], members.first);
    if (b->finder) finder_run(b->finder);
    delivery->rows = rows_pack(&b->packer, b->members->table, members);
    if (b->line) delivery->series = kept_series(b, members);
    if (b->densities)
        delivery->densities = densities_run(b->densities, spread_within(b->study->layout->trajectories, members));
    Batch batch = {.table = b->members->table, .members = members};
    if (b->line) batch.reruns = reruns_of(b->line);
    if (b->line && b->study->outline.times) batch.series = b->line->simulator->series;
    collector_add(b->collector, batch, delivery);
}

void batcher_run(Batcher *b, Range members, void (*deliver)(void *, const Delivery *), void *data) {
    for (Range left = members, batch; left.first < left.end; left.first = batch.end) {
        check_cancelled(b->device->cx, b->machine->cancelled);
        batch = outline_cut(&b->study->outline, left, b->capacity);
        Delivery delivery = {.written = {members.first, batch.end}};
        source_name(delivery.source, b->machine->backend);
        run_batch(b, batch, &delivery);
        if (batch.end == left.end || collector_is_full(b->collector)) collector_take(b->collector, &delivery);
        if (!delivery.rows.count && !delivery.series.count && !delivery.figures.count &&
            !range_length(delivery.counted))
            continue;
        deliver(data, &delivery);
        members.first = batch.end;
    }
}
