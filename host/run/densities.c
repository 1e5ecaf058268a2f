#include "run/densities.h"

enum { CLASS_BATCH = 32, CLASS_BATCH_VALUES = 1 << 22 };

struct DensityRunner {
    Context *cx;
    const Study *study;
    Line *densities;
    Mover ends;      // each member's status and end time
    Members *limits; // on the host: each density's max_age
    Values values;
};

DensityRunner *density_runner_new(Context *cx, const Study *study, const Machine *machine, int worker) {
    const Layout *layout = study->layout;
    Engine *engine = machine->fallbacks[FALLBACK_CLASSES];
    int64_t values = layout_cells(layout) + layout_density_values(layout);
    Exprs limits = {0};
    EACH (d, study->model->densities.count) PUSH(cx, limits, study->model->densities.at[d].max_age);
    DensityRunner *r = NEW(cx, DensityRunner, 1);
    *r = (DensityRunner){.cx = cx, .study = study};
    r->densities = line_new(engine->open(cx, engine, worker), layout,
                            (int)MIN(CLASS_BATCH, CLASS_BATCH_VALUES / (values + 1) + 1), TRACE_DENSITIES);
    simulator_steer(r->densities->simulator, study->steering);
    r->ends = mover_new(r->densities->members->device, CLASS_BATCH, STATUS_ROWS, false);
    r->limits = members_new(host_device(cx), study->system, limits, 0, CLASS_BATCH);
    members_give(r->limits, study->steering.rows);
    return r;
}

static void add_densities(DensityRunner *r, const int64_t *numbers, int count, double *values) {
    const Layout *layout = r->study->layout;
    const Model *model = layout->model;
    Members *members = r->densities->members;
    members_make_listed(members, numbers, count);
    members_make_listed(r->limits, numbers, count);
    line_run(r->densities, false);
    const double *ends = mover_fetch(&r->ends, (Selection){members->table, .first_cell = layout->status_row}, count),
                 *found = buffer_get(members->device, r->densities->simulator->densities,
                                     sizeof(double) * (size_t)count * (size_t)layout_density_values(layout));
    for (int k = 0; k < count; k++, ends += STATUS_ROWS)
        EACH (time, model->output.times)
            EACH (d, model->densities.count)
                for (int age = 0; age < layout->ages; age++, found++) {
                    double limit = members_row(r->limits, r->limits->constants_row + d)[k];
                    bool known = ends[ROW_STATUS] <= VERDICT_STOPPED &&
                                 output_time(model, time) <= ends[ROW_END_TIME] &&
                                 age * model->output.age_interval <= limit * (1 + 1e-12);
                    *values++ = known ? *found : NAN;
                }
}

Values densities_run(DensityRunner *r, Range kept) {
    size_t each = (size_t)layout_density_values(r->study->layout);
    values_resize(r->cx, &r->values, each * (size_t)range_length(kept));
    for (int done = 0, count; done < range_length(kept); done += count) {
        int64_t numbers[CLASS_BATCH];
        count = (int)MIN(range_length(kept) - done, r->densities->members->table.capacity);
        EACH (k, count) numbers[k] = spread_member(r->study->layout->trajectories, kept.first + done + k);
        add_densities(r, numbers, count, r->values.at + each * (size_t)done);
    }
    return r->values;
}
