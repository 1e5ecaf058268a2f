// Mean, spread and extremes over time. `Sums` runs in registers and is flushed into `Totals` every few steps,
// so that single precision never adds a small number to a large one.
typedef struct {
    real shift; // the first value; sums are taken about it, against cancellation
    real sum, squares, low, high;
} Sums;

typedef struct {
    wide sum, squares;
    real shift, low, high, final;
    real middle_low, middle_high, late_low, late_high; // the third and the last quarter, for the regime
    real peak;                                         // the largest magnitude since the start
} Totals;

INLINE void sums_clear(Sums *s, mask lanes) {
    SET(s->sum, lanes, R(0));
    SET(s->squares, lanes, R(0));
    SET(s->low, lanes, R(UNBOUNDED));
    SET(s->high, lanes, R(-UNBOUNDED));
}

INLINE void sums_start(Sums *s, Totals *t, real value) {
    t->sum = t->squares = W(0);
    s->sum = s->squares = R(0);
    s->shift = t->shift = t->final = R(NOT_A_NUMBER);
    s->low = t->low = t->middle_low = t->late_low = R(UNBOUNDED);
    s->high = t->high = t->middle_high = t->late_high = R(-UNBOUNDED);
    t->peak = magnitude(value);
}

INLINE void sums_reach(Sums *s, real value, mask lanes) {
    SET(s->low, lanes, minimum(value, s->low));
    SET(s->high, lanes, maximum(value, s->high));
}

INLINE real nearest_turn(const Quartic *p, real x, int iterations) {
    EACH_FIXED (iteration, iterations) {
        real bend = fused(fused(R(12) * p->c[4], x, R(6) * p->c[3]), x, p->c[2] + p->c[2]);
        x = clamp(x - quartic_slope(p, x) / bend, R(0), R(1));
    }
    return quartic_value(p, x);
}

// For a quartic that may turn more than once.
RARE void sums_reach_turns(Sums *s, const Quartic *p, mask lanes) {
    EACH (i, 5) sums_reach(s, nearest_turn(p, R(0.25) * R(i), 3), lanes);
}

// Adds the whole of p, exactly, as lasting `duration`.
INLINE void sums_add(Sums *s, const Quartic *p, real duration, mask lanes) {
    const real *c = p->c;
    SET(s->shift, lanes & no(s->shift == s->shift), c[0]);
    // Legendre coefficients, whose squares add up to the mean square.
    real l0 = fused(R(1.0 / 2), c[1],
                    fused(R(1.0 / 3), c[2], fused(R(1.0 / 4), c[3], fused(R(1.0 / 5), c[4], c[0] - s->shift))));
    real l1 = fused(R(1.0 / 2), c[1] + c[2], fused(R(9.0 / 20), c[3], R(2.0 / 5) * c[4]));
    real l2 = fused(R(1.0 / 6), c[2], fused(R(1.0 / 4), c[3], R(2.0 / 7) * c[4])), l3 = fused(R(2), c[4], c[3]);
    real square = fused(l0, l0,
                        fused(R(1.0 / 3) * l1, l1,
                              fused(R(1.0 / 5) * l2, l2, fused(R(1.0 / 2800) * l3, l3, R(1.0 / 44100) * c[4] * c[4]))));
    SET(s->sum, lanes, fused(l0, duration, s->sum));
    SET(s->squares, lanes, fused(square, duration, s->squares));
    real slope = quartic_slope(p, R(1)), wiggle = fused(R(3), magnitude(c[3]), R(6) * magnitude(c[4])),
         last = (c[0] + c[1]) + (c[2] + c[3] + c[4]);
    SET(s->low, lanes, minimum(minimum(c[0], last), s->low));
    SET(s->high, lanes, maximum(maximum(c[0], last), s->high));
    mask turning = lanes & no((minimum(c[1], slope) > wiggle) | (maximum(c[1], slope) < -wiggle));
    if (!any(turning)) return;
    sums_reach(s, nearest_turn(p, clamp(c[1] / (c[1] - slope), R(0), R(1)), 1), turning);
    // If the slope is near a straight line it has one zero at most, and the line's zero is within second order.
    mask straight = R(8) * wiggle <= magnitude(c[2]),
         winding = turning & no(straight) & (wiggle > R(100 * EPSILON) * magnitude(c[0]));
    if (SELDOM(any(winding))) sums_reach_turns(s, p, winding);
}

// On a constant step, Hermite's rule telescopes to the sum of the values plus these terms at the two ends.
// `side` is 1 at the first end and -1 at the second.
INLINE void sums_add_end(Sums *s, real y, real slope, real side, mask lanes) {
    real d = y - s->shift;
    SET(s->sum, lanes, fused(side, fused(R(1.0 / 12), slope, R(0.5) * d), s->sum));
    SET(s->squares, lanes, fused(side * d, fused(R(1.0 / 6), slope, R(0.5) * d), s->squares));
    sums_reach(s, y, lanes);
}

// The cubic term of Hermite's interpolant.
INLINE real hermite_cubic(real y, real slope, real next, real next_slope) {
    return fused(R(-2), next - y, slope + next_slope);
}

// Hermite's interpolant where its slope, taken as a line, passes zero; or else at the end. It needs no branch.
INLINE real hermite_turn(real y, real slope, real next, real next_slope) {
    real cubic = hermite_cubic(y, slope, next, next_slope), x = slope / (slope - next_slope);
    return choose((slope < R(0)) ^ (next_slope < R(0)),
                  fused(fused(fused(cubic, x, next - y - slope - cubic), x, slope), x, y), next);
}

// One whole step between those ends.
INLINE void sums_add_step(Sums *s, real y, real slope, real next, real next_slope) {
    real d = next - s->shift, turn = hermite_turn(y, slope, next, next_slope);
    s->sum += d;
    s->squares = fused(d, d, s->squares);
    s->low = minimum(minimum(turn, next), s->low);
    s->high = maximum(maximum(turn, next), s->high);
}

// The same rule for a step on its own, without the range.
INLINE void sums_add_hermite(Sums *s, real y, real slope, real next, real next_slope, real duration, mask lanes) {
    real first = y - s->shift, last = next - s->shift, half = R(0.5) * duration;
    real squares = fused(first, fused(R(1.0 / 3), slope, first), last * fused(R(-1.0 / 3), next_slope, last));
    SET(s->sum, lanes, fused(fused(R(1.0 / 6), slope - next_slope, first + last), half, s->sum));
    SET(s->squares, lanes, fused(squares, half, s->squares));
}

INLINE void widen_range(real *low, real *high, const Sums *s, mask lanes) {
    SET(*low, lanes, minimum(s->low, *low));
    SET(*high, lanes, maximum(s->high, *high));
}

// `quarter` counts the window's quarters up to now; the sums are in units of `unit` of time.
INLINE void sums_flush(Sums *s, Totals *t, wide unit, real quarter, mask lanes) {
    WIDE_SET(t->sum, lanes, t->sum + widen(s->sum) * unit);
    WIDE_SET(t->squares, lanes, t->squares + widen(s->squares) * unit);
    SET(t->shift, lanes, s->shift);
    widen_range(&t->low, &t->high, s, lanes);
    widen_range(&t->middle_low, &t->middle_high, s, lanes & (quarter > R(2)) & (quarter <= R(3)));
    widen_range(&t->late_low, &t->late_high, s, lanes & (quarter > R(3)));
    sums_clear(s, lanes);
}
