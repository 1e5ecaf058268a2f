// Finds, on a step's dense output, where a switch first leaves the side that it is held on.
enum { OF_SWITCHES, OF_EVENTS };
#define MARGIN_COUNT(kind) ((kind) == OF_SWITCHES ? SWITCH_MARGINS : EVENT_MARGINS)

INLINE void margins_at(Model *model, const Step *step, int kind, real fraction, real *margins) {
    real y[TRACKED];
    step_values(step, fraction, y);
    if (kind == OF_SWITCHES)
        model_switch_margins(model, step_time(step, fraction), y, margins);
    else
        model_event_margins(model, step_time(step, fraction), y, margins);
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
    for (lanes &= from < until; any(lanes); lanes &= no(crossed) & (from < until)) {
        real to = minimum(from + maximum(w->reach / h, R(1.0 / 512)), until), halfway = R(0.5) * (from + to);
        margins_at(model, step, kind, halfway, middle);
        margins_at(model, step, kind, to, end);
        mask rough = NONE, early = NONE, late = NONE;
        EACH_UNROLLED (k, MARGIN_COUNT(kind)) {
            real room =
                maximum(minimum(minimum(w->last[k], end[k]), middle[k]), R(0.25) * magnitude(end[k] - w->last[k]));
            rough |= magnitude(fused(R(-2), middle[k], w->last[k] + end[k])) > room;
            early |= middle[k] < R(0);
            late |= end[k] < R(0);
        }
        rough &= to - from > R(1.0 / 256);
        SET(w->reach, lanes, choose(rough, R(0.5) * (to - from) * h, maximum(R(2) * (to - from) * h, w->reach)));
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
