#include "run/classes.h"

enum { CLASS_BATCH = 32, CLASS_BATCH_VALUES = 1 << 22 };

// Cells go from one line's device to the other's through the host.
typedef struct {
    Mover from, to;
} Bridge;

struct ClassRunner {
    Context *cx;
    const Study *study;
    const Machine *machine;
    int worker;
    Line *main, *rescue, *densities;
    Bridge rows, series;
    Mover ends;      // of the densities' members: each one's status and end time
    Members *limits; // on the host: each density's max_age
    Values values;
};

static Line *class_line(const ClassRunner *r, int ages) {
    const Layout *layout = r->study->layout;
    Engine *engine = r->machine->class_engine;
    int64_t values = layout_cells(layout) + (ages ? layout_density_values(layout) : 0);
    return line_new(engine->open(r->cx, engine, r->worker), layout,
                    (int)MIN(CLASS_BATCH, CLASS_BATCH_VALUES / (values + 1) + 1), ages);
}

ClassRunner *class_runner_new(const Study *study, const Machine *machine, int worker, Line *main) {
    Context *cx = main->members->device->cx;
    ClassRunner *r = NEW(cx, ClassRunner, 1);
    *r = (ClassRunner){.cx = cx, .study = study, .machine = machine, .worker = worker, .main = main};
    if (!study->layout->ages) return r;
    Exprs limits = {0};
    EACH (d, study->model->densities.count) PUSH(cx, limits, study->model->densities.at[d].max_age);
    r->densities = class_line(r, study->layout->ages);
    r->ends = mover_new(r->densities->members->device, CLASS_BATCH, STATUS_ROWS, false);
    r->limits = members_new(host_device(cx), study->system, limits, 0, CLASS_BATCH);
    return r;
}

static Bridge bridge_new(const ClassRunner *r, int width) {
    int most = r->rescue->members->table.capacity;
    return (Bridge){mover_new(r->rescue->members->device, most, width, false),
                    mover_new(r->main->members->device, most, width, false)};
}

static void carry(const Bridge *bridge, Sheet from, Sheet to, const int *places, int count) {
    memcpy(mover_values(&bridge->to), mover_fetch(&bridge->from, (Selection){.sheet = from}, count),
           sizeof(double) * (size_t)count * (size_t)bridge->to.width);
    mover_store(&bridge->to, (Selection){to, .members = places}, count);
}

void classes_rescue(ClassRunner *r, int64_t first_number) {
    const Simulator *main = r->main->simulator;
    if (main->cancelled_count && !r->rescue) {
        r->rescue = class_line(r, 0);
        r->rows = bridge_new(r, r->study->layout->rows);
        r->series = bridge_new(r, layout_cells(r->study->layout));
    }
    for (int done = 0, count; done < main->cancelled_count; done += count) {
        int64_t numbers[CLASS_BATCH];
        count = MIN(main->cancelled_count - done, r->rescue->members->table.capacity);
        EACH (k, count) numbers[k] = first_number + main->cancelled[done + k];
        members_make_listed(r->rescue->members, numbers, count);
        line_run(r->rescue, true);
        carry(&r->rows, r->rescue->members->table, main->members->table, main->cancelled + done, count);
        carry(&r->series, r->rescue->simulator->series, main->series, main->cancelled + done, count);
    }
}

static void add_densities(ClassRunner *r, const int64_t *numbers, int count, double *values) {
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

Values classes_densities(ClassRunner *r, Range kept) {
    size_t each = (size_t)layout_density_values(r->study->layout);
    values_resize(r->cx, &r->values, each * (size_t)range_length(kept));
    for (int done = 0, count; r->densities && done < range_length(kept); done += count) {
        int64_t numbers[CLASS_BATCH];
        count = (int)MIN(range_length(kept) - done, r->densities->members->table.capacity);
        EACH (k, count) numbers[k] = spread_member(r->study->layout->trajectories, kept.first + done + k);
        add_densities(r, numbers, count, r->values.at + each * (size_t)done);
    }
    return r->values;
}
