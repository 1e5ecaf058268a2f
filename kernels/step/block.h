// A block is a run of accepted steps of one size, which events and observers take at once. An adaptive step is a
// block of one segment. The grid's block is a table of values and slopes, and makes a segment only on demand.
#pragma once
#include "step/segment.h"

enum {
    BLOCK_STEPS = 32,  // on the grid: long enough to make the work between blocks small, short enough to adapt
    EARLIER_SLOPES = 7 // those kept from before a block
};

// Step j goes from point j to point j + 1. Slopes are rates times the step.
typedef struct {
    Stored(real) slopes[SOME(STATES)][EARLIER_SLOPES + BLOCK_STEPS + 1];
    Stored(real) values[SOME(STATES)][BLOCK_STEPS + 1];
} Points;
#define SLOPES_OF(points, i) ((points)->slopes[i] + EARLIER_SLOPES)

typedef struct {
    int steps; // 1 with a segment, or BLOCK_STEPS with points
    wide start, end;
    const Segment *segment;
    const Points *points;
} Block;

INLINE Block block_of_segment(const Segment *segment) {
    Block block = {1, segment->start, segment->end, segment, 0};
    return block;
}

INLINE wide block_time(const Block *b, wide point) {
    return wide_choose(wide_less(point, W(b->steps)), b->start + point * W(1.0 / b->steps) * (b->end - b->start),
                       b->end);
}

// Over a step of each lane's own: Hermite's cubic, plus the quartic term from the backward differences 3 to 5 of the
// slopes, over 24.
enum { CURVE_SLOPES = 6 };
INLINE Quartic points_curve(const Stored(real) * values, const Stored(real) * slopes, whole step) {
    const double weights[CURVE_SLOPES] = {-1 / 24.0, 6 / 24.0, -15 / 24.0, 19 / 24.0, -12 / 24.0, 3 / 24.0};
    real near[CURVE_SLOPES];
    EACH_FIXED (k, CURVE_SLOPES) near[k] = gather(slopes + 2 - CURVE_SLOPES + k, step);
    real halves[2] = {R(weights[0]) * near[0], R(weights[1]) * near[1]};
    FOR_UNROLLED (int k = 2; k < CURVE_SLOPES; k++) halves[k % 2] = fused(R(weights[k]), near[k], halves[k % 2]);
    return quartic_hermite(gather(values, step), near[CURVE_SLOPES - 2], gather(values + 1, step),
                           near[CURVE_SLOPES - 1], halves[0] + halves[1]);
}

INLINE Quartic block_curve(const Block *b, int i, whole step) {
    return b->steps == 1 ? b->segment->of[i] : points_curve(b->points->values[i], SLOPES_OF(b->points, i), step);
}

INLINE void block_segment(const Block *b, int step, Segment *s) {
    s->start = block_time(b, W(step));
    s->end = block_time(b, W(step + 1));
    EACH_UNROLLED (i, TRACKED) PUT(s->of, i, block_curve(b, i, WHOLE(step)));
}

// The values at a time of each lane's own.
INLINE void block_values(const Block *b, wide time, Row y) {
    if (b->steps == 1) {
        segment_values(b->segment, time, y);
        return;
    }
    wide position = (time - b->start) / (b->end - b->start) * W(BLOCK_STEPS);
    real before = clamp(narrow(wide_floor(position)), R(0), R(BLOCK_STEPS - 1));
    whole step = truncated(before);
    EACH_UNROLLED (i, STATES) {
        Quartic curve = block_curve(b, i, step);
        y[i] = quartic_value(&curve, narrow(position - widen(before)));
    }
}

INLINE real block_value(const Block *b, int i, int point) {
    if (b->steps > 1) return b->points->values[i][point];
    return segment_value(b->segment, i, R(point));
}

INLINE void block_enclose(const Block *b, Box box) {
    EACH_UNROLLED (i, WATCHED) {
        if (!IS_ENCLOSED(i)) continue;
        if (b->steps == 1) {
            Quartic curve = b->segment->of[i];
            PUT(box, i, quartic_enclosure(&curve));
            continue;
        }
        real low = R(UNBOUNDED), high = -low, steepest = R(0);
        PARTLY_UNROLLED for (int j = 0; j <= BLOCK_STEPS; j++) {
            low = minimum(b->points->values[i][j], low);
            high = maximum(b->points->values[i][j], high);
            steepest = maximum(magnitude(SLOPES_OF(b->points, i)[j]), steepest);
        }
        // Any time is within half a step of a point.
        Enclosure e = {fused(R(-0.5), steepest, low), fused(R(0.5), steepest, high), R(BLOCK_STEPS) * steepest};
        PUT(box, i, e);
    }
}
