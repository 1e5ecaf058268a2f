#include "run/batch.h"
#include "run/line.h"
#include "support/threads.h"
#include <math.h>
#include <string.h>

enum { CLASS_BATCH = 32, CLASS_BATCH_VALUES = 1 << 22, TRANSPOSED_MEMBERS = 64 };

struct Batcher {
    Context *cx;
    const Study *study;
    const Machine *machine;
    int worker;
    Members *members;
    Line *main;               // NULL if nothing is integrated
    Line *densities, *rescue; // on age classes: for the kept members, and for those whose bands have cancelled
    Analyst *analyst;
    Part part;
    unsigned char *counted;
    double *cells; // of one member
    atomic_int analysed;
};

static Line *class_line(const Batcher *b, int ages) {
    const Model *model = b->study->model;
    int64_t values = (int64_t)model->output.times * (ages * model->densities.count + b->study->layout->shown.count);
    return line_new(b->cx, b->machine->class_engine, b->worker,
                    (int)MIN(CLASS_BATCH, CLASS_BATCH_VALUES / (values + 1) + 1), ages);
}

Batcher *batcher_new(Context *cx, const Study *study, const Machine *machine, int worker) {
    Batcher *b = NEW(cx, Batcher, 1);
    *b = (Batcher){
        .cx = cx, .study = study, .machine = machine, .worker = worker, .part = {.cx = cx, .layout = study->layout}};
    if (machine->engine) b->main = line_new(cx, machine->engine, worker, machine->capacity, 0);
    b->members = b->main ? b->main->members : members_new(cx, study->system, machine->capacity);
    if (study->layout->ages) b->densities = class_line(b, study->layout->ages);
    if (study->analysis) b->analyst = analyst_new(cx, study->analysis, machine->cancelled);
    b->counted = NEW(cx, unsigned char, machine->capacity);
    return b;
}

int batcher_capacity(const Batcher *b) { return b->members->capacity; }

static double *status_row(const Batcher *b, int offset) {
    return part_row(&b->part, b->study->layout->status_row + offset);
}

static double output_time(const Model *model, int index) {
    return fmin(model->time.start + index * model->output.interval, model->time.end);
}

static void results_to_rows(Batcher *b) {
    int columns = b->study->program->result_columns, count = b->part.count;
    for (int first = 0; first < count; first += TRANSPOSED_MEMBERS)
        EACH (column, columns) {
            double *row = part_row(&b->part, b->study->layout->results_row + column);
            const double *results = b->main->device->results + column;
            for (int i = first; i < MIN(first + TRANSPOSED_MEMBERS, count); i++)
                row[i] = results[(size_t)i * (size_t)columns];
        }
}

static void rescue_with_classes(Batcher *b) {
    for (int next = 0; next < b->part.count;) {
        int count = 0;
        for (; next < b->part.count && (!count || count < b->rescue->device->capacity); next++) {
            if (b->main->verdicts[next].code != VERDICT_BAND_CANCELLED) continue;
            if (!b->rescue) {
                b->rescue = class_line(b, 0);
                b->cells = NEW(b->cx, double, b->part.cells);
            }
            line_put(b->rescue, count++, b->part.first + next);
        }
        if (count) line_run(b->rescue, true);
        EACH (k, count) line_copy(b->main, (int)(b->rescue->numbers[k] - b->part.first), b->rescue, k, b->cells);
    }
}

static void verdicts_to_rows(Batcher *b) {
    const Layout *layout = b->study->layout;
    double *added = part_row(&b->part, layout->cause_row);
    int count = b->part.count;
    EACH (i, count) {
        Verdict *verdict = &b->main->verdicts[i];
        if (verdict->code == VERDICT_BAND_CANCELLED) // and classes cannot run this model
            *verdict = (Verdict){0, verdict->reached, verdict->step, VERDICT_STEP_LIMIT, CAUSE_TOO_MANY_STEPS, -1};
        const Estimate *estimate = &b->main->estimates[i];
        status_row(b, ROW_STATUS)[i] = verdict->code;
        status_row(b, ROW_END_TIME)[i] = verdict->reached;
        status_row(b, ROW_STEP_SIZE)[i] = verdict->step;
        bool failed = verdict->code > VERDICT_STOPPED;
        added[ROW_CAUSE * count + i] = failed ? verdict->cause : CAUSE_NONE;
        added[ROW_ERROR_ESTIMATE * count + i] = estimate->error;
        added[ROW_CULPRIT * count + i] = failed                 ? program_culprit(b->study->program, verdict)
                                         : estimate->column < 0 ? -1
                                                                : layout_result_culprit(layout, estimate->column);
    }
}

static void integrate(Batcher *b) {
    Part *part = &b->part;
    Device *d = b->main->device;
    line_run(b->main, true);
    if (b->study->class_program && b->study->system->bands.count) rescue_with_classes(b);
    verdicts_to_rows(b);
    results_to_rows(b);
    if (!part->cells) return;
    EACH (k, part->kept) {
        int member = (int)(kept_member(b->study->model, part->first_kept + k) - part->first);
        double *cells = part->series + (size_t)k * (size_t)part->cells;
        d->methods->read_series(d, member, cells);
        // A failed member keeps its way up to the failure. What lies beyond is from another run or member.
        double reached = status_row(b, ROW_END_TIME)[member];
        if (status_row(b, ROW_STATUS)[member] > VERDICT_STOPPED)
            EACH (cell, part->cells)
                if (!(output_time(b->study->model, cell / b->study->layout->shown.count) < reached)) cells[cell] = NAN;
    }
    EACH (i, part->count) b->counted[i] = status_row(b, ROW_STATUS)[i] <= VERDICT_STOPPED;
    d->methods->reduce(d, (Reduction){.counted = b->counted,
                                      .bands = part->bands,
                                      .members = part->count,
                                      .cells = part->cells,
                                      .points = part->points,
                                      .first_length = part->first_pool_members,
                                      .length = part->pool_members,
                                      .pools = part->pools});
}

static void add_densities(Batcher *b, int first, int count) {
    Part *part = &b->part;
    const Model *model = b->study->model;
    Members *members = b->densities->members;
    const Verdict *verdicts = b->densities->verdicts;
    EACH (k, count) line_put(b->densities, k, kept_member(model, part->first_kept + first + k));
    line_run(b->densities, false);
    const Resource *mark = b->cx->newest;
    Expr *limits = NEW(b->cx, Expr, model->densities.count);
    EACH (d, model->densities.count) limits[d] = model->densities.at[d].max_age;
    Tape *tape = tape_new(b->cx, limits, model->densities.count, TAPE_WIDTH);
    members_evaluate(members, tape, 0);
    size_t next = 0;
    EACH (k, count)
        EACH (time, model->output.times)
            EACH (d, model->densities.count)
                EACH (age, b->study->layout->ages) {
                    bool known = verdicts[k].code <= VERDICT_STOPPED &&
                                 output_time(model, time) <= verdicts[k].reached &&
                                 age * model->output.age_interval <= tape_root(tape, d)[k] * (1 + 1e-12);
                    part->densities[(size_t)first * part->density_values + next] =
                        known ? b->densities->device->densities[next] : NAN;
                    next++;
                }
    context_release(b->cx, mark);
}

static void analyse_share(Context *cx, Batcher *b, Analyst *analyst) {
    const Model *model = b->study->model;
    double *parameters = NEW(cx, double, model->parameters.count),
           *findings = NEW(cx, double, analysis_findings(model));
    for (int member; (member = b->analysed++) < b->part.count;) {
        members_get(b->members, member, parameters);
        analyse(analyst, b->members->broken[member] < 0 ? parameters : NULL, findings);
        EACH (i, analysis_findings(model)) part_row(&b->part, b->study->layout->findings_row + i)[member] = findings[i];
    }
}

static void help_analyse(Context *cx, void *data) {
    Batcher *b = data;
    analyse_share(cx, b, analyst_new(cx, b->study->analysis, b->machine->cancelled));
}

static void analyse_all(Batcher *b) {
    int count = MIN(b->machine->helpers, b->part.count) - 1;
    Thread **helpers = NEW(b->cx, Thread *, count);
    b->analysed = 0;
    EACH (i, count) helpers[i] = thread_start(b->cx, help_analyse, b);
    analyse_share(b->cx, b, b->analyst);
    EACH (i, count) thread_join(b->cx, helpers[i]);
}

const Part *batcher_run(Batcher *b, int64_t first, int count) {
    const Model *model = b->study->model;
    Members *members = b->members;
    part_shape(&b->part, first, count);
    if (b->main)
        line_fill(b->main, first, count);
    else
        members_make(members, first, count);
    int row = 0;
    EACH (p, model->parameters.count)
        if (model->parameters.at[p].varies)
            memcpy(part_row(&b->part, row++), members_column(members, p), sizeof(double) * (size_t)count);
    if (b->main) integrate(b);
    EACH (i, b->main ? 0 : count) {
        status_row(b, ROW_STATUS)[i] = members->broken[i] < 0 ? VERDICT_OK : VERDICT_INVALID;
        part_row(&b->part, b->study->layout->cause_row)[i] = members->broken[i] < 0 ? CAUSE_NONE : CAUSE_PARAMETERS;
    }
    for (int done = 0; b->densities && done < b->part.kept; done += b->densities->device->capacity)
        add_densities(b, done, MIN(b->densities->device->capacity, b->part.kept - done));
    if (b->analyst) analyse_all(b);
    return &b->part;
}
