// What noise does between the ends of a step. A value there is taken for a Brownian bridge, with its variance at the
// step's start. From a and b short of a level, it then reaches that level with the chance exp(-2ab/variance).
#pragma once
#include "storage/member.h"

#if NOISES
#define FARTHEST_EXCURSION 6 // ab/variance: beyond this, that chance is under 1e-5
enum { MOST_LANDING_TURNS = 8 };

// Half of an exponential draw: the step's ab/variance at its extreme. Even excursions lead up, and odd ones down.
// Those of the summed values come first, so an event on one state agrees with that state's extremes.
RARE real bridge_reach(const Launch *launch, const Member *m, real excursion) {
    Counter counter = {(excursion + R(1)) * R(0x1p28), m->chance.sample, m->chance.path.steps, R(0)};
    Words w = random_words(launch, counter);
    return R(-0.5) * real_log(short_uniform(&w, 0));
}

// How far past the middle of its ends the extreme lies.
INLINE real bridge_excursion(const Launch *launch, const Member *m, int excursion, real half_rise, real variance) {
    return real_sqrt(fused(bridge_reach(launch, m, R(excursion)), variance, half_rise * half_rise));
}

// The extremes must already hold both ends.
INLINE void bridge_extremes(const Launch *launch, Member *m, int i, real first, real last, real variance, mask lanes) {
    Extremes *e = &m->observers.extremes;
    real farthest = R(FARTHEST_EXCURSION) * variance, middle = R(0.5) * (first + last), half_rise = last - middle;
    mask high = lanes & ((e->high[i] - first) * (e->high[i] - last) < farthest),
         low = lanes & ((first - e->low[i]) * (last - e->low[i]) < farthest);
    if (!any(high | low)) return;
    real top = last, bottom = last;
    if (any(high)) SET(top, high, middle + bridge_excursion(launch, m, 2 * i, half_rise, variance));
    if (any(low)) SET(bottom, low, middle - bridge_excursion(launch, m, 2 * i + 1, half_rise, variance));
    if (SHAKEN(i) == SHAKEN_BY_SIZE) { // its noise may vanish at zero, as that of a population or a square does
        SET(bottom, minimum(first, last) >= R(0), maximum(bottom, R(0)));
        SET(top, maximum(first, last) <= R(0), minimum(top, R(0)));
    }
    extremes_reach(e, i, bottom, top, lanes & is_finite(top - bottom));
}

// Moves `y` the way that the noise most likely took it, until an event's margin is just negative.
INLINE void bridge_land(const Launch *launch, Model *m, int margin, wide time, real variance, Row y, mask lanes) {
    ARRAY(pulls, TRACKED);
    ARRAY(margins, MARGINS);
    ARRAY(terms, MARGINS);
    model_event_pulls(launch, m, margin, time, y, pulls);
    double overshoot = 1e-12;
    EACH (turn, MOST_LANDING_TURNS) {
        model_margins(launch, m, EVENT_SET, time, y, margins, terms);
        if (!any(lanes &= margins[margin] >= R(0))) return;
        real move = fused(R(overshoot), terms[margin] + real_sqrt(variance), margins[margin]) / variance;
        EACH_SELDOM (i, TRACKED) SET(y[i], lanes, fused(-move, pulls[i], y[i]));
        overshoot *= turn < 3 ? 1 : 100;
    }
}

// Looks at the events where a margin touched zero. A stop there ends the line, and is returned.
APART mask bridge_touch(const Launch *launch, Member *m, int margin, Segment *line, real fraction, real variance,
                        mask lanes) {
    ARRAY(y, TRACKED);
    wide time = fused(clamp(fraction, R(1e-3), R(1)), line->end - line->start, line->start);
    segment_values(line, time, y);
    bridge_land(launch, &m->model, margin, time, variance, y, lanes);
    mask stopped = events_examine(launch, &m->model, &m->events, time, y, lanes);
    EACH_SELDOM (i, TRACKED) SET(TERM(line->of, i, c, 1), stopped, y[i] - m->state.y[i]);
    WIDE_SET(line->end, stopped, time);
    member_values(m, y);
    modes_hold(launch, &m->model, EVENT_SET, line->start, y, lanes);
    return stopped;
}

// For the margins that hold at both ends of a line. Returns the lanes that stop.
INLINE mask bridge_events(const Launch *launch, Member *m, Segment *line, ConstRow y, ConstRow last, mask lanes) {
    ARRAY(first, MARGINS);
    ARRAY(variances, MARGINS);
    ARRAY(excursions, MARGINS);
    real step = line->end - line->start;
    mask stopped = NONE;
    model_margins(launch, &m->model, EVENT_SET, line->start, y, first, variances);
    model_event_variances(launch, &m->model, line->start, y, variances, excursions);
    EACH_UNROLLED (k, MARGIN_COUNT(EVENT_SET)) {
        real gaps = first[k] * last[k], variance = variances[k] * step;
        mask near =
            lanes & no(stopped) & (first[k] >= R(0)) & (last[k] >= R(0)) & (gaps < R(FARTHEST_EXCURSION) * variance);
        if (!any(near)) continue;
        near &=
            gaps < variance * bridge_reach(launch, m, choose(excursions[k] < R(0), R(2 * SUMMED + k), excursions[k]));
        if (any(near))
            stopped |=
                bridge_touch(launch, m, k, line, first[k] / (first[k] + last[k] + R(TINIEST)), variances[k], near);
    }
    return stopped;
}
#endif
