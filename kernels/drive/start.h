// Setting a group's members up at the start of the run.
#pragma once
#include "drive/adaptive.h"

#define FIRST_CHANGE 0.1      // relative: what the first step changes the fastest state by
#define LEAST_FIRST_STEP 1e-6 // of the largest step

// `place` is as in Launch.places.
INLINE void start_constant(const Launch *launch, Model *model, const Task *tasks, int i, long long place) {
    wide value = W(launch->shared[place < 0 ? ~place : 0]);
    if (place >= 0)
        EACH_LANE (lane) LANE(value, lane) = launch->constants[place * launch->capacity + tasks[lane].member];
    model->constant[i] = narrow(value);
#if SINGLE
    model->wide_constant[i] = value;
#endif
}

INLINE void start_constants(const Launch *launch, Model *model, const Task *tasks) {
    EACH_CONSTANT (i)
        if (IS_HELD(i)) start_constant(launch, model, tasks, i, PLACE_OF(launch, i));
    EACH (i, ELEMENTS) start_constant(launch, model, tasks, CONSTANTS + i, i);
}

INLINE void start_state(const Launch *launch, Member *m, const Task *tasks) {
    State *s = &m->state;
    ARRAY(y, TRACKED);
    ARRAY(guesses, UNKNOWNS);
    EACH (pass, UNKNOWNS && FIRST_FILTER < FIRST_FLOW ? 2 : 1) { // a filter may start from an algebraic variable
        EACH_SELDOM (k, UNKNOWNS) m->model.guess[k] = pass ? (real)guesses[k] : R(0);
        model_initial(launch, &m->model, y, guesses);
    }
    EACH_SELDOM (i, TRACKED) s->y[i] = y[i];
    EACH_SELDOM (i, TRACKED) s->lost[i] = R(0);
    EACH_SELDOM (k, UNKNOWNS) m->model.guess[k] = guesses[k];
    EACH_SELDOM (k, GUARDS) s->guard[k] = R(0);
    EACH (k, TRANSITIONS) s->counts[k] = R(0);
    EACH (k, MODES) m->model.mode[k] = R(0);
    s->time = W(launch->start);
    s->verdict = WHOLE(HAS_EXPLICIT ? VERDICT_ADAPTIVE : VERDICT_IMPLICIT);
    s->cause = WHOLE(CAUSE_NONE);
    s->culprit = WHOLE(-1);
    s->steps = WHOLE(0);
    s->live = s->stale = ALL;
    s->needs_room = NONE;
#if HAS_JUMPS
    s->resumes = NONE;
#endif
    EACH_LANE (lane) {
        LANE(s->number, lane) = tasks[lane].padding ? -1 : tasks[lane].member;
        LANE(s->grid_from, lane) = tasks[lane].avoids_grid ? UNBOUNDED : launch->start;
    }
}

#if CHANCE
INLINE void start_chance(const Launch *launch, Member *m) {
    Chance *c = &m->chance;
    wide sample;
    model_chance(launch, &m->model, &sample, c->amounts, c->delays);
    c->sample = sample;
#if NOISES
    EACH (k, NOISES) m->model.noise[k] = R(0);
#endif
#if FIXED_STEPS
    path_start(&c->path);
#endif
#if COMPLETIONS
    queue_start(&c->queue);
#endif
#if LEAPS
    EACH (k, TRANSITIONS) c->leapt[k] = R(0);
#endif
#if EXACT
    clocks_start(launch, m);
#endif
#if LEAPS || EXACT
    counts_examine(m, ALL);
#endif
}
#endif

INLINE void start_history(const Launch *launch, Member *m, const Task *tasks, Record *rings) {
    ARRAY_OF(wide, lags, CONSTANT_SITES);
    wide reach;
    ARRAY(y, TRACKED);
    model_lags(launch, &m->model, lags, &reach);
    EACH_LANE (lane) {
        history_place(&m->model.history, lane, rings + lane * FIRST_SLOTS, FIRST_SLOTS);
        if (tasks[lane].keeps_all_past) LANE(reach, lane) = UNBOUNDED;
    }
    member_values(m, y);
    history_start(&m->model.history, launch, y, reach);
    m->adaptive.shortest_lag = R(UNBOUNDED);
    EACH_UNROLLED (site, CONSTANT_SITES)
        SET(m->adaptive.shortest_lag, narrow(lags[site]) > R(0), minimum(narrow(lags[site]), m->adaptive.shortest_lag));
}

// After the first evaluation, which is `a`'s.
INLINE void start_stepping(const Launch *launch, Member *m, const Attempt *a) {
    Adaptive *p = &m->adaptive;
    State *s = &m->state;
    real speed = R(TINIEST), largest = R(launch->largest_step);
    EACH_UNROLLED (i, STATES) SET(speed, s->y[i] != R(0), maximum(magnitude(p->rate[i] / s->y[i]), speed));
    p->proposal = launch->fixed_step ? largest : clamp(R(FIRST_CHANGE) / speed, R(LEAST_FIRST_STEP) * largest, largest);
    p->paced_at = s->time;
    p->next_breakpoint = W(UNBOUNDED);
    p->attempts = p->repeats = WHOLE(0);
    EACH_SELDOM (i, TRACKED) p->previous[i] = R(0);
    EACH_SELDOM (k, GUARDS) {
        p->largest_guard[k] = magnitude(s->guard[k]);
        member_fail(m, VERDICT_SINGULAR, WHOLE(CAUSE_CONSTRAINT), WHOLE(k), no(magnitude(s->guard[k]) > R(0)));
    }
    breakpoints_start(&p->breakpoints, &m->model.history, launch);
    EACH_UNROLLED (site, SITES) p->breakpoints.site_time[site] = a->rates.site_time[site];
    if (SITES) adaptive_pass_breakpoints(launch, m, WHOLE(NO_BREAKPOINT), ALL);
    s->stale = NONE;
    if (launch->fixed_step && launch->end - launch->start > launch->largest_step * (1 + 1e-9) * launch->max_steps)
        member_fail(m, VERDICT_STEP_LIMIT, WHOLE(CAUSE_TOO_MANY_STEPS), WHOLE(-1), ALL);
}

INLINE void start_tasks(const Launch *launch, int first, Task *tasks) {
    EACH_LANE (lane) {
        int beyond = first + lane >= launch->task_count;
        tasks[lane] = launch->tasks[beyond ? launch->task_count - 1 : first + lane];
        if (beyond) tasks[lane].padding = 1;
    }
}

INLINE void start_member(const Launch *launch, int group, int lane) {
    Member *m = member_of(launch, group, lane);
    Record *rings = (Record *)(launch->workspace + launch->groups[group].rings) + lane * FIRST_SLOTS;
    Task tasks[LANES];
    start_tasks(launch, group * GROUP_LANES + lane, tasks);
    start_constants(launch, &m->model, tasks);
    start_state(launch, m, tasks);
#if CHANCE
    start_chance(launch, m);
#endif
    start_history(launch, m, tasks, rings);
#if DENSITIES
    age_start(launch, &m->model, (Column)((char *)m + ALIGNED_SIZE(Member)), launch->groups[group].classes);
#endif
    Attempt first;
    m->adaptive.trouble = m->adaptive.switching = R(0);
    adaptive_prepare(launch, m, &first);
    if (INTEGRALS) { // only now are their values known
        EACH_UNROLLED (i, TRACKED)
            if (IS_INTEGRAL(i)) m->state.y[i] = m->adaptive.rate[i];
        start_history(launch, m, tasks, rings);
    }
    start_stepping(launch, m, &first);
    floors_start(launch, &m->state);
    events_start(&m->events);
    observers_start(&m->observers);
#if HAS_IMPLICIT
    stiffness_start(&m->stiffness);
#endif
#if HAS_GRID
    handover_start(launch, m);
#endif
    ARRAY(y, TRACKED);
    member_values(m, y);
    if (TANGENT) tangent_start(launch, &m->model, y);
#if HAS_JUMPS
    jumps_start(launch, &m->model, &m->jumps, y);
    m->state.next_jump = jumps_soonest(&m->jumps);
    m->state.resumes = ALL;
#endif
    member_leave(m, VERDICT_INVALID, m->state.number < WHOLE(0));
}
