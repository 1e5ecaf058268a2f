#include "ensemble/order.h"

enum { PILOT_MEMBERS = 128, MEMBERS_IN_BUCKET = 4, MANY_OCTAVES = 16 };

struct Orderer {
    const Members *members;
    Ordering ordering;
    Buffer counts;
};

// Returns false if the values do not vary.
static bool fit_axis(Axis *axis, const double *values, int count) {
    double least = INFINITY, most = -INFINITY;
    EACH (i, count)
        if (isfinite(values[i])) least = fmin(least, values[i]), most = fmax(most, values[i]);
    axis->by_octaves = least > 0 && most > MANY_OCTAVES * least;
    axis->least = axis_measure(axis, least);
    axis->scale = 1 / (axis_measure(axis, most) - axis->least);
    return least < most;
}

// The axes are the longest lag and the first parameters that are not computed. A few members show their ranges.
static void choose_axes(Orderer *o, Expr lag, int lag_row) {
    Context *cx = o->members->device->cx;
    const Resource *mark = cx->newest;
    const Model *model = o->members->system->model;
    int count = (int)MIN(members_affordable(model, PILOT_MEMBERS), model->ensemble.members), row = 0;
    int64_t numbers[PILOT_MEMBERS];
    EACH (i, count) numbers[i] = (int64_t)(scrambled((uint64_t)i) % (uint64_t)model->ensemble.members);
    Members *pilot = members_new(host_device(cx), o->members->system, (Exprs){&lag, 1, 1}, 0, count);
    members_make_listed(pilot, numbers, count);
    const double *lags = members_row(pilot, pilot->constants_row);
    Ordering *ordering = &o->ordering;
    ordering->axes[0].values = members_row(o->members, lag_row);
    ordering->axis_count = fit_axis(&ordering->axes[0], lags, count);
    for (int i = 0; i < model->parameters.count && ordering->axis_count < ORDER_AXES;
         row += model->parameters.at[i++].varies) {
        if (model->parameters.at[i].kind == PARAMETER_COMPUTED || (lag->op == OP_PARAMETER && lag->index == i))
            continue;
        Axis *axis = &ordering->axes[ordering->axis_count];
        axis->values = members_row(o->members, row);
        ordering->axis_count += fit_axis(axis, members_row(pilot, row), count);
    }
    context_release(cx, mark);
}

Orderer *orderer_new(const Members *members, Expr lag, int lag_row, Ordering ordering) {
    Device *d = members->device;
    Orderer *o = NEW(d->cx, Orderer, 1);
    *o = (Orderer){members, ordering, BUFFER(d, int, MOST_BUCKETS)};
    o->ordering.broken = members_row(members, members->broken_row);
    o->ordering.keys = DEVICE_ARRAY(d, int, members->table.capacity);
    o->ordering.counts = o->counts.at;
    choose_axes(o, lag, lag_row);
    return o;
}

int orderer_run(Orderer *o, bool avoids_grid) {
    Device *d = o->members->device;
    Ordering *ordering = &o->ordering;
    ordering->avoids_grid = (char)avoids_grid;
    for (ordering->bits = 0; ordering->bits < ORDER_BITS && MEMBERS_IN_BUCKET << ordering->bits < o->members->count;)
        ordering->bits++;
    size_t bytes = sizeof(int) << ordering->bits;
    memset(o->counts.host, 0, bytes);
    buffer_put(d, o->counts, bytes);
    device_pass(d, PASS_count, ordering, o->members->count);
    int *counts = buffer_get(d, o->counts, bytes), tasks = 0;
    EACH (bucket, 1 << ordering->bits) counts[bucket] = counter_add(&tasks, counts[bucket]);
    buffer_put(d, o->counts, bytes);
    device_pass(d, PASS_place, ordering, o->members->count);
    return tasks;
}
