#include "run/evaluate.h"

typedef struct {
    Evaluator *evaluator;
    const Study *study;
    const Machine *machine;
    int worker;
    Trace trace;
    Equipment equipment;
} Order;

static void equip(Context *cx, void *data) {
    (void)cx;
    const Order *o = data;
    Evaluator *e = o->evaluator;
    const Study *study = o->study;
    e->line = study->program ? line_new(e->device, study->layout, e->capacity, o->trace) : NULL;
    e->members = e->line ? e->line->members
                         : members_new(e->device, study->system, (Exprs){0}, study->layout->rows, e->capacity);
    EACH (kind, FALLBACKS)
        if (e->line && study->fallbacks[kind]) e->fallbacks[kind] = fallback_new(e->line, o->machine, o->worker, kind);
    if (study->analysis) e->finder = finder_new(study, o->machine, e->members);
    if (study->model->criteria.names.count) e->screen = screen_new(study->layout, e->members);
    o->equipment.equip(e, o->equipment.data);
}

Evaluator *evaluator_new(Context *cx, const Study *study, const Machine *machine, int worker, Trace trace,
                         Equipment equipment) {
    Evaluator *e = NEW(cx, Evaluator, 1);
    e->capacity = machine->capacity;
    e->device = machine->engine ? machine->engine->open(cx, machine->engine, worker) : host_device(cx);
    Order order = {e, study, machine, worker, trace, equipment};
    for (const Resource *mark = cx->newest; !context_try(cx, equip, &order); e->device->ran_short = false) {
        if (!e->device->ran_short || e->capacity == 1) fail_again(cx);
        context_release(cx, mark);
        e->capacity = MAX(e->capacity / 4, 1); // by more than half, to leave room for the other worker
    }
    return e;
}

void evaluator_steer(Evaluator *e, Steering steering) {
    if (e->line)
        simulator_steer(e->line->simulator, steering);
    else
        members_give(e->members, steering.rows);
}

void evaluate(Evaluator *e, Range members, bool checked) {
    members_make(e->members, members.first, (int)range_length(members));
    if (e->line) line_run(e->line, checked);
    EACH (kind, FALLBACKS)
        if (e->fallbacks[kind]) fallback_run(e->fallbacks[kind], members.first, checked);
    if (e->finder) finder_run(e->finder);
    if (e->screen) screen_run(e->screen);
}
