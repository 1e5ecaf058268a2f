#include "run/findings.h"
#include "backend/mover.h"

struct Finder {
    const Study *study;
    const Machine *machine;
    const Members *members;
    Analyst *analyst;
    Mover parameters, broken, findings; // each as [member][value]
    atomic_int next;
};

Finder *finder_new(const Study *study, const Machine *machine, const Members *members) {
    Device *d = members->device;
    int capacity = members->table.capacity;
    Finder *f = NEW(d->cx, Finder, 1);
    *f = (Finder){study, machine, members, .analyst = analyst_new(d->cx, study->analysis, machine->cancelled)};
    f->parameters = mover_new(d, capacity, members->varying, false);
    f->broken = mover_new(d, capacity, 1, false);
    f->findings = mover_new(d, capacity, analysis_findings(study->model), false);
    return f;
}

static void analyse_share(Context *cx, Finder *f, Analyst *analyst) {
    double *parameters = NEW(cx, double, f->study->model->parameters.count);
    for (int member; (member = f->next++) < f->members->count;) {
        parameters_unpack(f->study->model, mover_values(&f->parameters) + (size_t)member * (size_t)f->parameters.width,
                          1, parameters);
        analyse(analyst, mover_values(&f->broken)[member] < 0 ? parameters : NULL,
                mover_values(&f->findings) + (size_t)member * (size_t)f->findings.width);
    }
}

static void help_analyse(Context *cx, void *data) {
    Finder *f = data;
    analyse_share(cx, f, analyst_new(cx, f->study->analysis, f->machine->cancelled));
}

// The table is then the host's own.
static void give_status(const Finder *f) {
    const Layout *layout = f->study->layout;
    EACH (i, f->members->count) {
        bool valid = mover_values(&f->broken)[i] < 0;
        members_row(f->members, layout->status_row + ROW_STATUS)[i] = valid ? VERDICT_OK : VERDICT_INVALID;
        members_row(f->members, layout->cause_row + ROW_CAUSE)[i] = valid ? CAUSE_NONE : CAUSE_PARAMETERS;
    }
}

void finder_run(Finder *f) {
    const Members *m = f->members;
    Context *cx = m->device->cx;
    mover_fetch(&f->parameters, (Selection){.sheet = m->table}, m->count);
    mover_fetch(&f->broken, (Selection){m->table, .first_cell = m->broken_row}, m->count);
    int count = MIN(f->machine->helpers, m->count) - 1;
    Thread **helpers = NEW(cx, Thread *, count);
    f->next = 0;
    EACH (i, count) helpers[i] = thread_start(cx, help_analyse, f);
    analyse_share(cx, f, f->analyst);
    EACH (i, count) thread_join(cx, helpers[i]);
    mover_store(&f->findings, (Selection){m->table, .first_cell = f->study->layout->findings_row}, m->count);
    if (!f->study->program) give_status(f);
}
