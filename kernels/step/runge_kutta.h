// The explicit adaptive method: Tsitouras's pair 5(4). A step takes six evaluations, since its last is the next
// step's first. Lags are read from the dense ring.
#pragma once
#include "model/evaluate.h"
#include "step/attempt.h"
#include "step/stiffness.h"
#include "step/tsitouras.h"

#define STIFF_RATIO 30

// A pack fetches the past of all stages first, so that no call comes between them. The last two are at one time.
enum { FETCHES_AHEAD = PACK > 1, STAGE_TIMES = LAST_STAGE - 1 };

typedef struct {
    RECORDS(Slopes, slopes, TRACKED); // for an age integral, its values
    ARRAY(past, (FETCHES_AHEAD ? STAGE_TIMES : 1) * FETCHED);
    ARRAY(before_last, TRACKED); // the last stage but one, which is at the step's end too
} Stages;

INLINE Row stage_past(Stages *s, int stage) {
    return ROW_FROM(s->past, FETCHES_AHEAD ? (stage - 1 - (stage == LAST_STAGE)) * FETCHED : 0);
}

// All of a stage's point but its values.
INLINE void stage_point(Member *m, const Attempt *a, Stages *s, int stage, Point *point) {
    wide time = stage < STAGE_TIMES ? m->state.time + W(STAGE_TIME[stage]) * widen(a->h) : a->end;
    attempt_point(a, time, stage_past(s, stage), point);
    history_lean(&m->model.history, time, a->end);
}

INLINE void runge_kutta_fetch(const Launch *launch, Member *m, const Attempt *a, Stages *s) {
    FOR_ROLLED (int stage = 1; stage <= STAGE_TIMES; stage++) {
        Point point;
        stage_point(m, a, s, stage, &point);
        model_fetch(launch, &m->model, &point, stage_past(s, stage));
    }
}

INLINE void runge_kutta_stage(const Launch *launch, Member *m, Attempt *a, Stages *s, int stage) {
    Point point;
    stage_point(m, a, s, stage, &point);
    EACH_UNROLLED (i, TRACKED) {
        if (stage == 1)
            TERM(s->slopes, i, k, 0) = IS_INTEGRAL(i) ? (real)m->adaptive.rate[i] : a->h * m->adaptive.rate[i];
        Slopes slopes = s->slopes[i];
        point.y[i] = IS_INTEGRAL(i) ? R(0) : stage_value(stage, m->state.y[i], &slopes, m->state.lost[i], &a->lost[i]);
        if ((HAS_GRID || HAS_IMPLICIT) && stage == LAST_STAGE - 1) s->before_last[i] = point.y[i];
    }
    if (FETCHED && !FETCHES_AHEAD && stage < LAST_STAGE) fetch_past(launch, &m->model, &point, s->past);
    evaluate(launch, &m->model, &point, stage, stage == LAST_STAGE, &a->rates);
    EACH_UNROLLED (i, TRACKED)
        TERM(s->slopes, i, k, stage) = IS_INTEGRAL(i) ? a->rates.rate[i] : a->h * a->rates.rate[i];
    a->flipped = (stage == 1 ? NONE : a->flipped) | guards_flipped(&m->state, &a->rates);
    if (UNKNOWNS) a->remote = (stage == 1 ? NONE : a->remote) | a->rates.remote;
    if (stage == LAST_STAGE)
        EACH_UNROLLED (i, TRACKED) a->next[i] = IS_INTEGRAL(i) ? a->rates.rate[i] : point.y[i];
}

INLINE void runge_kutta_probe(Attempt *a, const Stages *s) {
    Probe probe = EMPTY_PROBE;
    EACH_UNROLLED (i, STATES) {
        Slopes own = s->slopes[i];
        probe_add(&probe, a->next[i], own.k[LAST_STAGE], s->before_last[i], own.k[LAST_STAGE - 1], own.k[0]);
    }
    a->stiffness = probe_stiffness(&probe);
    a->outpaced = probe_outpaces(&probe, STIFF_RATIO);
}

RARE void runge_kutta_blame(const Member *m, Attempt *a, const Stages *s) {
    mask found = NONE, ordinary = ALL;
    EACH_SELDOM (i, WATCHED) ordinary &= magnitude(m->state.y[i]) < R(ORDINARY_SIZE);
    EACH_SELDOM (stage, STAGES)
        EACH_SELDOM (i, WATCHED) {
            real slope = TERM(s->slopes, i, k, stage);
            mask first = no(found | is_finite(slope));
            WHOLE_SET(a->culprit, first, WHOLE(i));
            a->undefined |= first & ordinary & no(slope == slope);
            found |= first;
        }
}

INLINE void runge_kutta_finish(const Member *m, Attempt *a, const Stages *s) {
    real total = R(0);
    a->segment.start = m->state.time;
    a->segment.end = a->end;
    EACH_UNROLLED (i, TRACKED) {
        Slopes slopes = s->slopes[i];
        PUT(a->segment.of, i,
            IS_INTEGRAL(i) ? dense_from_stages(&slopes) : dense_output(m->state.y[i], a->next[i], &slopes));
        total += a->error[i] = step_error(&slopes);
    }
    if (HAS_GRID || any(stiffness_is_wanted(m))) runge_kutta_probe(a, s);
    a->culprit = WHOLE(-1);
    a->undefined = NONE;
    if (SELDOM(any(m->state.live & no(is_finite(total))))) runge_kutta_blame(m, a, s);
}

INLINE void runge_kutta_attempt(const Launch *launch, Member *const *pack, Attempt *attempts, int count) {
    Stages stages[PACK];
    if (FETCHED && FETCHES_AHEAD)
        EACH_VECTOR (v, count) runge_kutta_fetch(launch, pack[v], &attempts[v], &stages[v]);
    FOR_UNROLLED (int stage = 1; stage < STAGES; stage++)
        EACH_VECTOR (v, count) runge_kutta_stage(launch, pack[v], &attempts[v], &stages[v], stage);
    EACH_VECTOR (v, count) runge_kutta_finish(pack[v], &attempts[v], &stages[v]);
}
