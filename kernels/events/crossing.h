// Finds where, along a segment, a set's conditions first leave the modes that they are held in.
//
// Samples alone can miss a brief crossing, so the search bounds before it samples. It goes through the segment in
// pieces. A piece is passed at once if interval arithmetic shows that no margin can be negative on it. Otherwise it is
// halved until its expressions vary little, and each margin's quartic through five samples is clearly positive or
// monotone. Then the signs at its ends decide.
#pragma once
#include "model/functions.h"
#include "step/block.h"

enum {
    MOST_PIECES = 1 << 22, // of one segment
    MOST_ROOT_ITERATIONS = 200,
    FALSE_POSITION_ITERATIONS = 6 // after these, every other one is a bisection, against jumps and plateaus
};
#define MARGIN_NOISE (100 * EPSILON) // of a margin's terms: within this, its sign is only rounding

// Holds the set's conditions as they stand at a point.
APART void modes_hold(const Launch *launch, Model *m, int set, wide time, ConstRow y, mask lanes) {
    ARRAY(modes, MODES);
    history_lean(&m->history, time, W(UNBOUNDED));
    model_modes(launch, m, set, time, y, modes);
    FOR_ROLLED (int k = FIRST_MODE(set); k < FIRST_MODE(set + 1); k++) SET(m->mode[k], lanes, modes[k]);
}

typedef struct {
    mask clear;
    real variation;
} Bounds;

INLINE Bounds block_bounds(const Launch *launch, Model *m, int set, const Block *block, Box box) {
    Bounds b = {ALL, R(0)};
    if (IS_BOUNDED(set)) model_bounds(launch, m, set, block->start, block->end, box, &b.clear, &b.variation);
    return b;
}

APART Bounds piece_bounds(const Launch *launch, Model *m, int set, const Segment *segment, wide from, wide to) {
    RECORDS(Enclosure, box, WATCHED);
    Bounds b = {ALL, R(0)};
    segment_enclose(segment, from, to, box);
    if (IS_BOUNDED(set)) model_bounds(launch, m, set, from, to, box, &b.clear, &b.variation);
    return b;
}

typedef struct {
    ARRAY(value, MARGINS);
    ARRAY(terms, MARGINS);
} Margins;

// Returns the lanes in which some margin is negative.
APART mask margins_at(const Launch *launch, Model *m, int set, const Segment *segment, wide time, Margins *margins) {
    ARRAY(y, TRACKED);
    segment_values(segment, time, y);
    history_lean(&m->history, time, segment->end);
    model_margins(launch, m, set, time, y, margins->value, margins->terms);
    mask negative = NONE;
    EACH (k, MARGIN_COUNT(set)) negative |= margins->value[k] < R(0);
    return negative;
}

// Narrows [low, *high] to rounding, keeping a negative margin at *high and none at low. This is the Illinois method,
// on whichever margin is due first.
APART void crossing_locate(const Launch *launch, Model *m, int set, const Segment *segment, wide low, wide *high,
                           mask lanes) {
    wide precision = W(0.25) * time_slack(launch, *high);
    Margins at_low, at_high, tried;
    margins_at(launch, m, set, segment, low, &at_low);
    margins_at(launch, m, set, segment, *high, &at_high);
    mask moved_high = NONE, moved_low = NONE;
    EACH (iteration, MOST_ROOT_ITERATIONS) {
        lanes &= wide_less(W(2) * precision, *high - low);
        if (!any(lanes)) return;
        real share = R(1);
        EACH (k, MARGIN_COUNT(set)) {
            real above = maximum(at_low.value[k], R(0));
            SET(share, at_high.value[k] < R(0), minimum(above / (above - at_high.value[k]), share));
        }
        if (iteration >= FALSE_POSITION_ITERATIONS && iteration % 2) share = R(0.5);
        wide time = wide_minimum(wide_maximum(low + widen(share) * (*high - low), low + precision), *high - precision);
        mask to_high = lanes & margins_at(launch, m, set, segment, time, &tried), to_low = lanes & no(to_high);
        EACH (k, MARGIN_COUNT(set)) {
            SET(at_low.value[k], to_high & moved_high, R(0.5) * at_low.value[k]);
            SET(at_high.value[k], to_low & moved_low, R(0.5) * at_high.value[k]);
            SET(at_low.value[k], to_low, tried.value[k]);
            SET(at_high.value[k], to_high, tried.value[k]);
        }
        WIDE_SET(*high, to_high, time);
        WIDE_SET(low, to_low, time);
        moved_high = to_high;
        moved_low = to_low;
    }
}

// Returns the lanes in which the samples settle the piece. `crossed` gets those with a negative margin at its end.
INLINE mask piece_is_settled(const Launch *launch, Model *m, int set, const Segment *segment, wide from, wide to,
                             mask *crossed) {
    Margins at[QUARTIC_TERMS];
    EACH (j, QUARTIC_TERMS)
        *crossed = margins_at(launch, m, set, segment, j < 4 ? from + W(0.25 * j) * (to - from) : to, &at[j]);
    mask settled = ALL;
    EACH (k, MARGIN_COUNT(set)) {
        Quartic p = quartic_through(at[0].value[k], at[1].value[k], at[2].value[k], at[3].value[k], at[4].value[k]);
        Enclosure range = quartic_enclosure(&p);
        real sides[4], noise = R(MARGIN_NOISE) * maximum(at[0].terms[k], at[4].terms[k]);
        quartic_polygon(&p, sides);
        // What the quartic leaves out is taken to be no more than its own highest term's share.
        real doubt = R(1.0 / 16) * magnitude(p.c[4]),
             least = minimum(minimum(sides[0], sides[1]), minimum(sides[2], sides[3])),
             most = maximum(maximum(sides[0], sides[1]), maximum(sides[2], sides[3]));
        settled &= (range.low - doubt >= -noise) | (least >= doubt) | (most <= -doubt) |
                   (range.high - range.low <= R(16) * noise) |
                   no(is_finite(p.c[4]) | is_finite(at[4].value[k]) | is_finite(at[0].value[k]));
    }
    return settled;
}

typedef struct {
    wide time;               // just past the crossing, or else the segment's end
    mask crossed, exhausted; // exhausted: the margins vary too fast to follow
} Crossing;

APART Crossing first_crossing(const Launch *launch, Model *m, int set, const Segment *segment, wide from, mask lanes) {
    Crossing result = {segment->end, NONE, NONE};
    if (!MARGIN_COUNT(set)) return result;
    wide width = segment->end - from, finest = time_slack(launch, segment->end);
    for (int piece = 0; any(lanes &= wide_less(from, segment->end)); piece++) {
        if (piece == MOST_PIECES) {
            result.exhausted = lanes;
            break;
        }
        wide to = wide_minimum(from + width, segment->end);
        Bounds bounds = piece_bounds(launch, m, set, segment, from, to);
        mask passed = lanes & bounds.clear, tiny = wide_at_most(to - from, finest),
             sampled = lanes & no(passed) & (tiny | no(bounds.variation > R(1)));
        if (any(sampled)) {
            mask crossed = NONE;
            sampled &= piece_is_settled(launch, m, set, segment, from, to, &crossed) | tiny;
            passed |= sampled & no(crossed);
            result.crossed |= sampled & crossed;
            WIDE_SET(result.time, sampled & crossed, to);
            lanes &= no(result.crossed);
        }
        WIDE_SET(width, lanes, wide_choose(passed, W(2), W(0.5)) * (to - from));
        WIDE_SET(from, passed, to);
    }
    if (any(result.crossed)) crossing_locate(launch, m, set, segment, from, &result.time, result.crossed);
    return result;
}
