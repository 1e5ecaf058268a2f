// Steady, periodic, irregular, still changing, or too short to tell.
//
// The window is taken in parts: its first eighth, which is skipped, its second eighth, and its last three quarters.
// The states' ranges in the last three say whether they move, grow or die out. The second eighth gives each state a
// weight, so that their mixture does not depend on their units, and the peaks of that mixture say whether they repeat.
#pragma once
#include "observe/observation.h"
#include "observe/peaks.h"

enum { FIRST_EIGHTH, SECOND_EIGHTH, SECOND_QUARTER, THIRD_QUARTER, LAST_QUARTER };
enum {
    LONGEST_CYCLE = 16,   // in peaks
    IRREGULAR_PEAKS = 16, // with fewer in the last half, a cycle that is still settling would look irregular
    FEWEST_DRIFTING_PEAKS = 6
};
#define STEADY_RANGE 1e-4        // of a state's size, beside the integration's own error
#define EXTINCT_SHARE 1e-4       // of its largest size ever
#define DYING_FACTOR 0.75        // by which a state that dies out falls each quarter, at least: 1/t does
#define CHANGING_SHARE 0.02      // of its range, by which its extremes differ between the last two quarters
#define REPEAT_SHARE 1e-3        // of the amplitude, within which peaks are alike
#define NOISY_REPEAT_SHARE 4e-3  // the most that the integration's own error may add to that
#define LEAST_WEIGHED_RANGE 1e-3 // of a state's size, or the noise of one at rest would be weighed up

// A model that has only constraints is judged by the first filter of its distributed delays.
#define IS_JUDGED(i) ((!IS_AUXILIARY(i) && !IS_TALLY(i)) || (i) == 0)

typedef struct {
    Peaks peaks;
    Stored(real) weight[WATCHED];
    Stored(real) second_size[WATCHED], third_low[WATCHED], third_high[WATCHED];
    Stored(real) largest[WATCHED]; // since the start
    Stored(whole) part;
    Stored(mask) rising;
} Regime;

// Unrelated weights, from the golden ratio, so that a conserved total does not cancel the oscillation of its parts.
INLINE real unrelated_weight(int i) { return R(0.35 + 0.6 * ((unsigned)i * 40503 % 65536 / 65536.0)); }

INLINE void regime_start(Regime *r) {
    r->peaks.count = r->part = WHOLE(0);
    r->rising = NONE;
    EACH_SELDOM (i, WATCHED) {
        r->weight[i] = r->largest[i] = R(0);
        r->second_size[i] = r->third_low[i] = R(UNBOUNDED);
        r->third_high[i] = R(-UNBOUNDED);
    }
}

// A step that spans a whole part leaves it without a range. `start` then stands in for the weights' sake.
RARE void regime_begin_part(Regime *r, Extremes *e, whole part, ConstRow start, mask lanes) {
    EACH_SELDOM (i, WATCHED) {
        real low = minimum(e->low[i], start[i]), high = maximum(e->high[i], start[i]), size = maximum(high, -low),
             scale = maximum(high - low, R(LEAST_WEIGHED_RANGE) * size);
        SET(r->weight[i], IS_JUDGED(i) ? lanes & (r->part < WHOLE(SECOND_QUARTER)) : NONE,
            choose(scale > R(1e3 * TINIEST), unrelated_weight(i) / scale, unrelated_weight(i)));
        SET(r->second_size[i], lanes & (r->part == WHOLE(SECOND_QUARTER)), size);
        SET(r->third_low[i], lanes & (r->part == WHOLE(THIRD_QUARTER)), low);
        SET(r->third_high[i], lanes & (r->part == WHOLE(THIRD_QUARTER)), high);
        extremes_begin_part(e, i, lanes);
    }
    WHOLE_SET(r->part, lanes, part);
}

INLINE mask mixture_rises(const Regime *r, const Points *points, int point) {
    real slope = r->weight[0] * SLOPES_OF(points, 0)[point];
    EACH_UNROLLED (i, STATES)
        if (i) slope = fused(r->weight[i], SLOPES_OF(points, i)[point], slope);
    return slope > R(0);
}

// These two keep the mixture's peaks, and return where it is rising at the end.
INLINE mask regime_follow_segment(Regime *r, const Block *block, mask was_rising, mask lanes) {
    Quartic mixture = {{R(0)}};
    EACH_UNROLLED (i, WATCHED)
        EACH_FIXED (k, QUARTIC_TERMS)
            if (IS_JUDGED(i)) mixture.c[k] = fused(r->weight[i], block->segment->of[i].c[k], mixture.c[k]);
    mask rising = quartic_slope(&mixture, R(1)) > R(0),
         peaked = lanes & (was_rising | (mixture.c[1] > R(0))) & no(rising);
    if (any(peaked)) peaks_add(&r->peaks, &mixture, block->start, block->end, peaked);
    return rising;
}

// The grid's steps are short enough for Hermite's cubic.
INLINE mask regime_follow_points(Regime *r, const Block *block, mask was_rising, mask lanes) {
    StepSet rising_after = NO_STEPS;
    PARTLY_UNROLLED for (int point = BLOCK_STEPS; point > 0; point--) rising_after =
        steps_prepend(rising_after, mixture_rises(r, block->points, point));
    StepSet peaks =
        steps_in(steps_prepend(rising_after, was_rising | mixture_rises(r, block->points, 0)) & ~rising_after, lanes);
    for (mask peaked; any(peaked = peaks != NO_STEPS);) {
        whole step = steps_take(&peaks);
        real values[2] = {R(0), R(0)}, slopes[2] = {R(0), R(0)};
        EACH_SELDOM (i, STATES)
            EACH_FIXED (k, 2) {
                values[k] = fused(r->weight[i], gather(block->points->values[i] + k, step), values[k]);
                slopes[k] = fused(r->weight[i], gather(SLOPES_OF(block->points, i) + k, step), slopes[k]);
            }
        Quartic mixture = quartic_hermite(values[0], slopes[0], values[1], slopes[1], R(0));
        peaks_add(&r->peaks, &mixture, block_time(block, counted(step)), block_time(block, counted(step) + W(1)),
                  peaked);
    }
    return (rising_after & WHOLE(1U << (BLOCK_STEPS - 1))) != NO_STEPS;
}

INLINE void regime_add(Regime *r, const Observation *o, const Block *block) {
    if (CHANCE) return;
    ARRAY(start, WATCHED);
    EACH_UNROLLED (i, WATCHED) {
        start[i] = block->steps == 1 ? block->segment->of[i].c[0] : (real)block->points->values[i][0];
        if (IS_JUDGED(i)) SET(r->largest[i], o->lanes, maximum(magnitude(start[i]), r->largest[i]));
    }
    if (!any(o->in_window)) return;
    real eighths = narrow((block->end - W(o->launch->window)) * W(8 / (o->launch->end - o->launch->window)));
    whole part = one_if(eighths > R(1)) + one_if(eighths > R(2)) + one_if(eighths > R(4)) + one_if(eighths > R(6));
    mask later = o->in_window & (part > r->part), followed = o->in_window & (part >= WHOLE(SECOND_QUARTER));
    if (SELDOM(any(later))) regime_begin_part(r, o->extremes, part, start, later);
    if (!any(followed)) return;
    mask rising = block->steps == 1 ? regime_follow_segment(r, block, r->rising, followed)
                                    : regime_follow_points(r, block, r->rising, followed);
    r->rising = mask_choose(followed, rising, r->rising);
}

// What the states' ranges say, as counts of states.
typedef struct {
    whole moving, changing, shrinking, growing;
    real amplitude, size; // of the mixture
} Motion;

INLINE Motion motion_of(const Regime *r, const Extremes *e, double tolerance) {
    Motion motion = {WHOLE(0), WHOLE(0), WHOLE(0), WHOLE(0), R(0), R(0)};
    real step_noise = R(30 * tolerance), run_noise = R(100 * tolerance + 1e3 * EPSILON); // errors add up over steps
    EACH_SELDOM (i, WATCHED) {
        if (!IS_JUDGED(i)) continue;
        real high = e->high[i], low = e->low[i], range = high - low, size = maximum(high, -low);
        mask compared = r->third_high[i] >= r->third_low[i];
        real high_before = choose(compared, r->third_high[i], high),
             low_before = choose(compared, r->third_low[i], low), range_before = high_before - low_before,
             size_before = maximum(high_before, -low_before),
             largest = maximum(r->largest[i], maximum(e->earlier_high[i], -e->earlier_low[i]));
        mask falling = no(compared) |
                       ((size <= R(DYING_FACTOR) * size_before) & (size_before <= R(DYING_FACTOR) * r->second_size[i])),
             residual = size <= run_noise * largest, // what integration leaves of a state that has come to rest at zero
            extinct = ((size <= R(EXTINCT_SHARE) * largest) & (falling | (residual & (low * high <= R(0))))) |
                      (size < R(1e3 * TINIEST)),
             growing = range > R(2) * range_before, leaving = growing & (range > run_noise * size),
             moving = no(extinct | ((range <= (R(STEADY_RANGE) + step_noise) * size) & no(leaving)));
        motion.amplitude += r->weight[i] * range;
        motion.size += r->weight[i] * size;
        motion.moving += one_if(moving);
        motion.changing +=
            one_if(moving & (magnitude(high - high_before) + magnitude(low - low_before) > R(CHANGING_SHARE) * range));
        motion.shrinking += one_if(moving & (range < R(0.5) * range_before));
        motion.growing += one_if(moving & growing);
    }
    return motion;
}

INLINE int regime_of(const Launch *launch, const Motion *motion, const Peaks *peaks, int lane, double *period) {
    int moving = (int)LANE(motion->moving, lane), recent = 0,
        kept = LANE(peaks->count, lane) < PEAKS ? (int)LANE(peaks->count, lane) : PEAKS;
    if (!FIRST_FLOW && !INTEGRALS) return REGIME_UNDECIDED; // it has no state to judge by
    if (!moving) return REGIME_STEADY;
    double quarter = (launch->end - launch->window) / 4, amplitude = LANE(motion->amplitude, lane),
           noise = 10 * (launch->tolerance + EPSILON) * LANE(motion->size, lane),
           allowed = REPEAT_SHARE * amplitude +
                     (noise < NOISY_REPEAT_SHARE * amplitude ? noise : NOISY_REPEAT_SHARE * amplitude);
    while (recent < kept && peak_time(peaks, lane, recent) > launch->end - 2 * quarter) recent++;
    FOR_ROLLED (int cycle = 1; cycle <= LONGEST_CYCLE && 2 * cycle < kept; cycle++) {
        int count = recent > 2 * cycle ? recent : 2 * cycle + 1, cycles = (count - 1) / cycle;
        double error = peaks_repeat_error(peaks, lane, count, cycle, allowed), last = peak_time(peaks, lane, 0),
               found = (last - peak_time(peaks, lane, cycles * cycle)) / cycles;
        int overdue = launch->end - last > 1.1 * found;
        if (!(error <= allowed) || overdue) continue;
        // Two quarters have like ranges only if each holds a whole cycle, with some room.
        if ((LANE(motion->changing, lane) && 1.5 * found < quarter) ||
            !peaks_make_whole_cycle(peaks, lane, cycle, error))
            return REGIME_TRANSIENT;
        *period = found;
        return REGIME_PERIODIC;
    }
    if (!kept) return REGIME_TRANSIENT; // it has only risen or fallen
    if (recent < 3) return recent || kept < 3 ? REGIME_UNDECIDED : REGIME_TRANSIENT;
    if (LANE(motion->shrinking, lane) == moving || LANE(motion->growing, lane) == moving) return REGIME_TRANSIENT;
    int count = recent > FEWEST_DRIFTING_PEAKS ? recent : FEWEST_DRIFTING_PEAKS;
    FOR_ROLLED (int cycle = 1; count <= kept && 4 * cycle <= count && cycle <= LONGEST_CYCLE / 2; cycle++)
        if (peaks_drift(peaks, lane, count, cycle, noise)) return REGIME_TRANSIENT;
    return recent < IRREGULAR_PEAKS ? REGIME_UNDECIDED : REGIME_IRREGULAR;
}

INLINE void regime_report(const Regime *r, const Launch *launch, const Extremes *extremes, const Report *report) {
    Motion motion = motion_of(r, extremes, launch->tolerance);
    EACH_LANE (lane) {
        double *row = report->rows[lane];
        if (!row) continue;
        row[RESULT_PERIOD] = NOT_A_NUMBER;
        row[RESULT_REGIME] = !CHANCE && LANE(report->completed, lane)
                                 ? regime_of(launch, &motion, &r->peaks, lane, &row[RESULT_PERIOD])
                                 : REGIME_NONE;
    }
}
