#include "ensemble/simulate.h"
#include "ensemble/settings.h"

static bool has_classes(const Simulator *s) { return s->program->system->densities.count > 0; }

// The kernel's varying constants, the longest lag, then the oldest age and the age thresholds.
static Exprs constants_of(Context *cx, const Program *program) {
    const System *system = program->system;
    Exprs roots = {0};
    EACH (i, program->varying.count) PUSH(cx, roots, program->varying.at[i]);
    PUSH(cx, roots, program->longest_lag);
    if (system->densities.count) PUSH(cx, roots, system->oldest);
    EACH (i, system->densities.count ? system->cuts.count : 0)
        if (is_constant(system->cuts.at[i])) PUSH(cx, roots, system->cuts.at[i]);
    return roots;
}

static int lag_row(const Simulator *s) { return s->members->constants_row + s->program->varying.count; }

static void place_arrays(Simulator *s, Device *d, Launch *launch) {
    const Program *program = s->program;
    const Model *model = program->system->model;
    int capacity = launch->capacity, columns = program->result_columns;
    s->verdicts = (Sheet){DEVICE_ARRAY(d, double, capacity *VERDICT_WORDS), capacity, VERDICT_WORDS};
    s->results = (Sheet){DEVICE_ARRAY(d, double, (size_t)capacity *(size_t)columns), capacity, columns};
    s->series_cells =
        launch->predicts ? DATUM_ARGUMENTS * data_cells(&model->data) : launch->times * launch->series_width;
    s->series = device_strips(d, s->series_cells, capacity);
    s->densities = BUFFER(d, double, (int64_t)capacity * launch->times * launch->ages * model->densities.count);
    launch->constants = members_row(s->members, s->members->constants_row);
    launch->places = program->places.at;
    launch->forcing = SHARED_LIST(d, model->graph->tables);
    if (model->output.listed_times.count) launch->listed_times = SHARED_LIST(d, model->output.listed_times);
    launch->verdicts = (Verdict *)s->verdicts.at, launch->results = s->results.at;
    launch->series = s->series.at, launch->densities = s->densities.at;
    model_fixed_values(d->cx, model, program->shared.at, program->shared.count, launch->shared);
    EACH (i, program->shared.count) launch->shared_single[i] = (float)launch->shared[i];
}

// The broken requirement, the oldest age and the thresholds.
static Mover ages_mover(const Simulator *s, Device *d, int constants) {
    return mover_new(d, has_classes(s) ? s->members->table.capacity : 0, constants - s->program->varying.count, false);
}

Simulator *simulator_new(Device *d, Launch settings, int reserved) {
    Context *cx = d->cx;
    const Program *program = d->engine->program;
    int capacity = settings.capacity;
    Exprs constants = constants_of(cx, program);
    Simulator *s = NEW(cx, Simulator, 1);
    *s = (Simulator){.program = program, .members = members_new(d, program->system, constants, reserved, capacity)};
    place_arrays(s, d, &settings);
    s->launcher = launcher_new(d, settings);
    s->orderer =
        orderer_new(s->members, program->longest_lag, lag_row(s),
                    (Ordering){.tasks = s->launcher->tasks.at, .verdicts = settings.verdicts, .start = settings.start});
    s->ages = ages_mover(s, d, constants.count);
    int *rows = NEW(cx, int, s->ages.width);
    EACH (i, s->ages.width) rows[i] = i ? lag_row(s) + i : s->members->broken_row;
    s->age_rows = device_share(d, rows, sizeof(int) * (size_t)s->ages.width);
    s->reviewed = verdict_mover(d, capacity);
    s->plans = NEW(cx, Plan, capacity);
    s->pending = NEW(cx, Keyed, capacity);
    s->spare = NEW(cx, Keyed, capacity);
    s->listed = NEW(cx, int, capacity);
    EACH (kind, FALLBACKS) s->handed_on[kind].members = NEW(cx, int, capacity);
    return s;
}

static void plan_afresh(Simulator *s, int member, double refinement) {
    if (!has_classes(s)) s->plans[member] = (Plan){0};
    plan_first(s->program, &s->launcher->launch, refinement, &s->plans[member]);
}

static void plan_classes(Simulator *s) {
    const double *ages = mover_fetch(&s->ages, (Selection){s->members->table, .cells = s->age_rows}, s->members->count);
    for (int member = 0; member < s->members->count; member++, ages += s->ages.width) {
        if (ages[0] >= 0) continue;
        Plan *plan = &s->plans[member];
        *plan = (Plan){.oldest = ages[1], .youngest_cut = INFINITY};
        for (int i = 1; i < s->ages.width; i++)
            if (ages[i] > 0) plan->youngest_cut = fmin(plan->youngest_cut, ages[i]);
        plan_afresh(s, member, 0);
        s->pending[s->pending_count++].index = member;
    }
}

static void refuse_series(const Simulator *s, const Verdict *verdict) {
    const Forcing *forcing = &s->program->system->model->forcings.at[verdict->code - VERDICT_OUTSIDE_SERIES];
    FAIL_AT(s->launcher->device->cx, forcing->place,
            "the series '%s' covers the times from %g to %g, but near t = %g the model asks for it outside that range",
            forcing->name, forcing->first, forcing->last, verdict->reached);
}

// Finds the members that must run again: among the listed ones, or with NULL in a batch that the host has not planned.
static void review(Simulator *s, const int *listed, int count) {
    Verdict *verdicts = verdicts_fetch(s, &s->reviewed, listed, count);
    bool changed = false;
    EACH (k, count) {
        int member = listed ? listed[k] : k, code = verdicts[k].code;
        if (code <= VERDICT_INVALID && !(verdicts[k].age_error > 1)) continue;
        if (code >= VERDICT_OUTSIDE_SERIES) refuse_series(s, &verdicts[k]);
        if (!listed) plan_afresh(s, member, 0);
        HandedOn *list = FALLBACK_FOR(code) < 0 ? NULL : &s->handed_on[FALLBACK_FOR(code)];
        if (list && s->in_first_run) list->members[list->count++] = member;
        if (plan_again(&s->launcher->launch, &verdicts[k], &s->plans[member]))
            s->pending[s->pending_count++].index = member;
        changed = changed || verdicts[k].code != code;
    }
    if (changed) mover_store(&s->reviewed, (Selection){s->verdicts, .members = listed}, count);
}

// Members can share a group only if they have as many age classes. Those of like ages take like steps.
static const Keyed *order_pending(Simulator *s) {
    enum { SCALE_BITS = 16 }; // the exponent, and a sixteenth of an octave
    EACH (i, s->pending_count) {
        const Plan *plan = &s->plans[s->pending[i].index];
        s->pending[i].key = (uint64_t)plan->classes << SCALE_BITS | key_of_double(plan->oldest) >> (64 - SCALE_BITS);
    }
    Keyed *order = sort_keyed(s->pending, s->spare, s->pending_count);
    s->pending = order == s->pending ? s->spare : s->pending;
    s->spare = order;
    return order;
}

// Fills a launch's tasks from the front of `order`, and returns their number.
static int fill_tasks(Simulator *s, const Keyed *order, int count) {
    Launcher *l = s->launcher;
    int room = launcher_room(l, s->plans[order[0].index].classes), groups = 0;
    for (int taken = 0; groups < room && taken < count; groups++) {
        Task *tasks = (Task *)l->tasks.host + groups * l->lanes;
        int classes = ((Group *)l->groups.host)[groups].classes = s->plans[order[taken].index].classes;
        EACH (lane, l->lanes) {
            const Plan *plan = taken < count ? &s->plans[order[taken].index] : NULL;
            if (plan && plan->classes == classes)
                tasks[lane] = (Task){.member = order[taken++].index,
                                     .avoids_grid = (char)plan->avoids_grid,
                                     .keeps_all_past = (char)plan->keeps_all_past};
            else
                tasks[lane] = (Task){.member = tasks[0].member, .padding = true};
        }
    }
    buffer_put(l->device, l->tasks, sizeof(Task) * (size_t)(groups * l->lanes));
    return groups * l->lanes;
}

static void run_pending(Simulator *s) {
    const Task *tasks = s->launcher->tasks.host;
    while (s->pending_count) {
        int count = s->pending_count;
        const Keyed *order = order_pending(s);
        s->pending_count = 0;
        for (int done = 0, listed = 0; done < count; done += listed, listed = 0) {
            int run = launcher_run(s->launcher, 0, fill_tasks(s, order + done, count - done));
            EACH (i, run)
                if (!tasks[i].padding) s->listed[listed++] = tasks[i].member;
            if (s->launcher->needs_review) review(s, s->listed, listed);
        }
    }
}

static void run_lined_up(Simulator *s, int tasks) {
    Launcher *l = s->launcher;
    bool needs_review = false;
    for (int done = 0; done < tasks; needs_review = needs_review || l->needs_review) {
        int count = MIN(tasks - done, launcher_room(l, 0) * l->lanes);
        memset(l->groups.host, 0, sizeof(Group) * (size_t)((count + l->lanes - 1) / l->lanes));
        done += launcher_run(l, done, count);
    }
    if (needs_review) review(s, NULL, s->members->count);
}

void simulator_steer(Simulator *s, Steering steering) {
    Launch *launch = &s->launcher->launch;
    const TimeSettings *time = &s->program->system->model->time;
    s->steering = steering;
    members_give(s->members, steering.rows);
    launch_refine(s->program, steering.refinement, launch);
    launch->window = steering.skips_summaries ? time->end : time->start + time->transient;
}

void simulate(Simulator *s) {
    int tasks = orderer_run(s->orderer, launch_avoids_grid(&s->launcher->launch));
    s->pending_count = 0;
    EACH (kind, FALLBACKS) s->handed_on[kind].count = 0;
    s->in_first_run = true;
    if (has_classes(s))
        plan_classes(s);
    else
        run_lined_up(s, tasks);
    run_pending(s);
    s->in_first_run = false;
}

void simulate_again(Simulator *s, const int *chosen, int count, Rerun rerun) {
    Launch *launch = &s->launcher->launch;
    int times = launch->times;
    launch_refine(s->program, s->steering.refinement + rerun.refinement, launch);
    launch->times = rerun.with_series ? times : 0;
    EACH (k, count) {
        plan_afresh(s, chosen[k], rerun.refinement);
        s->pending[s->pending_count++].index = chosen[k];
    }
    run_pending(s);
    launch_refine(s->program, s->steering.refinement, launch);
    launch->times = times;
}
