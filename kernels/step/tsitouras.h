// Tsitouras (2011), "Runge–Kutta pairs of order 5(4) satisfying only the first column simplifying assumption".
// The last stage is the new state, and its rate is the next step's first.
#pragma once
#include "base/quartic.h"

enum { STAGES = 7, LAST_STAGE = 6 };

// One weight of the last row takes up the others' rounding, so that single precision does not drift.
#define B1 0.09646076681806523
#define B3 0.4798896504144996
#define B4 1.379008574103742
#define B5 (-3.290069515436081)
#define B6 2.324710524099774
#define B2 (1 - ROUNDED(B1) - ROUNDED(B3) - ROUNDED(B4) - ROUNDED(B5) - ROUNDED(B6))

TABLE double STAGE_TIME[STAGES] = {0, 0.161, 0.327, 0.9, 0.9800255409045097, 1, 1};
TABLE double STAGE_WEIGHT[STAGES][STAGES] = {
    {0},
    {0.161},
    {-0.008480655492356989, 0.335480655492357},
    {2.8971530571054935, -6.359448489975075, 4.3622954328695815},
    {5.325864828439257, -11.748883564062828, 7.4955393428898365, -0.09249506636175525},
    {5.86145544294642, -12.92096931784711, 8.159367898576159, -0.071584973281401, -0.028269050394068383},
    {B1, B2, B3, B4, B5, B6}};
TABLE double ERROR_WEIGHT[STAGES] = {-0.00178001105222577714, -0.0008164344596567469, 0.007880878010261995,
                                     -0.1447110071732629,     0.5823571654525552,     -0.45808210592918697,
                                     0.015151515151515152};
// The dense output's term beyond the Hermite cubic.
TABLE double BUMP_WEIGHT[STAGES] = {
    -1.0530884977290216, 0.1017, 2.490627285651253, -16.548102889244902, 47.37952196281928, -34.87065786149661, 2.5};

// One value's rates at the stages, times the step.
typedef struct {
    real k[STAGES];
} Slopes;

// The newest slope comes last, so that the rest of the sum need not wait for it.
INLINE real weighted_onto(real sum, const double *weights, const Slopes *s, int first, int count) {
    FOR_UNROLLED (int j = first; j < count; j++) sum = fused(R(weights[j]), s->k[j], sum);
    return sum;
}

INLINE real weighted(const double *weights, const Slopes *s, int count) {
    return weighted_onto(R(weights[0]) * s->k[0], weights, s, 1, count);
}

// `lost` carries what rounding took from earlier steps, without which small increments vanish in single precision.
INLINE real stage_value(int stage, real y, const Slopes *s, real lost, real *now_lost) {
    if (!SINGLE || stage < LAST_STAGE) return weighted_onto(y, STAGE_WEIGHT[stage], s, 0, stage);
    real increment = weighted_onto(lost, STAGE_WEIGHT[stage], s, 0, stage), next = y + increment;
    *now_lost = increment - (next - y);
    return next;
}

INLINE real step_error(const Slopes *s) { return magnitude(weighted(ERROR_WEIGHT, s, STAGES)); }

INLINE Quartic dense_output(real y, real next, const Slopes *s) {
    return quartic_hermite(y, s->k[0], next, s->k[LAST_STAGE], weighted(BUMP_WEIGHT, s, STAGES));
}

// For a value known only at the stages: the derivative of its integral's dense output.
INLINE Quartic dense_from_stages(const Slopes *values) {
    Quartic area = dense_output(R(0), weighted(STAGE_WEIGHT[LAST_STAGE], values, LAST_STAGE), values);
    Quartic p = {{area.c[1], R(2) * area.c[2], R(3) * area.c[3], R(4) * area.c[4], R(0)}};
    return p;
}
