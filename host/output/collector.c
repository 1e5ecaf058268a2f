#include "output/collector.h"

Collector *collector_new(Device *device, const Outline *outline, const int *rows, int capacity) {
    Scope scope = {
        .cx = device->cx, .outline = outline, .whole = true, .device = device, .capacity = capacity, .rows = rows};
    Collector *c = NEW(device->cx, Collector, 1);
    *c = (Collector){.outline = outline, .whole = sinks_open(scope)};
    scope.whole = false;
    if (outline->by_sweep) c->pool = sinks_open(scope);
    c->result_cells =
        scope_cells(&scope, outline->first_result, outline->criteria.count ? outline_results(outline) : 0);
    return c;
}

// The sinks pass over a value that is missing.
static void leave_out_rejected(const Collector *c, const Batch *batch) {
    const Outline *o = c->outline;
    const Scope *scope = &c->whole->scope;
    scope_blank_rejected(scope, batch, (Selection){batch->table, .cells = c->result_cells}, outline_results(o));
    if (batch->series.at)
        scope_blank_rejected(scope, batch, (Selection){.sheet = batch->series}, o->times * o->shown.size);
}

void collector_add(Collector *c, Batch batch, Delivery *delivery) {
    Range members = batch.members;
    if (c->outline->criteria.count) leave_out_rejected(c, &batch);
    batch.pools = 1;
    batch.continues = range_length(c->gathered) > 0;
    c->gathered = (Range){batch.continues ? c->gathered.first : members.first, members.end};
    sinks_add(c->whole, &batch);
    if (!c->pool) return;
    c->has_pool = !outline_has_whole_pools(c->outline, members);
    if (!c->has_pool) batch.pools = (int)(range_length(members) / c->outline->per_point);
    batch.continues = batch.continues && c->has_pool;
    sinks_add(c->pool, &batch);
    if (c->has_pool) return;
    size_t size = c->pool->figures.size;
    double *figures = values_resize(c->pool->scope.cx, &c->figures, size * (size_t)batch.pools);
    EACH (pool, batch.pools) {
        Tally tally = sinks_take(c->pool, pool);
        sinks_finish(c->pool, &tally, figures + size * (size_t)pool);
    }
    delivery->figures = c->figures;
}

bool collector_is_full(const Collector *c) { return c->has_pool && c->gathered.end % c->outline->per_point == 0; }

void collector_take(Collector *c, Delivery *delivery) {
    delivery->counted = c->gathered;
    delivery->whole = sinks_take(c->whole, 0);
    delivery->has_pool = c->has_pool;
    if (c->has_pool) delivery->pool = sinks_take(c->pool, 0);
    c->gathered = (Range){0};
}
