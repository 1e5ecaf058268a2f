// Notices when the band shortcut loses its accuracy. A band's total is a difference of fluxes, so an error made while
// it was large dies away only at the band's own mortality. If the total falls much faster, that error is what is left.
#pragma once
#include "observe/observation.h"

#define BAND_ACCURACY 3e-4 // the relative error that the shortcut may leave
#define LEAST_BAND_FALL 30 // however loose the tolerance, an ordinary cycle must not count

typedef struct {
    Stored(real) past_size[SOME(BANDS)]; // the band's largest total so far, decayed at its mortality
    Stored(mask) cancelled;
} Cancellation;

INLINE void cancellation_start(Cancellation *c) {
    if (!BANDS) return;
    EACH_FIXED (b, BANDS) c->past_size[b] = R(0);
    c->cancelled = NONE;
}

INLINE void cancellation_add(Cancellation *c, const Observation *o, const Block *block) {
#if BANDS
    const Launch *launch = o->launch;
    double fall = BAND_ACCURACY * launch->per_tolerance;
    real allowed_fall = R(fall > LEAST_BAND_FALL ? fall : LEAST_BAND_FALL), margin[BANDS], mortality[BANDS],
         weights[BAND_SUMS * BANDS], step = narrow(block->end - block->start) * R(1.0 / block->steps);
    model_bands(launch, o->model, mortality, weights);
    EACH_FIXED (b, BANDS) {
        // A few terms of the exponential do for a short step, and err towards a slower decay on a long one.
        real x = mortality[b] * step, size = c->past_size[b];
        real survival = BAND_IS_OPEN(b) ? R(0) : R(1) / fused(x, fused(x, fused(x, R(1 / 6.0), R(0.5)), R(1)), R(1));
        margin[b] = R(UNBOUNDED);
        PARTLY_UNROLLED for (int j = 1; j <= block->steps; j++) {
            real total = block_value(block, BAND_STATE(b), j);
            size = maximum(total, survival * size);
            margin[b] = minimum(fused(allowed_fall, total, -size), margin[b]);
        }
        SET(c->past_size[b], o->lanes, size);
    }
    EACH_UNROLLED (sum, BAND_SUMS) {
        real total = allowed_fall * R(launch->absolute_tolerance + 1e6 * TINIEST);
        EACH_FIXED (b, BANDS) total = fused(weights[sum * BANDS + b], margin[b], total);
        c->cancelled |= o->lanes & (total < R(0));
    }
#endif
}

INLINE void cancellation_report(const Cancellation *c, const Launch *launch, const Extremes *extremes,
                                const Report *report) {}
