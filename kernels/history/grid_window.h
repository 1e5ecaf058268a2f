// The grid's past: a window of each channel's values at the member's last grid points.
//
// A lag is no whole number of steps, so a delayed value is interpolated from seven points by Lagrange's weights, which
// change only with the step. The stencil is centred on the delayed time, `offset` points back. For a lag under 4.5
// steps it is the newest seven points, the one being computed included. A step may thus exceed the lag.
//
// The stencil's earlier points are its *taps*. When the step changes, the window is resampled. It slides once a block,
// so no index has to wrap.
#pragma once
#include "history/resample.h"
#include "step/adams.h"
#include "storage/move.h"

enum {
    STENCIL = 7,
    WINDOW_POINTS = 384, // before a block's start; with more, resampling would cost more than the grid saves
    LONGEST_LAG_STEPS = WINDOW_POINTS - RESAMPLING_POINTS
};
#define NEAR_LAG_STEPS 4.5

typedef struct {
    Stored(real) present_weight[SOME(CONSTANT_SITES)];   // of the point being computed: zero if the stencil is far
    Stored(real) weights[SOME(CONSTANT_SITES)][STENCIL]; // of the taps, newest first; if it is near, the last is zero
    Stored(whole) offset[SOME(CONSTANT_SITES)];
    Stored(whole) newest_tap[SOME(CONSTANT_SITES)]; // counted from the point being computed
    Stored(real) values[SOME(CHANNELS)][WINDOW_POINTS + BLOCK_STEPS + 1];
    Stored(real) taps[SOME(CHANNELS)][STENCIL + BLOCK_STEPS]; // the stencils' earlier values, lined up by lane
    Stored(real) resampled[WINDOW_POINTS];
} Window;

// Point 0 is the block's start.
#define WINDOW_VALUES(window, channel) ((window)->values[channel] + WINDOW_POINTS)
#define WINDOW_TAPS(window, channel) ((window)->taps[channel] + STENCIL - 1)

// The points up to the block's start that a channel keeps.
INLINE whole window_length(const Window *w, int channel) {
    return w->offset[CHANNEL_SITE(channel)] + WHOLE(RESAMPLING_POINTS);
}

INLINE mask window_is_far(const Window *w, int channel) { return w->offset[CHANNEL_SITE(channel)] > WHOLE(0); }

// Sets a site's stencil for a lag of this many steps.
INLINE void window_aim(Window *w, int site, wide lag_steps, mask lanes) {
    const double scale[STENCIL] = {1 / 720.0, -1 / 120.0, 1 / 48.0, -1 / 36.0, 1 / 48.0, -1 / 120.0, 1 / 720.0};
    wide offset = wide_choose(wide_less(lag_steps, W(NEAR_LAG_STEPS)), W(0), wide_floor(lag_steps - W(2.5)));
    real x = narrow(lag_steps - offset), weights[STENCIL + 1], product = R(1);
    WHOLE_SET(w->offset[site], lanes, truncated(narrow(offset)));
    EACH_FIXED (k, STENCIL) {
        weights[k] = R(scale[k]) * product;
        product *= x - R(k);
    }
    product = R(1);
    weights[STENCIL] = R(0);
    FOR_UNROLLED (int k = STENCIL - 1; k >= 0; k--) {
        weights[k] *= product;
        product *= x - R(k);
    }
    mask far = wide_less(W(0), offset);
    SET(w->present_weight[site], lanes, choose(far, R(0), weights[0]));
    EACH_FIXED (k, STENCIL) SET(w->weights[site][k], lanes, choose(far, weights[k], weights[k + 1]));
}

// Multiplies the step by `ratio`. `lag_steps` are in the new steps.
INLINE void window_change_step(Window *w, WideRow lag_steps, real ratio, mask lanes) {
    ARRAY_OF(whole, known, CHANNELS);
    EACH_SELDOM (c, CHANNELS) known[c] = window_length(w, c);
    EACH_SELDOM (site, CONSTANT_SITES) window_aim(w, site, lag_steps[site], lanes);
    EACH_SELDOM (c, CHANNELS) resample(WINDOW_VALUES(w, c), known[c], window_length(w, c), ratio, w->resampled, lanes);
}

// Whether a block has lanes with a near stencil, and with a far one.
typedef struct {
    int near, far;
} Stencils;

INLINE Stencils window_begin_block(Window *w, mask lanes) {
    Stencils s = {0, 0};
    EACH_UNROLLED (site, CONSTANT_SITES) {
        WHOLE_SET(w->offset[site], no(lanes), WHOLE(0));
        mask near = w->offset[site] == WHOLE(0);
        s.near |= any(lanes & near);
        s.far |= any(no(near));
        w->newest_tap[site] = -w->offset[site] - one_if(near);
    }
    if (s.far)
        EACH_UNROLLED (c, CHANNELS)
            EACH (k, STENCIL - 1)
                WINDOW_TAPS(w, c)[-1 - k] = gather(WINDOW_VALUES(w, c) - k, w->newest_tap[CHANNEL_SITE(c)]);
    return s;
}

// A delayed value at the point being computed, but for that point's own share. If every stencil is near, the values
// are lined up as they are.
INLINE real window_read(Window *w, Stencils s, int channel, long point) {
    int site = CHANNEL_SITE(channel);
    Stored(real) *taps = WINDOW_VALUES(w, channel) + point - 1;
    real sum = R(0);
    if (s.far) {
        taps = WINDOW_TAPS(w, channel) + point - 1;
        *taps = gather(WINDOW_VALUES(w, channel) + point, w->newest_tap[site]);
        sum = w->weights[site][STENCIL - 1] * taps[1 - STENCIL];
    }
    FOR_UNROLLED (int k = STENCIL - 2; k >= 0; k--) sum = fused(w->weights[site][k], taps[-k], sum);
    return sum;
}

// A prediction skips a costly channel if no lane needs it. So in a far lane it must not count, even if it is NaN.
INLINE real window_add_present(const Window *w, int channel, real older, real present) {
    real sum = fused(w->present_weight[CHANNEL_SITE(channel)], present, older);
    return COSTLY_CHANNELS ? choose(window_is_far(w, channel), older, sum) : sum;
}

// Makes the block's end point 0, in the lanes that accept the block.
INLINE void window_slide(Window *w, mask lanes) {
    EACH_UNROLLED (c, CHANNELS) {
        Stored(real) *values = WINDOW_VALUES(w, c);
        int length = largest_of(whole_choose(lanes, window_length(w, c), WHOLE(0)));
        PARTLY_UNROLLED for (int point = 1 - length; point <= 0; point++)
            SET(values[point], lanes, values[point + BLOCK_STEPS]);
    }
}

// The largest seventh difference of a channel, over the points from `first` to `last`, and its largest size there.
// A disturbance shows in eight differences in a row, so every sixth is enough.
enum { DIFFERENCE_SPACING = 6 };
INLINE real window_roughness(const Window *w, int channel, whole first, int last, real *size) {
    const Stored(real) *values = WINDOW_VALUES(w, channel);
    real roughness = R(0);
    FOR_ROLLED (int point = last, end = -largest_of(-first); point >= end; point -= DIFFERENCE_SPACING) {
        mask inside = WHOLE(point) >= first;
        SET(roughness, inside, maximum(magnitude(seventh_difference(values + point)), roughness));
        SET(*size, inside, maximum(magnitude(values[point]), *size));
    }
    return roughness;
}

#if LANES > 1
INLINE void window_move(Window *to, const Window *from, Move move) {
    MOVE_UP_TO(to, from, move, present_weight, newest_tap);
    EACH (c, CHANNELS) {
        long length = window_length(from, c)[move.from];
        move_lane(WINDOW_VALUES(to, c) + 1 - length, WINDOW_VALUES(from, c) + 1 - length, move, 0,
                  length * (long)sizeof(real));
    }
}
#endif
