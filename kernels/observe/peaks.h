// The last peaks of one curve, and the tests of whether they repeat. All of them read one member's lane.
#pragma once
#include "base/quartic.h"

enum { PEAKS = 48, PEAK_SLOTS = 64 };
#define EVEN_SPACING 0.01 // of a period: how far the times between like peaks may differ

typedef struct {
    Stored(wide) time[PEAK_SLOTS];
    Stored(real) height[PEAK_SLOTS];
    Stored(whole) count;
} Peaks;

// For a step over which the curve stops rising.
INLINE void peaks_add(Peaks *peaks, const Quartic *p, wide start, wide end, mask lanes) {
    real x = choose(p->c[1] <= R(0), R(0),
                    quartic_turn(p, quartic_slope(p, R(1)))); // the slope may have jumped, at a switch
    real height = quartic_value(p, x);
    wide time = start + widen(x) * (end - start);
    whole slots = peaks->count & WHOLE(PEAK_SLOTS - 1);
    peaks->count += one_if(lanes);
    EACH_FIXED (lane, LANES) { // the other lanes write a spare slot, which costs less than a branch
        int slot = (int)LANE(slots, lane);
        LANE(peaks->time[slot], lane) = LANE(time, lane);
        LANE(peaks->height[slot], lane) = LANE(height, lane);
    }
}

// Peaks are counted back from the last.
INLINE int peak_slot(const Peaks *p, int lane, int back) {
    return (int)((unsigned)(LANE(p->count, lane) - 1 - back) % PEAK_SLOTS);
}
INLINE double peak_time(const Peaks *p, int lane, int back) { return LANE(p->time[peak_slot(p, lane, back)], lane); }
INLINE double peak_height(const Peaks *p, int lane, int back) {
    return (scalar)LANE(p->height[peak_slot(p, lane, back)], lane);
}

// How far the last `count` peaks are from repeating every `cycle` peaks, or at least `enough`. Uneven spacing counts
// as infinitely far.
INLINE double peaks_repeat_error(const Peaks *p, int lane, int count, int cycle, double enough) {
    double period = peak_time(p, lane, 0) - peak_time(p, lane, cycle), worst = 0;
    FOR_ROLLED (int back = cycle; back < count && worst <= enough; back++) {
        double error = double_abs(peak_height(p, lane, back) - peak_height(p, lane, back % cycle)),
               spacing = peak_time(p, lane, back - cycle) - peak_time(p, lane, back);
        if (!(double_abs(spacing - period) <= EVEN_SPACING * period)) return UNBOUNDED;
        worst = error > worst ? error : worst;
    }
    return worst;
}

// A slow drift repeats better over several peaks than over one. But then a part of the cycle repeats nearly as well:
// within three times the whole cycle's error.
INLINE int peaks_make_whole_cycle(const Peaks *p, int lane, int cycle, double error) {
    FOR_ROLLED (int part = 1; part < cycle; part++)
        if (cycle % part == 0 && peaks_repeat_error(p, lane, cycle + 1, part, 3 * error) < 3 * error) return 0;
    return 1;
}

// True if the peaks a cycle apart only rise or only fall, as they do while a cycle grows or dies.
INLINE int peaks_drift(const Peaks *p, int lane, int count, int cycle, double noise) {
    FOR_ROLLED (int back = 2 * cycle; back < count; back++) {
        double newer = peak_height(p, lane, back - 2 * cycle) - peak_height(p, lane, back - cycle),
               older = peak_height(p, lane, back - cycle) - peak_height(p, lane, back);
        if (newer * older < 0 && double_abs(newer) > noise && double_abs(older) > noise) return 0;
    }
    return 1;
}
