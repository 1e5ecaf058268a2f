// The least and the greatest value over time, found between the steps.
#pragma once
#include "observe/report.h"
#include "observe/samples.h"
#include "observe/step_set.h"

// The regime needs the range over each part of the window, so the range since its last look is kept apart.
typedef struct {
    Stored(real) low[SUMMED], high[SUMMED];
    Stored(real) earlier_low[SUMMED], earlier_high[SUMMED];
} Extremes;

INLINE void extremes_start(Extremes *e) {
    EACH_SELDOM (i, SUMMED) {
        e->low[i] = e->earlier_low[i] = R(UNBOUNDED);
        e->high[i] = e->earlier_high[i] = R(-UNBOUNDED);
    }
}

INLINE void extremes_begin_part(Extremes *e, int i, mask lanes) {
    SET(e->earlier_low[i], lanes, minimum(e->low[i], e->earlier_low[i]));
    SET(e->earlier_high[i], lanes, maximum(e->high[i], e->earlier_high[i]));
    SET(e->low[i], lanes, R(UNBOUNDED));
    SET(e->high[i], lanes, R(-UNBOUNDED));
}

INLINE void extremes_reach(Extremes *e, int i, real low, real high, mask lanes) {
    SET(e->low[i], lanes, minimum(low, e->low[i]));
    SET(e->high[i], lanes, maximum(high, e->high[i]));
}

// For a quartic that may turn more than once: Newton's method from five places.
RARE void extremes_reach_turns(Extremes *e, int i, Quartic p, mask lanes) {
    enum { STARTS = 5 };
    real x[STARTS];
    EACH_FIXED (k, STARTS) x[k] = R(k / (STARTS - 1.0));
    EACH (iteration, 3)
        EACH_SELDOM (k, STARTS) x[k] = quartic_toward_turn(&p, x[k]);
    EACH_SELDOM (k, STARTS) extremes_reach(e, i, quartic_value(&p, x[k]), quartic_value(&p, x[k]), lanes);
}

INLINE void extremes_add_curve(Extremes *e, int i, const Quartic *p, mask lanes) {
    const real *c = p->c;
    real last = (c[0] + c[1]) + (c[2] + c[3] + c[4]), slope = quartic_slope(p, R(1)),
         wiggle = fused(R(3), magnitude(c[3]), R(6) * magnitude(c[4])); // bounds the slope's distance from a line
    extremes_reach(e, i, minimum(c[0], last), maximum(c[0], last), lanes);
    mask turning = lanes & no((minimum(c[1], slope) > wiggle) | (maximum(c[1], slope) < -wiggle));
    real bulge = fused(R(0.25), magnitude(c[2]), R(0.13) * wiggle); // bounds the curve's distance from its chord
    turning &= (maximum(c[0], last) + bulge > e->high[i]) | (minimum(c[0], last) - bulge < e->low[i]);
    if (!any(turning)) return;
    real turn = quartic_value(p, quartic_turn(p, slope));
    extremes_reach(e, i, turn, turn, turning);
    // If the slope is near a straight line it has one zero at most, and the line's zero is within second order.
    mask straight = R(8) * wiggle <= magnitude(c[2]),
         winding = turning & no(straight) & (wiggle > R(100 * EPSILON) * magnitude(c[0]));
    if (SELDOM(any(winding))) extremes_reach_turns(e, i, *p, winding);
}

// In tolerances, of a value: a slope under this counts as falling, so that noise about a steady value makes no turns.
#define LEVEL_SLOPE 0.1

// From this tolerance up, Hermite's cubic finds a turn to within the error that a run adds up anyway.
#define CUBIC_TOLERANCE 5e-8

INLINE real points_turn(const Stored(real) * values, const Stored(real) * slopes, whole step, int closely) {
    real next_slope = gather(slopes + 1, step);
    if (closely) {
        Quartic p = points_curve(values, slopes, step);
        return quartic_value(&p, quartic_turn(&p, next_slope));
    }
    real slope = gather(slopes, step), value = gather(values, step), rise = gather(values + 1, step) - value,
         cubic = fused(R(-2), rise, slope + next_slope), x = clamp(slope / (slope - next_slope), R(0), R(1));
    return fused(fused(fused(cubic, x, rise - slope - cubic), x, slope), x, value);
}

// A value is extreme only at the block's ends, or in a step over which its slope changes sign.
INLINE void extremes_add_points(Extremes *e, const Launch *launch, int i, const Samples *s, mask lanes) {
    real first = s->values[0], last = s->values[BLOCK_STEPS], low = minimum(first, last), high = maximum(first, last),
         level = R(LEVEL_SLOPE * launch->tolerance) * minimum(magnitude(first), magnitude(last));
    StepSet rising_after = steps_ending_above(s->slopes, level);
    StepSet turns = steps_in(rising_after ^ steps_prepend(rising_after, level < s->slopes[0]), lanes);
    for (mask turning; any(turning = turns != NO_STEPS);) {
        whole step = steps_take(&turns);
        real turn = points_turn(s->values, s->slopes, step, launch->tolerance < CUBIC_TOLERANCE);
        SET(low, turning, minimum(turn, low));
        SET(high, turning, maximum(turn, high));
    }
    extremes_reach(e, i, low, high, lanes);
}

INLINE void extremes_add(Extremes *e, const Launch *launch, int i, const Samples *s, mask lanes) {
    if (s->steps == 1)
        extremes_add_curve(e, i, &s->curve, lanes);
    else
        extremes_add_points(e, launch, i, s, lanes);
    // A value that is not a number has no range. These stay NaN, since `minimum` need not keep one.
    real all = s->steps == 1 ? s->curve.c[4] : (real)s->values[0];
    if (i >= WATCHED) SET(e->earlier_low[i], lanes & no(all == all), all);
}

INLINE void extremes_report(const Extremes *e, const Launch *launch, const Report *report) {
    EACH_SELDOM (shown, SHOWN) {
        int i = summed_index(shown);
        real final = report->final[shown], low = minimum(final, minimum(e->low[i], e->earlier_low[i])),
             high = maximum(final, maximum(e->high[i], e->earlier_high[i]));
        mask known = e->earlier_low[i] == e->earlier_low[i];
        report_summary(report, shown, SUMMARY_MIN, widen(choose(known, low, R(NOT_A_NUMBER))), widen(final));
        report_summary(report, shown, SUMMARY_MAX, widen(choose(known, high, R(NOT_A_NUMBER))), widen(final));
    }
}
