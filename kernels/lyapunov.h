// The largest Lyapunov exponent: the least-squares slope, over the window, of the tangent's log size.
typedef struct {
    wide taken_out; // the log of what rescaling has removed
    wide span, time, time_squared, size, size_by_time;
} Growth;

INLINE void growth_start(Growth *g) {
    g->taken_out = g->span = g->time = g->time_squared = g->size = g->size_by_time = W(0);
}

INLINE real tangent_size(const real *y) {
    real size = R(TINIEST);
    EACH_UNROLLED (i, WATCHED * TANGENT) size += magnitude(y[WATCHED + i]);
    return size;
}

// `time` counts from the window's start.
INLINE void growth_add(Growth *g, real size, wide time, wide duration, mask lanes) {
    wide weight = wide_choose(lanes, duration, W(0)),
         log_size = wide_choose(lanes, widen(real_log(size)) + g->taken_out, W(0));
    WIDE_SET(time, no(lanes), W(0));
    g->span += weight;
    g->time += weight * time;
    g->time_squared += weight * time * time;
    g->size += weight * log_size;
    g->size_by_time += weight * log_size * time;
}

INLINE wide growth_exponent(const Growth *g) {
    return (g->span * g->size_by_time - g->time * g->size) / (g->span * g->time_squared - g->time * g->time);
}

// The tangent equation is linear, so scaling it and its past by a power of two is exact.
APART void tangent_rescale(Member *m, Growth *g, real *rates, real size, mask lanes) {
    const double large = 65536, log_large = 11.090354888959125;
    real factor = choose(lanes, choose(size > R(1), R(1 / large), R(large)), R(1));
    g->taken_out += wide_choose(lanes, wide_choose(size > R(1), W(log_large), W(-log_large)), W(0));
    EACH (i, WATCHED * TANGENT) {
        m->state.y[WATCHED + i] *= factor;
        m->state.lost[WATCHED + i] *= factor;
        rates[WATCHED + i] *= factor;
    }
    History *history = &m->model.memory.history;
    EACH (r, REMEMBERED)
        if (REMEMBERED_STATE[r] >= WATCHED)
            EACH (slot, history->slots)
                EACH_LANE (lane)
                    EACH (k, POLYNOMIAL_TERMS)
                        history->records[(long long)slot * GROUP_LANES + lane].terms[r * POLYNOMIAL_TERMS + k] *=
                            LANE(factor, lane);
#if DENSITIES
    Classes *c = &m->model.memory.classes;
    EACH (node, c->nodes)
        EACH (d, DENSITIES * TANGENT) NODE(c->mass, node, DENSITIES + d) *= factor;
#endif
}
