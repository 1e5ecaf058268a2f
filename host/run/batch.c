#include "run/batch.h"
#include "ensemble/simulate.h"
#include "support/threads.h"
#include <math.h>
#include <string.h>

enum { DENSITY_BATCH = 32, DENSITY_BATCH_VALUES = 1 << 22, TRANSPOSED_MEMBERS = 64 };

// A device with the members and the simulator that feed it.
typedef struct {
    Device *device;
    Members *members;
    Simulator *simulator;
} Line;

struct Batcher {
    Context *cx;
    const Study *study;
    const Machine *machine;
    Line main, densities;
    Members *one_kept;
    Analyst *analyst;
    Part part;
    Verdict *verdicts;
    unsigned char *counted;
    atomic_int analysed;
};

static Line line_new(Context *cx, Engine *engine, int worker, int capacity, int ages) {
    Launch settings = launch_settings(engine->program);
    settings.ages = ages;
    Device *device = engine->open(cx, engine, worker, settings, capacity);
    Line line = {device, members_new(cx, engine->program->system, device->capacity),
                 simulator_new(cx, engine->program, device)};
    line.members->drawer = (Drawer){device->methods->draw, device};
    return line;
}

Batcher *batcher_new(Context *cx, const Study *study, const Machine *machine, int worker) {
    Batcher *b = NEW(cx, Batcher, 1);
    *b = (Batcher){.cx = cx, .study = study, .machine = machine, .part = {.cx = cx, .layout = study->layout}};
    b->main = machine->engine ? line_new(cx, machine->engine, worker, machine->capacity, 0)
                              : (Line){.members = members_new(cx, study->system, machine->capacity)};
    if (machine->density_engine) {
        int64_t values = (int64_t)study->model->output.times * study->layout->ages * study->model->densities.count;
        b->densities = line_new(cx, machine->density_engine, worker,
                                (int)MIN(DENSITY_BATCH, DENSITY_BATCH_VALUES / values + 1), study->layout->ages);
        b->one_kept = members_new(cx, study->density_program->system, 1);
    }
    if (study->analysis) b->analyst = analyst_new(cx, study->analysis, machine->cancelled);
    b->verdicts = NEW(cx, Verdict, machine->capacity);
    b->counted = NEW(cx, unsigned char, machine->capacity);
    return b;
}

int batcher_capacity(const Batcher *b) { return b->main.members->capacity; }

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
            const double *results = b->main.device->results + column;
            for (int i = first; i < MIN(first + TRANSPOSED_MEMBERS, count); i++)
                row[i] = results[(size_t)i * (size_t)columns];
        }
}

static void integrate(Batcher *b) {
    Part *part = &b->part;
    Device *d = b->main.device;
    simulate(b->main.simulator, b->main.members, b->verdicts);
    EACH (i, part->count) {
        status_row(b, ROW_STATUS)[i] = b->verdicts[i].code;
        status_row(b, ROW_END_TIME)[i] = b->verdicts[i].reached;
        status_row(b, ROW_STEP_SIZE)[i] = b->verdicts[i].step;
    }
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
    Members *members = b->densities.members;
    members->count = count;
    EACH (k, count) {
        members_make(b->one_kept, kept_member(model, part->first_kept + first + k), 1);
        EACH (p, model->parameters.count) members_column(members, p)[k] = *members_column(b->one_kept, p);
        members->broken[k] = b->one_kept->broken[0];
    }
    Verdict verdicts[DENSITY_BATCH];
    simulate(b->densities.simulator, members, verdicts);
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
                    bool known = verdicts[k].code <= VERDICT_STOPPED && output_time(model, time) <= verdicts[k].reached &&
                                 age * model->output.age_interval <= tape_root(tape, d)[k] * (1 + 1e-12);
                    part->densities[(size_t)first * part->density_values + next] =
                        known ? b->densities.device->densities[next] : NAN;
                    next++;
                }
    context_release(b->cx, mark);
}

static void analyse_share(Context *cx, Batcher *b, Analyst *analyst) {
    const Model *model = b->study->model;
    double *parameters = NEW(cx, double, model->parameters.count),
           *findings = NEW(cx, double, analysis_findings(model));
    for (int member; (member = b->analysed++) < b->part.count;) {
        members_get(b->main.members, member, parameters);
        analyse(analyst, b->main.members->broken[member] < 0 ? parameters : NULL, findings);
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
    Members *members = b->main.members;
    part_shape(&b->part, first, count);
    members_make(members, first, count);
    int row = 0;
    EACH (p, model->parameters.count)
        if (model->parameters.at[p].varies)
            memcpy(part_row(&b->part, row++), members_column(members, p), sizeof(double) * (size_t)count);
    if (b->main.device)
        integrate(b);
    else
        EACH (i, count) status_row(b, ROW_STATUS)[i] = members->broken[i] < 0 ? VERDICT_OK : VERDICT_INVALID;
    for (int done = 0; b->densities.device && done < b->part.kept; done += b->densities.device->capacity)
        add_densities(b, done, MIN(b->densities.device->capacity, b->part.kept - done));
    if (b->analyst) analyse_all(b);
    return &b->part;
}
