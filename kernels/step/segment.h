// A segment is what a step leaves behind: its ends, and a quartic in the fraction of the step for each value.
// The history, the events and the observers see nothing else of a method.
#pragma once
#include "base/quartic.h"
#include "storage/scratch.h"

typedef struct {
    wide start, end;
    RECORDS(Quartic, of, TRACKED);
} Segment;

// Bounds on each watched value.
typedef RECORDS_AT(Enclosure) Box;

INLINE real segment_value(const Segment *s, int i, real fraction) {
    Quartic curve = s->of[i];
    return quartic_value(&curve, fraction);
}

// A stop at the very start leaves a segment of no length.
INLINE real segment_fraction(const Segment *s, wide time) {
    return narrow(time - s->start) / maximum(narrow(s->end - s->start), R(TINIEST));
}

INLINE void segment_values(const Segment *s, wide time, Row y) {
    real fraction = segment_fraction(s, time);
    EACH_UNROLLED (i, TRACKED) y[i] = segment_value(s, i, fraction);
}

// Ends the segment early, in these lanes.
INLINE void segment_cut(Segment *s, wide end, mask lanes) {
    real kept = choose(lanes, segment_fraction(s, end), R(1));
    EACH_SELDOM (i, TRACKED) PUT(s->of, i, quartic_part(s->of[i], R(0), kept));
    WIDE_SET(s->end, lanes, end);
}

INLINE void segment_enclose(const Segment *s, wide from, wide to, Box box) {
    real first = segment_fraction(s, from), width = narrow(to - from) / narrow(s->end - s->start);
    EACH_UNROLLED (i, WATCHED) {
        if (!IS_ENCLOSED(i)) continue;
        Quartic part = quartic_part(s->of[i], first, width);
        PUT(box, i, quartic_enclosure(&part));
    }
}
