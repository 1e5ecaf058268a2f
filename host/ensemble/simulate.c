#include "ensemble/simulate.h"
#include "ensemble/launcher.h"
#include "ensemble/plan.h"
#include "support/sort.h"
#include <math.h>
#include <string.h>

struct Simulator {
    Context *cx;
    const Program *program;
    Device *device;
    Launcher *launcher;
    Tape *tape; // the varying constants, the longest lag, then the oldest age and the age thresholds
    int roots;
    Plan *plans;
    Keyed *pending, *spare;
    int members, pending_count;
};

Simulator *simulator_new(Context *cx, const Program *program, Device *device) {
    const System *system = program->system;
    Simulator *s = NEW(cx, Simulator, 1);
    *s = (Simulator){.cx = cx, .program = program, .device = device, .launcher = launcher_new(device)};
    Exprs roots = {0};
    EACH (i, program->varying.count) PUSH(cx, roots, program->varying.at[i]);
    PUSH(cx, roots, program->longest_lag);
    if (system->densities.count) PUSH(cx, roots, system->oldest);
    EACH (i, system->cuts.count)
        if (is_constant(system->cuts.at[i])) PUSH(cx, roots, system->cuts.at[i]);
    s->roots = roots.count;
    s->tape = tape_new(cx, roots.at, roots.count, TAPE_WIDTH);
    s->plans = NEW(cx, Plan, device->capacity);
    s->pending = NEW(cx, Keyed, device->capacity);
    s->spare = NEW(cx, Keyed, device->capacity);
    model_fixed_values(cx, system->model, program->shared.at, program->shared.count, device->launch.shared);
    EACH (i, program->shared.count) device->launch.shared_single[i] = (float)device->launch.shared[i];
    return s;
}

static Plan plan_of(const Simulator *s, int column) {
    int first_age = s->program->varying.count + 1;
    double oldest = s->roots > first_age ? tape_root(s->tape, first_age)[column] : 0, youngest = INFINITY;
    for (int root = first_age; root < s->roots; root++)
        if (tape_root(s->tape, root)[column] > 0) youngest = fmin(youngest, tape_root(s->tape, root)[column]);
    Plan plan = {.oldest = oldest,
                 .youngest_cut = youngest,
                 .time_scale = oldest > 0 ? oldest : tape_root(s->tape, first_age - 1)[column]};
    plan_first(s->program, &s->device->launch, 0, &plan);
    return plan;
}

static void plan_all(Simulator *s, const Members *members, Verdict *verdicts) {
    s->pending_count = 0;
    for (int offset = 0; offset < members->count; offset += TAPE_WIDTH) {
        int count = members_evaluate(members, s->tape, offset);
        EACH (c, s->program->varying.count)
            memcpy(s->device->constants + (size_t)c * (size_t)s->device->capacity + offset, tape_root(s->tape, c),
                   (size_t)count * sizeof(double));
        EACH (i, count) {
            int member = offset + i;
            verdicts[member] = (Verdict){0, s->device->launch.start, NAN, VERDICT_INVALID, CAUSE_PARAMETERS, -1};
            if (members->broken[member] >= 0) continue;
            s->plans[member] = plan_of(s, i);
            s->pending[s->pending_count++].index = member;
        }
    }
}

// Members can share a group only if they have as many age classes. Those with like lags or ages take like steps, so
// fewer lanes wait.
static const Keyed *order_pending(Simulator *s) {
    enum { SCALE_BITS = 16 }; // the exponent, and a sixteenth of an octave
    EACH (i, s->pending_count) {
        const Plan *plan = &s->plans[s->pending[i].index];
        s->pending[i].key =
            (uint64_t)plan->classes << SCALE_BITS | key_of_double(plan->time_scale) >> (64 - SCALE_BITS);
    }
    Keyed *order = sort_keyed(s->pending, s->spare, s->pending_count);
    s->pending = order == s->pending ? s->spare : s->pending;
    s->spare = order;
    return order;
}

// Fills the device's groups from the front of `order`, and returns their number.
static int fill_groups(Simulator *s, const Keyed *order, int count) {
    Device *d = s->device;
    int room = launcher_room(s->launcher, s->plans[order[0].index].classes), groups = 0;
    for (int taken = 0; groups < room && taken < count; groups++) {
        Task *tasks = d->tasks + (size_t)groups * (size_t)d->lanes;
        int classes = d->groups[groups].classes = s->plans[order[taken].index].classes;
        EACH (lane, d->lanes) {
            const Plan *plan = taken < count ? &s->plans[order[taken].index] : NULL;
            if (plan && plan->classes == classes)
                tasks[lane] = (Task){.member = order[taken++].index,
                                     .avoids_grid = (char)plan->avoids_grid,
                                     .keeps_all_past = (char)plan->keeps_all_past};
            else
                tasks[lane] = (Task){.member = tasks[0].member, .padding = true};
        }
    }
    return groups;
}

static void take_verdict(Simulator *s, int member, Verdict *verdict) {
    if (verdict->code >= VERDICT_OUTSIDE_SERIES) {
        const Forcing *forcing = &s->program->system->model->forcings.at[verdict->code - VERDICT_OUTSIDE_SERIES];
        FAIL_AT(
            s->cx, forcing->place,
            "the series '%s' covers the times from %g to %g, but near t = %g the model asks for it outside that range",
            forcing->name, forcing->first, forcing->last, verdict->reached);
    }
    if (plan_again(&s->device->launch, verdict, &s->plans[member])) s->pending[s->pending_count++].index = member;
    if (!isfinite(verdict->step)) verdict->step = NAN;
}

static void run_pending(Simulator *s, Verdict *verdicts) {
    Device *d = s->device;
    int count = s->pending_count;
    const Keyed *order = order_pending(s);
    s->pending_count = 0;
    for (int done = 0; done < count;) {
        int groups = launcher_run(s->launcher, fill_groups(s, order + done, count - done));
        EACH (position, groups * d->lanes) {
            if (d->tasks[position].padding) continue;
            int member = d->tasks[position].member;
            verdicts[member] = d->verdicts[position];
            take_verdict(s, member, &verdicts[member]);
            done++;
        }
    }
}

void simulate(Simulator *s, const Members *members, Verdict *verdicts) {
    Device *d = s->device;
    plan_all(s, members, verdicts);
    d->methods->begin(d, members->count);
    while (s->pending_count) run_pending(s, verdicts);
    d->methods->collect(d, s->members = members->count);
}

void simulate_again(Simulator *s, const int *chosen, int count, Rerun rerun, Verdict *verdicts) {
    Device *d = s->device;
    int times = d->launch.times;
    launch_refine(s->program, rerun.refinement, &d->launch);
    d->launch.times = rerun.with_series ? times : 0;
    EACH (k, count) {
        plan_first(s->program, &d->launch, rerun.refinement, &s->plans[chosen[k]]);
        s->pending[s->pending_count++].index = chosen[k];
    }
    while (s->pending_count) run_pending(s, verdicts);
    d->methods->collect(d, s->members);
    launch_refine(s->program, 0, &d->launch);
    d->launch.times = times;
}
