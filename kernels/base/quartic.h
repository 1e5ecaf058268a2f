// Polynomials of degree four on [0, 1]. Every dense output is one.
#pragma once
#include "base/lanes.h"

enum { QUARTIC_TERMS = 5 };

typedef struct {
    real c[QUARTIC_TERMS];
} Quartic;

INLINE real quartic_value(const Quartic *p, real x) {
    return fused(fused(fused(fused(p->c[4], x, p->c[3]), x, p->c[2]), x, p->c[1]), x, p->c[0]);
}
INLINE real quartic_slope(const Quartic *p, real x) {
    return fused(fused(fused(R(4) * p->c[4], x, R(3) * p->c[3]), x, p->c[2] + p->c[2]), x, p->c[1]);
}

// Newton's step from x toward the nearest turning point, kept within [0, 1].
INLINE real quartic_toward_turn(const Quartic *p, real x) {
    real bend = fused(fused(R(12) * p->c[4], x, R(6) * p->c[3]), x, p->c[2] + p->c[2]);
    return clamp(x - quartic_slope(p, x) / bend, R(0), R(1));
}

// The turning point of a curve whose slope is near a line: one such step from where that line passes zero.
INLINE real quartic_turn(const Quartic *p, real last_slope) {
    return quartic_toward_turn(p, clamp(p->c[1] / (p->c[1] - last_slope), R(0), R(1)));
}

// The same curve with [from, from + width] stretched to [0, 1]. The whole range changes no bit.
INLINE Quartic quartic_part(Quartic p, real from, real width) {
    EACH_FIXED (pass, 4)
        FOR_UNROLLED (int k = 3; k >= pass; k--) p.c[k] = fused(p.c[k + 1], from, p.c[k]);
    real power = width;
    FOR_UNROLLED (int k = 1; k < QUARTIC_TERMS; k++) {
        p.c[k] *= power;
        power *= width;
    }
    return p;
}

// The cubic with these values and slopes at 0 and 1, plus bump * x^2 (1 - x)^2.
INLINE Quartic quartic_hermite(real y0, real slope0, real y1, real slope1, real bump) {
    real rise = y1 - y0, cubic = slope0 + slope1 - rise - rise;
    Quartic p = {{y0, slope0, rise - slope0 - cubic + bump, fused(R(-2), bump, cubic), bump}};
    return p;
}

// The quartic through five evenly spaced values, by their forward differences.
INLINE Quartic quartic_through(real a, real b, real c, real d, real e) {
    real first = b - a, second = (c - b) - first, inner = (d - c) - (c - b), third = inner - second,
         fourth = ((e - d) - (d - c)) - inner - third;
    Quartic p = {{a, fused(R(4), first, fused(R(-2), second, fused(R(4.0 / 3), third, -fourth))),
                  fused(R(8), second - third, R(22.0 / 3) * fourth), fused(R(32.0 / 3), third, R(-16) * fourth),
                  R(32.0 / 3) * fourth}};
    return p;
}

// Bounds on a value over a span of time. `speed` bounds the size of its slope, with the span as the unit of time.
typedef struct {
    real low, high, speed;
} Enclosure;

// The sides of the curve's Bézier polygon. The curve lies within the polygon's range, and is monotone if that is.
INLINE void quartic_polygon(const Quartic *p, real *sides) {
    const real *c = p->c;
    sides[0] = R(0.25) * c[1];
    sides[1] = fused(R(1.0 / 6), c[2], sides[0]);
    sides[2] = fused(R(0.25), c[3], fused(R(1.0 / 3), c[2], sides[0]));
    sides[3] = fused(R(0.75), c[3], fused(R(0.5), c[2], sides[0])) + c[4];
}

INLINE Enclosure quartic_enclosure(const Quartic *p) {
    real sides[4], corner = p->c[0];
    Enclosure e = {corner, corner, R(0)};
    quartic_polygon(p, sides);
    EACH_FIXED (k, 4) {
        corner += sides[k];
        e.low = minimum(corner, e.low);
        e.high = maximum(corner, e.high);
        e.speed = maximum(R(4) * magnitude(sides[k]), e.speed);
    }
    return e;
}
