// Helpers written once over the prelude's types.
//
// A member's bits must not depend on its neighbours. So a branch on any(m) may change only the lanes of m.

#define SOME(count) ((count) > 0 ? (count) : 1) // C has no empty arrays
#define AT(array, index) (array)[(index)*LANE_STRIDE]
#define FOR_ROLLED(...) ROLLED for (__VA_ARGS__)
#define FOR_UNROLLED(...) UNROLLED for (__VA_ARGS__)
#define EACH(index, count) FOR_ROLLED (int index = 0; (index) < (count); (index)++)
#define EACH_FIXED(index, count) FOR_UNROLLED (int index = 0; (index) < (count); (index)++)
// PACK vectors advance a stage at a time, so that each fills the others' waits.
#define EACH_VECTOR(v) FOR_ROLLED (int v = 0; v < (PACK > 1 ? count : 1); v++)
#if SMALL_MODEL // a large model's loops and functions stay as they are, or it would take minutes to compile
#define EACH_UNROLLED EACH_FIXED
#define GENERATED INLINE
#else
#define EACH_UNROLLED EACH
#define GENERATED APART
#endif
// For work that is seldom done. A GPU needs fixed indices, to keep arrays in registers; a CPU compiles a loop sooner.
#if LANES == 1
#define EACH_SELDOM EACH_UNROLLED
#else
#define EACH_SELDOM EACH
#endif
#define SET(target, m, value) ((target) = choose(m, value, target))
#define WIDE_SET(target, m, value) ((target) = wide_choose(m, value, target))
#define WHOLE_SET(target, m, value) ((target) = whole_choose(m, value, target))

#if SINGLE
#define EPSILON 1.2e-7
#define TINIEST 1e-33
#define HUGEST 1e37
#else
#define EPSILON 2.3e-16
#define TINIEST 1e-290
#define HUGEST 1e305
#endif

// Tracked values: the states, the age integrals, and with TANGENT a perturbation of each of those.
#define WATCHED (STATES + INTEGRALS)
#define TRACKED (WATCHED * (1 + TANGENT))
#define IS_INTEGRAL(i) ((i) % WATCHED >= STATES)
#define ALL_DENSITIES (DENSITIES * (1 + TANGENT))
#define SHOWN (SHOWN_STATES + SIGNALS)

INLINE int lesser(int a, int b) { return a < b ? a : b; }
INLINE mask mask_choose(mask m, mask a, mask b) { return (m & a) | (no(m) & b); }
INLINE real clamp(real x, real low, real high) { return minimum(maximum(x, low), high); }
INLINE mask is_finite(real x) { return magnitude(x) < R(HUGEST); }
INLINE wide wide_minimum(wide a, wide b) { return wide_choose(wide_less(a, b), a, b); }
INLINE wide wide_maximum(wide a, wide b) { return wide_choose(wide_less(b, a), a, b); }
INLINE wide wide_magnitude(wide x) { return wide_maximum(x, -x); }

// x^(-13/64) to 7%, from the exponent's bits: all that choosing a step needs.
INLINE real rough_inverse_fifth_root(real x) {
#define THIRTEEN_64THS(bits) (bits_down(bits, 3) + bits_down(bits, 4) + bits_down(bits, 6))
    return from_bits(bits_of(R(1)) + THIRTEEN_64THS(bits_of(R(1))) - THIRTEEN_64THS(bits_of(x)));
}

typedef struct {
    real c[POLYNOMIAL_TERMS];
} Quartic;

INLINE real quartic_value(const Quartic *p, real x) {
    return fused(fused(fused(fused(p->c[4], x, p->c[3]), x, p->c[2]), x, p->c[1]), x, p->c[0]);
}
INLINE real quartic_slope(const Quartic *p, real x) {
    return fused(fused(fused(R(4) * p->c[4], x, R(3) * p->c[3]), x, p->c[2] + p->c[2]), x, p->c[1]);
}

// The same curve with [from, from + width] stretched to [0, 1]. The whole range changes no bit.
INLINE Quartic quartic_part(Quartic p, real from, real width) {
    EACH_FIXED (pass, 4)
        FOR_UNROLLED (int k = 3; k >= pass; k--) p.c[k] = fused(p.c[k + 1], from, p.c[k]);
    real power = width;
    FOR_UNROLLED (int k = 1; k < POLYNOMIAL_TERMS; k++) {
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

// A step's dense output, in the fraction of the step.
typedef struct {
    wide start, size;
    Quartic of[TRACKED];
} Step;

INLINE wide step_time(const Step *step, real fraction) { return step->start + widen(fraction) * step->size; }
INLINE void step_values(const Step *step, real fraction, real *y) {
    EACH_UNROLLED (i, TRACKED) y[i] = quartic_value(&step->of[i], fraction);
}

// Times closer than this are one time, to rounding.
INLINE wide time_slack(const Launch *launch, wide t) {
    return W(4e-15) * (wide_magnitude(t) + W(double_abs(launch->start) + 1e-6 * (launch->end - launch->start)));
}
