#include "run/batch.h"
#include "output/collector.h"
#include "output/rows.h"
#include "output/sources.h"
#include "run/densities.h"
#include "run/evaluate.h"

struct Batcher {
    const Study *study;
    const Machine *machine;
    int worker;
    Evaluator *evaluator;
    DensityRunner *densities; // NULL unless densities are kept
    Collector *collector;
    RowPacker packer;
    Mover series, ends; // of the kept trajectories
    int *kept;
};

static void equip(Evaluator *e, void *data) {
    Batcher *b = data;
    Context *cx = e->device->cx;
    const Study *study = b->study;
    const Layout *layout = study->layout;
    if (e->line && layout->ages) b->densities = density_runner_new(cx, study, b->machine, b->worker);
    b->collector =
        collector_new(e->device, &study->outline, layout_column_rows(cx, layout, &study->outline), e->capacity);
    b->packer = row_packer_new(e->device, layout, e->capacity);
    int most_kept = spread_most(layout->trajectories, e->capacity);
    b->series = mover_new(e->device, most_kept, layout_cells(layout), false);
    b->ends = mover_new(e->device, most_kept, STATUS_ROWS, false);
    b->kept = NEW(cx, int, most_kept);
}

Batcher *batcher_new(Context *cx, const Study *study, const Machine *machine, int worker) {
    Batcher *b = NEW(cx, Batcher, 1);
    *b = (Batcher){.study = study, .machine = machine, .worker = worker};
    b->evaluator = evaluator_new(cx, study, machine, worker, TRACE_SERIES, (Equipment){equip, b});
    evaluator_steer(b->evaluator, study->steering);
    return b;
}

int batcher_capacity(const Batcher *b) { return b->evaluator->capacity; }

static Values kept_series(Batcher *b, Range members) {
    const Layout *layout = b->study->layout;
    int count = spread_list(layout->trajectories, members, b->kept), cells = layout_cells(layout);
    if (!count) return (Values){0};
    double *series =
        mover_fetch(&b->series, (Selection){b->evaluator->line->simulator->series, .members = b->kept}, count);
    const double *ends =
        mover_fetch(&b->ends, (Selection){b->evaluator->members->table, b->kept, NULL, layout->status_row}, count);
    EACH (k, count) layout_clear_after_failure(layout, ends + k * STATUS_ROWS, series + (size_t)k * (size_t)cells);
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
    Evaluator *e = b->evaluator;
    evaluate(e, members, true);
    delivery->rows = rows_pack(&b->packer, e->members->table, members);
    if (e->line) delivery->series = kept_series(b, members);
    if (b->densities)
        delivery->densities = densities_run(b->densities, spread_within(b->study->layout->trajectories, members));
    Batch batch = {.table = e->members->table, .members = members};
    if (e->line) batch.reruns = reruns_of(e->line);
    if (e->line && b->study->outline.times) batch.series = e->line->simulator->series;
    collector_add(b->collector, batch, delivery);
}

void batcher_run(Batcher *b, Range members, void (*deliver)(void *, const Delivery *), void *data) {
    for (Range left = members, batch; left.first < left.end; left.first = batch.end) {
        check_cancelled(b->evaluator->device->cx, b->machine->cancelled);
        batch = outline_cut(&b->study->outline, left, batcher_capacity(b));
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
