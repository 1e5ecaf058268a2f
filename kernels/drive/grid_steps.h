// A block's Adams steps. A step predicts, evaluates, corrects and evaluates, so it takes two evaluations where a
// Runge–Kutta step takes six, and it reads a lag with fixed weights, not by a search.
#pragma once
#include "drive/refill.h"
#include "step/attempt.h"

#if HAS_GRID
// What a block's steps pass on. A GPU keeps the latest value and slopes in registers; a CPU reads them from the points.
enum { IN_REGISTERS = LANES == 1 && SMALL_MODEL };
typedef struct {
    wide start, end;
    Stencils stencils;
    ARRAY(lost, STATES);
    ARRAY(first_guess, UNKNOWNS);
    real h, newest_weight;
    real slopes[IN_REGISTERS ? STATES : 1][ADAMS_SLOPES];
    real y[IN_REGISTERS ? STATES : 1];
    ARRAY(predicted, STATES);
    ARRAY(corrector, STATES); // the corrected value, but for the newest slope's share
    ARRAY(older, CHANNELS);   // the delayed values, but for the share of the point in hand
    mask flipped;
} Stepping;

INLINE void grid_begin_steps(Member *m, Stepping *s) {
    Grid *g = &m->grid;
    s->stencils = window_begin_block(&g->window, m->state.live);
    s->h = converted_once(narrow(g->step));
    s->newest_weight = R(MOULTON_NEWEST) * s->h;
    s->flipped = NONE;
    EACH_UNROLLED (k, UNKNOWNS) s->first_guess[k] = m->model.guess[k];
    EACH_UNROLLED (i, STATES) {
        g->points.values[i][0] = m->state.y[i];
        if (IN_REGISTERS) s->y[i] = m->state.y[i];
        if (SINGLE) s->lost[i] = m->state.lost[i];
        EACH_FIXED (k, IN_REGISTERS ? ADAMS_SLOPES : 0)
            s->slopes[i][k] = SLOPES_OF(&g->points, i)[k + 1 - ADAMS_SLOPES];
    }
}

// Evaluates at `y`, as a point of the block. Unless that is only a prediction, the window takes the channels there.
INLINE void grid_evaluate(const Launch *launch, Member *m, Stepping *s, long point, ConstRow y, int predicting,
                          Rates *rates) {
    Window *window = &m->grid.window;
    Point at;
    ARRAY(present, CHANNELS);
    ARRAY(past, CHANNELS);
    at.time = at.step_time = s->start + W(point) * m->grid.step;
    at.unlocked = NONE;
    at.past = past;
    EACH_UNROLLED (i, STATES) at.y[i] = y[i];
    int reads_present = !COSTLY_CHANNELS || s->stencils.near;
    if (reads_present || !predicting) model_channels(launch, &m->model, at.time, y, present);
    EACH_UNROLLED (c, CHANNELS) {
        past[c] = s->older[c];
        if (reads_present) past[c] = window_add_present(window, c, past[c], present[c]);
        if (!predicting) WINDOW_VALUES(window, c)[point] = present[c];
    }
    model_grid_rates(launch, &m->model, &at, 0, rates);
    if (GUARDS) s->flipped |= guards_flipped(&m->state, rates) | (UNKNOWNS ? rates->remote : NONE);
}

// In double precision the sums start from y itself, which saves an addition. In single precision they start from what
// rounding has lost, and y is added last.
INLINE real from_sum(real y, real sum) { return SINGLE ? y + sum : sum; }

INLINE real latest_value(const Member *m, const Stepping *s, int i, long point) {
    return IN_REGISTERS ? s->y[IN_REGISTERS ? i : 0] : (real)m->grid.points.values[i][point];
}

// All that the step takes from earlier points.
INLINE void grid_predict(Member *m, Stepping *s, long point) {
    EACH_UNROLLED (c, CHANNELS) s->older[c] = window_read(&m->grid.window, s->stencils, c, point);
    EACH_UNROLLED (i, STATES) {
        real slopes[ADAMS_SLOPES], y = latest_value(m, s, i, point - 1);
        EACH_FIXED (k, ADAMS_SLOPES)
            slopes[k] = IN_REGISTERS ? s->slopes[IN_REGISTERS ? i : 0][k]
                                     : loaded(SLOPES_OF(&m->grid.points, i)[point - ADAMS_SLOPES + k]);
        real sum = bashforth_sum(SINGLE ? s->lost[i] : y, slopes);
        s->predicted[i] = from_sum(y, sum);
        s->corrector[i] = fused(R(-MOULTON_NEWEST), extrapolated_slope(slopes), sum);
    }
}

INLINE void grid_correct(const Launch *launch, Member *m, Stepping *s, long point) {
    Rates rates;
    grid_evaluate(launch, m, s, point, s->predicted, 1, &rates);
    EACH_UNROLLED (i, STATES) {
        real y = latest_value(m, s, i, point - 1), sum = fused(s->newest_weight, rates.rate[i], s->corrector[i]),
             next = from_sum(y, sum);
        if (SINGLE) s->lost[i] = sum - (next - y);
        if (IN_REGISTERS) s->y[i] = next;
        m->grid.points.values[i][point] = next;
    }
}

INLINE void grid_complete_step(const Launch *launch, Member *m, Stepping *s, long point) {
    Rates rates;
    ARRAY(y, STATES);
    EACH_UNROLLED (i, STATES) y[i] = latest_value(m, s, i, point);
    grid_evaluate(launch, m, s, point, y, 0, &rates);
    EACH_UNROLLED (k, UNKNOWNS) m->model.guess[k] = rates.unknown[k];
    EACH_UNROLLED (i, STATES) {
        real slope = s->h * rates.rate[i];
        SLOPES_OF(&m->grid.points, i)[point] = slope;
        EACH_FIXED (k, IN_REGISTERS ? ADAMS_SLOPES : 0)
            s->slopes[i][k] = k + 1 < ADAMS_SLOPES ? s->slopes[i][(k + 1) % ADAMS_SLOPES] : slope;
    }
}

// A vector's evaluations wait on each other, so the vectors take each part of a step in turn.
RARE void grid_take_steps(const Launch *launch, Member *__restrict__ vectors, Stepping *__restrict__ steppings,
                          int count) {
    FOR_ROLLED (long point = 1; point <= BLOCK_STEPS; point++) {
        EACH_GRID_VECTOR (v, count) grid_predict(&vectors[v], &steppings[v], point);
        EACH_GRID_VECTOR (v, count) grid_correct(launch, &vectors[v], &steppings[v], point);
        EACH_GRID_VECTOR (v, count) grid_complete_step(launch, &vectors[v], &steppings[v], point);
    }
}
#endif
