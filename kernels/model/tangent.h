// The tangent: a perturbation of the solution, carried beside it for the Lyapunov exponent. Its equation is linear,
// so it is kept in range by scaling it and its past by powers of two, which is exact.
#pragma once
#include "model/functions.h"

#define TANGENT_RANGE 65536.0
#define LOG_TANGENT_RANGE 11.090354888959125
#define TANGENT_FLOOR 1e-3 // of its recent size: a brief dip of the tangent needs no more steps

INLINE real tangent_size(ConstRow y) {
    real size = R(TINIEST);
    EACH_UNROLLED (i, WATCHED * TANGENT) size += magnitude(y[WATCHED + i]);
    return size;
}

// The perturbation of a delay equation is a function over the last lag, and may be far smaller now than it was
// within that lag. So its size is the largest over the last one or two lags.
INLINE real tangent_recent_size(const Model *m) { return maximum(m->tangent.peak[0], m->tangent.peak[1]); }

INLINE wide tangent_log_size(const Model *m, ConstRow y) {
    return widen(real_log(maximum(tangent_size(y), tangent_recent_size(m)))) + m->tangent.log_scale;
}

INLINE void tangent_start(const Launch *launch, Model *m, ConstRow y) {
    m->tangent.log_scale = W(0);
    m->tangent.peak_since = W(launch->start);
    m->tangent.peak[0] = m->tangent.peak[1] = tangent_size(y);
}

// Notes the size after a step. Returns the factor that brings the tangent back in range, having scaled its past.
APART real tangent_rescale(Model *m, wide time, wide lag, ConstRow y, mask lanes) {
    real size = tangent_size(y);
    mask older = lanes & wide_at_most(m->tangent.peak_since + lag, time);
    SET(m->tangent.peak[1], older, choose(wide_less(W(0), lag), m->tangent.peak[0], size));
    SET(m->tangent.peak[0], lanes, choose(older, size, maximum(size, m->tangent.peak[0])));
    WIDE_SET(m->tangent.peak_since, older, time);
    mask large = lanes & (tangent_recent_size(m) > R(TANGENT_RANGE)),
         small = lanes & (tangent_recent_size(m) < R(1 / TANGENT_RANGE));
    real factor = choose(large, R(1 / TANGENT_RANGE), choose(small, R(TANGENT_RANGE), R(1)));
    if (!any(large | small)) return factor;
    m->tangent.log_scale += wide_choose(large, W(LOG_TANGENT_RANGE), wide_choose(small, W(-LOG_TANGENT_RANGE), W(0)));
    EACH_FIXED (k, 2) m->tangent.peak[k] *= factor;
    history_scale(&m->history, WATCHED, factor);
#if DENSITIES
    EACH (node, m->classes.nodes)
        EACH (d, DENSITIES * TANGENT) NODE(m->classes.mass, node, DENSITIES + d) *= factor;
#endif
    return factor;
}
