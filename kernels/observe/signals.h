// Signals: the summarised values that are not states. The step follows the states, while a signal may jump or vary
// much faster. So each is sampled over the whole block only where bounds show that to be safe, and is otherwise
// followed on its own: cut at its conditions' crossings, and halved until it is resolved. The elements of an
// array make one set, and are followed together.
#pragma once
#include "events/crossing.h"
#include "observe/observers.h"
#include "step/adams.h"

#define SIGNAL_NOISE (1000 * EPSILON) // of its terms: differences of that size are rounding
#define PIECE_STRICTNESS 0.02         // a rough signal's pieces are many, so each must be better than a step
#define GRID_SIGNAL_ERROR 300         // in tolerances, for a seventh difference: the rules' constants are under 1/300
#define GRID_SIGNAL_VARIATION 0.25    // for each step of a block

typedef struct {
    ARRAY(value, SIGNALS);
    ARRAY(terms, SIGNALS);
} Signals;

RARE void signals_at(const Launch *launch, Model *m, const Segment *segment, wide time, Signals *s) {
    ARRAY(y, TRACKED);
    segment_values(segment, time, y);
    history_lean(&m->history, time, segment->end);
    model_signals(launch, m, time, y, NONE, s->value, s->terms);
}

// The quartic term passes through zero now and then, so the cubic one is held to the same reach.
INLINE mask is_resolved(const Launch *launch, double strictness, const Quartic *p, real terms) {
    real size = magnitude(p->c[0]) + magnitude(p->c[1]) + magnitude(p->c[2]), noise = R(SIGNAL_NOISE) * terms;
    return (magnitude(p->c[4]) <= fused(R(strictness * launch->quartic_limit), size, noise)) &
           (magnitude(p->c[3]) <= fused(R(launch->cubic_limit), size, noise));
}

INLINE void signals_sample(const Launch *launch, Model *m, const Segment *segment, wide from, wide to, Signals *at) {
    EACH_SELDOM (j, QUARTIC_TERMS)
        signals_at(launch, m, segment, j < 4 ? from + W(0.25 * j) * (to - from) : to, &at[j]);
}

INLINE Quartic signal_curve(const Signals *at, int i) {
    return quartic_through(at[0].value[i], at[1].value[i], at[2].value[i], at[3].value[i], at[4].value[i]);
}

#define EACH_SIGNAL(i, set) FOR_ROLLED (int i = FIRST_SIGNAL(set); (i) < FIRST_SIGNAL((set) + 1); (i)++)

APART void signal_add_curve(const Launch *launch, Observers *o, int i, Quartic curve, wide duration, mask lanes) {
    Samples samples = samples_of_curve(curve, duration);
    observers_add_value(o, launch, WATCHED + i, &samples, lanes);
}

INLINE void signals_add_piece(const Launch *launch, Observers *o, int own, const Signals *at, wide duration,
                              mask lanes) {
    EACH_SIGNAL(i, own) {
        Quartic p = signal_curve(at, i);
        mask rough = no(is_resolved(launch, PIECE_STRICTNESS, &p, at[4].terms[i]));
        SET(p.c[1], rough, at[4].value[i] - at[0].value[i]); // across a jump, a line does not overshoot
        FOR_UNROLLED (int k = 2; k < QUARTIC_TERMS; k++) SET(p.c[k], rough, R(0) * p.c[k]);
        signal_add_curve(launch, o, i, p, duration, lanes);
    }
}

// Follows one set of signals along a segment. One that needs more pieces than the limit has no summaries, rather than
// wrong ones.
APART void signal_follow(const Launch *launch, Model *m, Observers *o, int own, const Segment *segment, mask lanes) {
    int set = FIRST_SIGNAL_SET + own;
    wide from = segment->start, width = segment->end - from, until = from,
         finest = W(0.1 * launch->tolerance + 8 * EPSILON) * width; // a jump within this is placed well enough
    mask crossed = NONE, lost = NONE;
    for (int piece = 0; any(lanes); piece++) {
        mask reached = lanes & wide_at_most(until, from);
        if (any(reached)) {
            ARRAY(y, TRACKED);
            segment_values(segment, from, y);
            if (any(reached & crossed)) modes_hold(launch, m, set, from, y, reached & crossed);
            Crossing next = first_crossing(launch, m, set, segment, from, reached);
            WIDE_SET(until, reached, next.time);
            crossed = mask_choose(reached, next.crossed, crossed);
            lost |= next.exhausted;
        }
        if (piece == MOST_PIECES) lost |= lanes;
        if (!any(lanes &= wide_less(from, segment->end) & no(lost))) break;
        wide to = wide_minimum(from + width, until);
        Signals at[QUARTIC_TERMS];
        signals_sample(launch, m, segment, from, to, at);
        mask calm = no(piece_bounds(launch, m, set, segment, from, to).variation > R(1)), smooth = ALL;
        EACH_SIGNAL(i, own) {
            Quartic p = signal_curve(at, i);
            smooth &= is_resolved(launch, PIECE_STRICTNESS, &p, at[4].terms[i]) | no(is_finite(p.c[4]));
        }
        mask taken = lanes & ((calm & (smooth | wide_at_most(to - from, finest))) |
                              wide_at_most(to - from, time_slack(launch, to)));
        signals_add_piece(launch, o, own, at, to - from, taken);
        WIDE_SET(width, lanes, wide_choose(taken, wide_maximum(W(2) * (to - from), width), W(0.5) * (to - from)));
        WIDE_SET(from, taken, to);
    }
    Quartic unknown = {{R(NOT_A_NUMBER), R(0), R(0), R(0), R(NOT_A_NUMBER)}};
    if (any(lost)) EACH_SIGNAL(i, own) signal_add_curve(launch, o, i, unknown, W(1), lost);
}

// `wanted` has the lanes for each set.
INLINE void signals_add_segment(const Launch *launch, Model *m, Observers *o, const Segment *segment, Box box,
                                MaskRow wanted) {
    Block block = block_of_segment(segment);
    Signals at[QUARTIC_TERMS];
    signals_sample(launch, m, segment, segment->start, segment->end, at);
    EACH_UNROLLED (own, SIGNAL_SETS) {
        Bounds bounds = block_bounds(launch, m, FIRST_SIGNAL_SET + own, &block, box);
        mask plain = wanted[own] & bounds.clear & no(bounds.variation > R(1));
        EACH_SIGNAL(i, own) {
            Quartic p = signal_curve(at, i);
            plain &= is_resolved(launch, 1, &p, at[4].terms[i]);
        }
        EACH_SIGNAL(i, own) signal_add_curve(launch, o, i, signal_curve(at, i), segment->end - segment->start, plain);
        if (SELDOM(any(wanted[own] & no(plain)))) signal_follow(launch, m, o, own, segment, wanted[own] & no(plain));
    }
}

typedef struct {
    Stored(real) values[SOME(SIGNALS)][BLOCK_STEPS + 1];
    Stored(real) slopes[EARLIER_SLOPES + BLOCK_STEPS + 1]; // of the signal in hand
} SignalPoints;

// Slopes from values, by the polynomial through the nearest seven. Before the first point they continue a quartic.
INLINE void slopes_from_values(const Stored(real) * values, Stored(real) * slopes) {
    const double weights[4][7] = {{-147, 360, -450, 400, -225, 72, -10},
                                  {-10, -77, 150, -100, 50, -15, 2},
                                  {2, -24, -35, 80, -30, 8, -1},
                                  {-1, 9, -45, 0, 45, -9, 1}}; // over 60
    EACH_FIXED (j, 3) {
        real first = R(0), last = R(0);
        FOR_UNROLLED (int k = 1; k < 7; k++) {
            first = fused(R(weights[j][k] / 60), values[k] - values[0], first);
            last = fused(R(-weights[j][k] / 60), values[BLOCK_STEPS - k] - values[BLOCK_STEPS], last);
        }
        slopes[j] = first;
        slopes[BLOCK_STEPS - j] = last;
    }
    PARTLY_UNROLLED for (int j = 3; j <= BLOCK_STEPS - 3; j++) {
        real slope = R(weights[3][4] / 60) * (values[j + 1] - values[j - 1]);
        FOR_UNROLLED (int k = 2; k <= 3; k++)
            slope = fused(R(weights[3][3 + k] / 60), values[j + k] - values[j - k], slope);
        slopes[j] = slope;
    }
    FOR_UNROLLED (int j = -1; j > 1 - CURVE_SLOPES; j--)
        slopes[j] =
            fused(R(5), slopes[j + 1] - slopes[j + 4], fused(R(-10), slopes[j + 2] - slopes[j + 3], slopes[j + 5]));
}

INLINE mask points_are_smooth(const Launch *launch, const Stored(real) * values, real terms) {
    mask smooth = ALL;
    real noise = R(SIGNAL_NOISE) * terms, allowed = R(GRID_SIGNAL_ERROR * launch->tolerance);
    FOR_UNROLLED (int j = 7; j <= BLOCK_STEPS; j += 5) { // from the first seventh difference to the last
        real size = magnitude(values[j]) + magnitude(values[j - 4]) + magnitude(values[j - 7]);
        smooth &= magnitude(seventh_difference(values + j)) <= fused(allowed, R(0.5) * size, noise);
    }
    return smooth;
}

// Sums each signal from its values at the grid's points. Leaves in `wanted` the lanes in which that is not safe.
INLINE void signals_add_points(const Launch *launch, Model *m, Observers *o, const Block *block, Box box,
                               SignalPoints *points, MaskRow wanted) {
    Signals s;
    history_lean(&m->history, block->start, block->end);
    EACH (j, BLOCK_STEPS + 1) {
        ARRAY(y, TRACKED);
        EACH_UNROLLED (i, STATES) y[i] = block->points->values[i][j];
        model_signals(launch, m, block_time(block, W(j)), y, NONE, s.value, s.terms);
        EACH_UNROLLED (i, SIGNALS) points->values[i][j] = s.value[i];
    }
    EACH (own, SIGNAL_SETS) {
        Bounds bounds = block_bounds(launch, m, FIRST_SIGNAL_SET + own, block, box);
        mask plain = wanted[own] & bounds.clear & no(bounds.variation > R(GRID_SIGNAL_VARIATION * BLOCK_STEPS));
        EACH_SIGNAL(i, own) plain &= points_are_smooth(launch, points->values[i], s.terms[i]);
        EACH_SIGNAL(i, own) {
            slopes_from_values(points->values[i], points->slopes + EARLIER_SLOPES);
            Samples samples =
                samples_of_points(points->values[i], points->slopes + EARLIER_SLOPES, block->end - block->start);
            observers_add_value(o, launch, WATCHED + i, &samples, plain);
        }
        wanted[own] &= no(plain);
    }
}

RARE void signals_add_steps(const Launch *launch, Model *m, Observers *o, const Block *block, MaskRow wanted) {
    EACH (step, BLOCK_STEPS) {
        Segment segment;
        RECORDS(Enclosure, box, WATCHED);
        block_segment(block, step, &segment);
        segment_enclose(&segment, segment.start, segment.end, box);
        signals_add_segment(launch, m, o, &segment, box, wanted);
    }
}

INLINE void signals_hold(const Launch *launch, Model *m, wide time, ConstRow y, mask lanes) {
    EACH (i, FIRST_MODE(FIRST_SIGNAL_SET) < MODES ? SIGNAL_SETS : 0)
        modes_hold(launch, m, FIRST_SIGNAL_SET + i, time, y, lanes);
}

INLINE void signals_add(const Launch *launch, Model *m, Observers *o, const Block *block, Box box, SignalPoints *points,
                        mask lanes) {
    if (!SIGNALS) return;
    mask opening = lanes & wide_at_most(block->start, W(launch->window) + time_slack(launch, block->start)),
         left = NONE;
    ARRAY_OF(mask, wanted, SIGNAL_SETS);
    if (FIRST_MODE(FIRST_SIGNAL_SET) < MODES && SELDOM(any(opening))) {
        ARRAY(y, TRACKED);
        block_values(block, block->start, y);
        signals_hold(launch, m, block->start, y, opening);
    }
    EACH_UNROLLED (i, SIGNAL_SETS) wanted[i] = lanes;
    if (block->steps == 1) {
        signals_add_segment(launch, m, o, block->segment, box, wanted);
        return;
    }
    signals_add_points(launch, m, o, block, box, points, wanted);
    EACH_UNROLLED (i, SIGNAL_SETS) left |= wanted[i];
    if (SELDOM(any(left))) signals_add_steps(launch, m, o, block, wanted);
}
