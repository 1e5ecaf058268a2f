#include "ensemble/simulate.h"
#include "ensemble/attempt.h"
#include "support/sort.h"
#include <math.h>
#include <string.h>

enum { LEAST_CLASSES = 16, LEAST_CLASSES_FOR_OUTPUT = 192, PREFETCH_DISTANCE = 12 };

struct Simulator {
    Context *cx;
    const Program *program;
    Device *device;
    Planner planner;
    Tape *tape; // the varying constants, then the lags, the initial values, the oldest age and the cuts
    int first_start, first_age, roots;
    Attempt *attempts;
    Keyed *pending, *spare;
    int pending_count;
    double *status, *end_time, *step_size;
};

Launch launch_settings(const Program *program) {
    const Model *model = program->system->model;
    const TimeSettings *time = &model->time;
    // A step must not stride over a short pulse in time, where the error estimate would see nothing.
    double largest = time->step ? time->step
                                : (time->end - time->start) / (program->uses_time         ? 128
                                                               : program->system->tangent ? 64
                                                                                          : 4);
    return (Launch){.start = time->start,
                    .end = time->end,
                    .window = time->start + time->transient,
                    .tolerance = time->tolerance,
                    .cruise_tolerance = cruise_tolerance(time),
                    .absolute_tolerance = time->absolute_tolerance,
                    .cubic_limit = 80 * pow(time->tolerance, 0.6),
                    .quartic_limit = 100 * pow(time->tolerance, 0.8),
                    .largest_step = largest,
                    .interval = model->output.interval,
                    .age_interval = model->output.age_interval,
                    .fixed_step = time->step > 0,
                    .max_steps = (int)time->max_steps,
                    .times = model->output.times};
}

Simulator *simulator_new(Context *cx, const Program *program, Device *device) {
    const System *system = program->system;
    Simulator *s = NEW(cx, Simulator, 1);
    *s = (Simulator){.cx = cx,
                     .program = program,
                     .device = device,
                     .planner = planner_for(program, device->launch.ages ? LEAST_CLASSES_FOR_OUTPUT : LEAST_CLASSES)};
    Exprs roots = {0};
    EACH (i, program->varying.count) PUSH(cx, roots, program->varying.at[i]);
    EACH (i, program->can_fit ? program->lags.count : 0) PUSH(cx, roots, program->lags.at[i]);
    s->first_start = roots.count;
    EACH (i, system->states.count)
        if (!system->states.at[i].tangent) PUSH(cx, roots, system->states.at[i].initial);
    EACH (i, system->densities.count / (1 + system->tangent)) PUSH(cx, roots, system->densities.at[i].total);
    s->first_age = roots.count;
    if (system->densities.count) PUSH(cx, roots, system->oldest);
    EACH (i, system->cuts.count)
        if (is_constant(system->cuts.at[i])) PUSH(cx, roots, system->cuts.at[i]);
    s->roots = roots.count;
    s->tape = tape_new(cx, roots.at, roots.count, TAPE_WIDTH);
    s->attempts = NEW(cx, Attempt, device->capacity);
    s->pending = NEW(cx, Keyed, device->capacity);
    s->spare = NEW(cx, Keyed, device->capacity);
    model_fixed_values(cx, system->model, program->shared.at, program->shared.count, device->launch.shared);
    EACH (i, program->shared.count) device->launch.shared_single[i] = (float)device->launch.shared[i];
    return s;
}

static double least_positive(const Simulator *s, int from, int to, int column) {
    double least = INFINITY;
    for (int root = from; root < to; root++) {
        double size = fabs(tape_root(s->tape, root)[column]);
        least = size > 0 && size < least ? size : least;
    }
    return least;
}

static void plan(Simulator *s, const Members *members) {
    int varying = s->program->varying.count;
    s->pending_count = 0;
    for (int offset = 0; offset < members->count; offset += TAPE_WIDTH) {
        int count = members_evaluate(members, s->tape, offset);
        EACH (c, varying)
            memcpy(s->device->constants + (size_t)c * (size_t)s->device->capacity + offset, tape_root(s->tape, c),
                   (size_t)count * sizeof(double));
        EACH (i, count) {
            int member = offset + i;
            s->status[member] = VERDICT_INVALID;
            s->end_time[member] = s->planner.time->start;
            s->step_size[member] = NAN;
            if (members->broken[member] >= 0) continue;
            Traits traits = {.smallest_start = least_positive(s, s->first_start, s->first_age, i),
                             .youngest_cut = least_positive(s, s->first_age, s->roots, i)};
            EACH (lag, s->first_start - varying) traits.lags[lag] = tape_root(s->tape, varying + lag)[i];
            if (s->roots > s->first_age) traits.oldest = tape_root(s->tape, s->first_age)[i];
            attempt_first(&s->planner, &traits, &s->attempts[member]);
            s->pending[s->pending_count++].index = member;
        }
    }
}

// Members of one shape lie together, and within a shape those that will take equally long.
static uint64_t order_key(const Attempt *a) {
    uint64_t others = a->shape.legs.warm_up > 0, size = (uint64_t)(a->shape.lag_steps[0] + a->shape.classes),
             trial = a->kernel == KERNEL_FITTED && isfinite(a->until);
    for (int i = 1; i < MAX_FITTED_LAGS; i++) others = others * 31 + (uint64_t)a->shape.lag_steps[i];
    uint64_t slots = a->shape.slots ? (uint64_t)__builtin_ctz((unsigned)a->shape.slots) : 0;
    return (uint64_t)a->kernel << 63 | trial << 62 | slots << 56 | size << 36 | others % 65521 << 20 |
           (key_of_double(a->step ? a->step : a->unit) >> 44);
}

// Sorted members lie scattered, and a batch's attempts outgrow the cache.
static void prefetch(const Simulator *s, int member) {
    for (size_t at = 0; at < sizeof(Attempt); at += 64) __builtin_prefetch((const char *)&s->attempts[member] + at);
}

// Fills the device's groups with attempts on one kernel. Returns how many attempts that took.
static int fill_groups(Simulator *s, const Keyed *order, int count, int *group_count) {
    Device *d = s->device;
    Kernel kernel = s->attempts[order[0].index].kernel;
    int taken = 0;
    for (*group_count = 0;
         *group_count < d->most_groups && taken < count && s->attempts[order[taken].index].kernel == kernel;
         ++*group_count) {
        const Group *shape = &s->attempts[order[taken].index].shape;
        Task *tasks = d->tasks + (size_t)*group_count * (size_t)d->lanes;
        d->groups[*group_count] = *shape;
        EACH (lane, d->lanes) {
            const Attempt *a = &s->attempts[order[MIN(taken, count - 1)].index];
            prefetch(s, order[MIN(taken + PREFETCH_DISTANCE, count - 1)].index);
            if (lane && (taken == count || a->kernel != kernel || memcmp(&a->shape, shape, sizeof *shape) != 0)) {
                tasks[lane] = tasks[0];
                tasks[lane].padding = true;
            } else {
                tasks[lane] =
                    (Task){.step = a->step, .until = a->until, .floor = a->floor, .member = order[taken++].index};
            }
        }
    }
    return taken;
}

static void take_verdict(Simulator *s, int member, const Verdict *verdict) {
    if (verdict->code >= VERDICT_OUTSIDE_SERIES) {
        const Forcing *forcing = &s->program->system->model->forcings.at[verdict->code - VERDICT_OUTSIDE_SERIES];
        FAIL_AT(
            s->cx, forcing->place,
            "the series '%s' covers the times from %g to %g, but near t = %g the model asks for it outside that range",
            forcing->name, forcing->first, forcing->last, verdict->reached);
    }
    int status = attempt_next(&s->planner, verdict, &s->attempts[member]);
    if (status == VERDICT_RUNNING) s->pending[s->pending_count++].index = member;
    s->status[member] = status;
    s->end_time[member] = verdict->reached;
    s->step_size[member] = isfinite(verdict->step) ? verdict->step : NAN;
}

static void run_round(Simulator *s) {
    Device *d = s->device;
    int count = s->pending_count;
    EACH (i, count) s->pending[i].key = order_key(&s->attempts[s->pending[i].index]);
    Keyed *order = sort_keyed(s->pending, s->spare, count);
    s->pending = order == s->pending ? s->spare : s->pending;
    s->spare = order;
    s->pending_count = 0;
    for (int done = 0, groups = 0; done < count;) {
        Kernel kernel = s->attempts[order[done].index].kernel;
        done += fill_groups(s, order + done, count - done, &groups);
        d->methods->run(d, kernel, groups);
        EACH (position, groups * d->lanes)
            if (!d->tasks[position].padding) take_verdict(s, d->tasks[position].member, &d->verdicts[position]);
    }
}

void simulate(Simulator *s, const Members *members, double *status, double *end_time, double *step_size) {
    Device *d = s->device;
    s->status = status;
    s->end_time = end_time;
    s->step_size = step_size;
    plan(s, members);
    d->methods->begin(d, members->count);
    while (s->pending_count) run_round(s);
    d->methods->collect(d, members->count);
    EACH (member, members->count)
        if (status[member] > VERDICT_STOPPED)
            EACH (column, s->program->result_columns)
                d->results[(size_t)member * (size_t)s->program->result_columns + (size_t)column] =
                    column == RESULT_REGIME ? (double)REGIME_NONE : NAN;
}
