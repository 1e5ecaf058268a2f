// The implicit method: Radau's collocation, solved by Newton's method with the Jacobian at the step's start. A lag that
// is shorter than the step reads the current iterate.
//
// The error is that of the dense output. It comes from the defect between two stages, passed through Newton's matrix:
// a stiff value's defect is its error times its rate of decay.
#pragma once
#include "model/evaluate.h"
#include "step/attempt.h"
#include "step/error.h"
#include "step/radau_weights.h"
#include "step/skyline.h"

#if HAS_IMPLICIT
enum { MOST_ITERATIONS = 10, MOST_FIXED_ITERATIONS = 50 };
#define DEFECT_TIME 0.62     // where the quartic strays furthest
#define NEWTON_SHARE 0.003   // of the tolerance, that the iteration may leave
#define SLOW_CONTRACTION 0.7 // beyond this it diverges, or has met rounding
// The method damps what it does not resolve, even a small oscillation that should grow. So an error must also be small
// beside the value's change over the step, unless it is near rounding.
#define CHANGE_SHARE 0.005
#define NEAR_ROUNDING (SINGLE ? 1e-5 : 1e-12)

// In the launch's room for matrices.
typedef struct {
    Column partials, entries;
    Column increments; // [value][stage]: from the step's start
    Column rates;      // the same
    Column solution;   // [row][part]
} Collocation;

INLINE Collocation collocation_in(Column room) {
    Collocation c;
    c.partials = room;
    c.entries = c.partials + PARTIALS;
    c.increments = c.entries + PARTS * SKYLINE_ENTRIES;
    c.rates = c.increments + PARTS * TRACKED;
    c.solution = c.rates + PARTS * TRACKED;
    return c;
}

INLINE Parts transformed(const double (*weights)[RADAU_STAGES], Parts x) {
    Parts result;
    EACH_FIXED (i, PARTS) {
        result.of[i] = R(weights[i][0]) * x.of[0];
        FOR_UNROLLED (int k = 1; k < PARTS; k++) result.of[i] = fused(R(weights[i][k]), x.of[k], result.of[i]);
    }
    return result;
}

INLINE void radau_segment(const Member *m, const Collocation *c, Segment *segment) {
    EACH_UNROLLED (i, TRACKED) {
        Parts terms = transformed(RADAU_TERM, parts_at(c->increments, i));
        Quartic curve = {{m->state.y[i], terms.of[0], terms.of[1], terms.of[2], terms.of[3]}};
        PUT(segment->of, i, curve);
    }
}

// The last step's quartic, carried on.
INLINE void radau_guess(const Member *m, const Attempt *a, const Collocation *c) {
    const Stiffness *s = &m->stiffness;
    EACH_UNROLLED (i, TRACKED) {
        Quartic ahead = {{R(0), s->trend[i][0], s->trend[i][1], s->trend[i][2], s->trend[i][3]}};
        EACH_FIXED (k, RADAU_STAGES)
            c->increments[PARTS * i + k] =
                choose(s->has_trend, quartic_value(&ahead, R(RADAU_TIME[k]) * a->h / s->trend_step), R(0));
    }
}

// Returns the step times the fastest rate of decay, as the pivots show it.
INLINE real radau_factorise(const Launch *launch, Member *m, const Attempt *a, const Collocation *c) {
    ARRAY(past, FETCHED);
    Point point;
    attempt_point(a, m->state.time, past, &point);
    member_values(m, point.y);
    history_lean(&m->model.history, point.time, a->end);
    if (FETCHED) fetch_past(launch, &m->model, &point, past);
    model_jacobian(launch, &m->model, &point, a->end, c->partials);
    skyline_assemble(launch, c->entries, c->partials, a->h, RADAU_EIGENVALUES);
    skyline_factorise(launch, c->entries);
    real least = R(UNBOUNDED);
    EACH (i, TRACKED) {
        Parts inverse = parts_at(c->entries, SKYLINE_DIAGONAL(launch, SKYLINE_ROW(launch, i)));
        least = minimum(magnitude(inverse.of[0]) + magnitude(inverse.of[1]), least);
    }
    return R(1.4) / least - R(5); // a mild value's pivot is the eigenvalue, of about this size
}

INLINE wide radau_time(const Member *m, const Attempt *a, double fraction) {
    return fraction < 1 ? m->state.time + W(fraction) * widen(a->h) : a->end;
}

// `past` has room for each stage's fetched values, which are kept unless `fetches`.
INLINE void radau_evaluate(const Launch *launch, Member *m, Attempt *a, const Collocation *c, Row past, int fetches) {
    if (LOOKUPS && fetches) {
        radau_segment(m, c, &a->segment);
        history_write(&m->model.history, &a->segment, m->state.live);
    }
    EACH (stage, RADAU_STAGES) {
        Point point;
        attempt_point(a, radau_time(m, a, RADAU_TIME[stage]), ROW_FROM(past, stage * FETCHED), &point);
        EACH_UNROLLED (i, TRACKED) point.y[i] = m->state.y[i] + c->increments[PARTS * i + stage];
        history_lean(&m->model.history, point.time, a->end);
        if (FETCHED && fetches) fetch_past(launch, &m->model, &point, ROW_FROM(past, stage * FETCHED));
        evaluate(launch, &m->model, &point, 1, 0, &a->rates);
        EACH_UNROLLED (i, TRACKED) c->rates[PARTS * i + stage] = a->rates.rate[i];
    }
}

INLINE void clear_algebraic_rows(const Launch *launch, const Collocation *c) {
    Parts zero = {{R(0), R(0), R(0), R(0)}};
    FOR_ROLLED (int i = TRACKED; i < SKYLINE_ROWS; i++) parts_put(c->solution, SKYLINE_ROW(launch, i), zero);
}

INLINE real allowed_beside_change(Parts increments, real size) {
    return fused(R(CHANGE_SHARE), magnitude(increments.of[1]) + magnitude(increments.of[3]),
                 fused(R(NEAR_ROUNDING), size, R(TINIEST)));
}

// One Newton step in these lanes. Returns its size in tolerances; `beside_change` gets it in what the change allows.
INLINE real radau_improve(const Launch *launch, const Member *m, const Attempt *a, const Collocation *c,
                          real *beside_change, mask lanes) {
    const State *s = &m->state;
    EACH_UNROLLED (i, TRACKED) {
        Parts defect = transformed(RADAU_SLOPE, parts_at(c->increments, i));
        EACH_FIXED (k, PARTS) defect.of[k] = fused(a->h, c->rates[PARTS * i + k], -defect.of[k]);
        parts_put(c->solution, SKYLINE_ROW(launch, i), transformed(RADAU_TO_PARTS, defect));
    }
    clear_algebraic_rows(launch, c);
    skyline_solve(launch, c->entries, c->solution);
    real size = R(0), total = R(0);
    *beside_change = R(0);
    mask tiny = step_is_tiny(launch, s->time, a->h);
    EACH_UNROLLED (i, TRACKED) {
        Parts change = transformed(RADAU_FROM_PARTS, parts_at(c->solution, SKYLINE_ROW(launch, i))),
              z = parts_at(c->increments, i);
        EACH_FIXED (k, PARTS) SET(z.of[k], lanes, z.of[k] + change.of[k]);
        parts_put(c->increments, i, z);
        real own = maximum(magnitude(change.of[1]), magnitude(change.of[3])),
             scale = error_scale(s->y[i], magnitude(z.of[1]) + magnitude(z.of[3]), value_floor(launch, m, i, a->h));
        SET(size, no(tiny & (s->y[i] == R(0))), maximum(own / scale, size));
        if (i < FIRST_FILTER) *beside_change = maximum(own / allowed_beside_change(z, scale), *beside_change);
        total += own;
    }
    return choose(is_finite(total), size * R(launch->per_tolerance), R(UNBOUNDED));
}

// Returns the lanes in which the iteration has converged.
INLINE mask radau_solve(const Launch *launch, Member *m, Attempt *a, const Collocation *c) {
    ARRAY(past, RADAU_STAGES * FETCHED);
    mask going = m->state.live, solved = NONE;
    real last = R(0), wanted = R((launch->fixed_step ? 0 : NEWTON_SHARE) + EPSILON * launch->per_tolerance);
    for (int iteration = 0; any(going) && iteration < (launch->fixed_step ? MOST_FIXED_ITERATIONS : MOST_ITERATIONS);
         iteration++) {
        radau_evaluate(launch, m, a, c, past, !iteration || any(going & m->model.history.overlapped));
        real beside_change, size = radau_improve(launch, m, a, c, &beside_change, going),
                            contraction = iteration ? size / last : R(0.5);
        mask slow = contraction > R(SLOW_CONTRACTION), done = (size * contraction <= wanted * (R(1) - contraction)) |
                                                              (size <= wanted) | (slow & (size <= R(0.3)));
        solved = mask_choose(going, done, solved);
        done &= slow | (beside_change * contraction <= R(0.05));
        going &= no(done) & is_finite(size) & (iteration > 1 ? no(slow) : ALL);
        last = size;
    }
    return solved;
}

INLINE void radau_evaluate_at(const Launch *launch, Member *m, Attempt *a, double fraction) {
    ARRAY(past, FETCHED);
    Point point;
    attempt_point(a, radau_time(m, a, fraction), past, &point);
    EACH_UNROLLED (i, TRACKED)
        point.y[i] = fraction < 1 ? segment_value(&a->segment, i, R(fraction)) : (real)a->next[i];
    history_lean(&m->model.history, point.time, a->end);
    if (FETCHED) fetch_past(launch, &m->model, &point, past);
    rates_by_call(launch, &m->model, &point, fraction >= 1, &a->rates);
    a->flipped |= guards_flipped(&m->state, &a->rates);
    if (UNKNOWNS) a->remote |= a->rates.remote;
}

// The first system filters the defect. The second filters the rates' terms, whose rounding a stiff value forgets too.
INLINE void radau_estimate(const Launch *launch, Member *m, Attempt *a, const Collocation *c) {
    radau_evaluate_at(launch, m, a, DEFECT_TIME);
    EACH_UNROLLED (i, TRACKED) {
        Quartic curve = a->segment.of[i];
        a->error[i] = fused(a->h, a->rates.rate[i], -quartic_slope(&curve, R(DEFECT_TIME)));
    }
    radau_evaluate_at(launch, m, a, 1);
    EACH_UNROLLED (i, TRACKED) {
        Parts both = {{a->error[i], R(0), i < STATES ? (real)a->rates.terms[i % SOME(STATES)] : R(0), R(0)}};
        parts_put(c->solution, SKYLINE_ROW(launch, i), both);
    }
    clear_algebraic_rows(launch, c);
    skyline_solve(launch, c->entries, c->solution);
    EACH_UNROLLED (i, TRACKED) {
        Parts both = parts_at(c->solution, SKYLINE_ROW(launch, i)), z = parts_at(c->increments, i);
        Quartic curve = a->segment.of[i];
        real terms = R(4) * (magnitude(both.of[2]) + magnitude(both.of[3])), size = magnitude(a->next[i]),
             allowed = allowed_beside_change(z, fused(a->h, terms, size));
        a->error[i] = magnitude(both.of[0]) + magnitude(both.of[1]);
        if (i < FIRST_FILTER) a->error[i] *= maximum(R(launch->tolerance) * size / allowed, R(1));
        if (i < STATES) a->rates.terms[i % SOME(STATES)] = terms;
        mask undefined = no(a->rates.rate[i] == a->rates.rate[i]) & (magnitude(m->state.y[i]) < R(ORDINARY_SIZE));
        WHOLE_SET(a->culprit, undefined & no(a->undefined), WHOLE(i));
        a->undefined |= undefined;
        a->rates.rate[i] = fused(R(0), a->rates.rate[i], quartic_slope(&curve, R(1)) / a->h); // but NaN stays NaN
    }
}

INLINE void radau_attempt(const Launch *launch, Member *m, Attempt *a, Column room) {
    Collocation c = collocation_in(room);
    a->segment.start = m->state.time;
    a->segment.end = a->end;
    a->flipped = a->remote = a->undefined = NONE;
    a->culprit = WHOLE(-1);
    a->stiffness = radau_factorise(launch, m, a, &c);
    radau_guess(m, a, &c);
    a->unsolved = no(radau_solve(launch, m, a, &c));
    radau_segment(m, &c, &a->segment);
    history_write(&m->model.history, &a->segment, m->state.live);
    EACH_UNROLLED (i, TRACKED) {
        real increment = c.increments[PARTS * i + RADAU_STAGES - 1] + (SINGLE ? (real)m->state.lost[i] : R(0));
        a->next[i] = m->state.y[i] + increment;
        a->lost[i] = increment - (a->next[i] - m->state.y[i]);
    }
    radau_estimate(launch, m, a, &c);
    m->model.history.overlapped = NONE; // the iteration has settled that too
}

// After an attempt. The accepted lanes stand at its end.
INLINE void radau_remember(Member *m, const Attempt *a, mask accepted) {
    Stiffness *s = &m->stiffness;
    EACH_UNROLLED (i, TRACKED) {
        Quartic ahead = quartic_part(a->segment.of[i], R(1), R(1));
        EACH_FIXED (k, 4) SET(s->trend[i][k], accepted, ahead.c[k + 1]);
    }
    SET(s->trend_step, accepted, narrow(a->segment.end - a->segment.start));
    s->has_trend =
        mask_choose(m->state.live, (s->has_trend | accepted) & no(a->unsolved | m->state.stale), s->has_trend);
}
#endif
