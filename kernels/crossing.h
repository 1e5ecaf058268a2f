// Finds, on a step's dense output, where a switch first leaves the side that it is held on.
enum { OF_SWITCHES, OF_EVENTS };
enum { MOST_PIECES = 1 << 16 }; // of one step; past that, a margin is taken for rounding noise
#define MARGIN_COUNT(kind) ((kind) == OF_SWITCHES ? SWITCH_MARGINS : EVENT_MARGINS)

INLINE void margins_of(Model *model, int kind, wide time, const real *y, real *margins) {
    if (kind == OF_SWITCHES)
        model_switch_margins(model, time, y, margins);
    else
        model_event_margins(model, time, y, margins);
}

INLINE void margins_at(Model *model, const Step *step, int kind, real fraction, real *margins) {
    real y[TRACKED];
    step_values(step, fraction, y);
    margins_of(model, kind, step_time(step, fraction), y, margins);
}

typedef struct {
    real low, high; // no margin is negative at `low`, and one is at `high`
    real at_low[MARGINS], at_high[MARGINS];
} Bracket;

// The Illinois method on whichever margin is due first, with bisection against jumps and plateaus.
INLINE void bracket_narrow(Model *model, const Step *step, int kind, Bracket *b, mask lanes) {
    const Launch *launch = model->launch;
    real precision = maximum(narrow(time_slack(launch, step->start) / step->size),
                             R(4 * EPSILON + (launch->fixed_step ? 1e-13 : 1e-3 * launch->tolerance)));
    mask moved_high = NONE, moved_low = NONE;
    EACH (iteration, 200) {
        real width = b->high - b->low, share = R(1), margins[MARGINS];
        lanes &= width > R(2) * precision;
        if (!any(lanes)) return;
        EACH_UNROLLED (k, MARGIN_COUNT(kind))
            SET(share, b->at_high[k] < R(0), minimum(b->at_low[k] / (b->at_low[k] - b->at_high[k]), share));
        if (iteration > 5 && iteration % 2) share = R(0.5);
        real trial = clamp(fused(share, width, b->low), b->low + precision, b->high - precision);
        margins_at(model, step, kind, trial, margins);
        mask crossed = NONE;
        EACH_UNROLLED (k, MARGIN_COUNT(kind)) crossed |= margins[k] < R(0);
        mask to_high = lanes & crossed, to_low = lanes & no(crossed);
        EACH_UNROLLED (k, MARGIN_COUNT(kind)) {
            b->at_low[k] =
                choose(to_low, margins[k], choose(to_high & moved_high, R(0.5) * b->at_low[k], b->at_low[k]));
            b->at_high[k] =
                choose(to_high, margins[k], choose(to_low & moved_low, R(0.5) * b->at_high[k], b->at_high[k]));
        }
        SET(b->high, to_high, trial);
        SET(b->low, to_low, trial);
        moved_high = to_high;
        moved_low = to_low;
    }
}

// Searches from *fraction to `until`, in pieces short enough that no margin can dip below zero unseen.
// Returns the lanes that cross; their *fraction is then just past the crossing.
INLINE mask first_crossing(Model *model, const Step *step, int kind, Watch *w, real *fraction, real until, mask lanes) {
    real from = *fraction, h = narrow(step->size), middle[MARGINS], end[MARGINS];
    Bracket b;
    b.low = b.high = from;
    EACH_UNROLLED (k, MARGIN_COUNT(kind)) b.at_low[k] = b.at_high[k] = R(0);
    if (SELDOM(any(lanes & no(w->known)))) {
        margins_at(model, step, kind, from, middle);
        EACH_UNROLLED (k, MARGIN_COUNT(kind)) SET(w->last[k], lanes & no(w->known), middle[k]);
        w->known |= lanes;
    }
    mask crossed = NONE;
    for (int piece = 0; any(lanes &= no(crossed) & (from < until)); piece++) {
        real finest = R(piece < MOST_PIECES ? (SINGLE ? 1e-5 : 1e-7) : 1.0 / 256);
        real to = minimum(from + maximum(w->reach / h, finest), until), halfway = R(0.5) * (from + to);
        margins_at(model, step, kind, halfway, middle);
        margins_at(model, step, kind, to, end);
        mask rough = NONE, curved = NONE, early = NONE, late = NONE;
        EACH_UNROLLED (k, MARGIN_COUNT(kind)) {
            real bend = magnitude(fused(R(-2), middle[k], w->last[k] + end[k]));
            real least = minimum(minimum(w->last[k], end[k]), middle[k]);
            real straight = fused(R(0.25), magnitude(end[k] - w->last[k]), R(100 * EPSILON) * w->largest[k]);
            rough |= bend > maximum(least, straight);
            curved |= bend > maximum(R(0.05) * least, straight);
            early |= middle[k] < R(0);
            late |= end[k] < R(0);
            SET(w->largest[k], lanes, maximum(middle[k], w->largest[k]));
        }
        // Pieces grow only where the margins are straight, so that they never stride over a whole oscillation.
        rough &= to - from > R(2) * finest;
        real length = (to - from) * h;
        SET(w->reach, lanes,
            choose(rough, R(0.5) * length, choose(curved, R(0.7) * length, maximum(R(1.5) * length, w->reach))));
        mask taken = lanes & no(rough), found = taken & (early | late);
        if (SELDOM(any(found))) {
            SET(b.low, found, choose(early, from, halfway));
            SET(b.high, found, choose(early, halfway, to));
            EACH_UNROLLED (k, MARGIN_COUNT(kind)) {
                SET(b.at_low[k], found, maximum(choose(early, w->last[k], middle[k]), R(0)));
                SET(b.at_high[k], found, choose(early, middle[k], end[k]));
            }
            crossed |= found;
        }
        EACH_UNROLLED (k, MARGIN_COUNT(kind)) SET(w->last[k], taken, end[k]);
        SET(from, taken, to);
    }
    if (SELDOM(any(crossed))) {
        bracket_narrow(model, step, kind, &b, crossed);
        SET(*fraction, crossed, b.high);
        w->known &= no(crossed);
    }
    return crossed;
}
