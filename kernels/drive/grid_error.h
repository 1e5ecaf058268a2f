// The error of a block on the grid, in tolerances, and the limits on its step.
#pragma once
#include "step/error.h"

#if HAS_GRID
enum {
    LEAST_WINDOW_STEPS = 16 * BLOCK_STEPS, // the regime needs a few blocks in each quarter of the window
    LEAST_RUN_STEPS = 4 * BLOCK_STEPS
};
#define CHANNEL_ERROR_WEIGHT 0.0024 // the centred stencil's largest error, as a share of the seventh difference
#define GRID_INPUT_VARIATION 0.2    // for each step: some 20 steps to a cycle of an input

INLINE wide grid_largest_step(const Launch *launch, wide time) {
    return wide_choose(wide_less(time + time_slack(launch, time), W(launch->window)),
                       W((launch->end - launch->start) / LEAST_RUN_STEPS),
                       W((launch->end - launch->window) / LEAST_WINDOW_STEPS));
}

// A channel may be a steep function of smooth states. A near stencil shows that in the slopes at once, but a far one
// only a lag later, when the points can no longer be made closer. So a far channel's own differences count too,
// relative to its recent size or to its terms. This takes those that end at the points up to `last`: the block's, or
// with 0 the whole window's.
INLINE real channels_error(const Launch *launch, Member *m, int last, mask lanes) {
    Grid *g = &m->grid;
    ARRAY(y, TRACKED);
    ARRAY(terms, CHANNELS);
    real error = R(0);
    member_values(m, y);
    model_channel_terms(launch, &m->model, m->state.time, y, terms);
    EACH_UNROLLED (c, CHANNELS) {
        mask far = lanes & window_is_far(&g->window, c);
        whole first =
            last ? WHOLE(1) : whole_choose(far, WHOLE(RESAMPLING_POINTS) - window_length(&g->window, c), WHOLE(1));
        real size = maximum(terms[c], g->channel_size[c]),
             roughness = window_roughness(&g->window, c, first, last, &size);
        SET(g->channel_size[c], far, size);
        SET(error, far, maximum(roughness / (size + least_floor(launch)), error));
    }
    return R(CHANNEL_ERROR_WEIGHT * launch->per_tolerance) * error;
}

// The corrected value less the predicted one is the seventh difference of the slopes, times a constant. It also shows
// instability, as an alternating part. `end` has the rates and their terms at the block's end.
INLINE real states_error(const Launch *launch, const Member *m, const Rates *end) {
    const Points *points = &m->grid.points;
    Rounding rounding = step_rounding(launch, m->state.time, narrow(m->grid.step));
    real error = R(0), total = R(0);
    EACH_SELDOM (i, STATES) {
        const Stored(real) *slopes = SLOPES_OF(points, i);
        // The difference's weights add up to 128, against 2 in a Runge–Kutta estimate; random roundings add up to less.
        real floor = value_floor(launch, m, i, R(0)) +
                     rounding_floor(rounding, m->state.y[i], end->rate[i], R(4) * end->terms[i]);
        FOR_UNROLLED (int j = BLOCK_STEPS; j > 0; j -= DIFFERENCE_SPACING) {
            int middle = j > 3 ? j - 3 : 0; // of the difference's points
            real scale = error_scale(points->values[i][middle], slopes[middle], floor);
            error = maximum(magnitude(seventh_difference(slopes + j)) / scale, error);
        }
        total += magnitude(points->values[i][BLOCK_STEPS]) + magnitude(slopes[BLOCK_STEPS]);
    }
    return choose(is_finite(total), R(MOULTON_NEWEST * launch->per_tolerance) * error, R(UNBOUNDED));
}
#endif
