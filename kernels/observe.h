// What is read off an accepted step besides the states' sums: observed values, time series and final values.
// Nothing here feeds back, so output settings change no bit of a member.

INLINE void signals_at(Model *model, const Step *step, real fraction, real *signals, real *terms) {
    real y[TRACKED];
    step_values(step, fraction, y);
    model_signals(model, step_time(step, fraction), y, signals, terms);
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

// The quartic term passes through zero now and then, so the cubic one is held to the same reach.
INLINE mask terms_are_small(const Launch *launch, double strictness, real cubic, real quartic, real size, real terms) {
    real noise = R(1000 * EPSILON) * terms;
    return (magnitude(quartic) <= fused(R(strictness * launch->quartic_limit), size, noise)) &
           (magnitude(cubic) <= fused(R(launch->cubic_limit), size, noise));
}

INLINE mask is_resolved(const Launch *launch, double strictness, const Quartic *p, real terms) {
    return terms_are_small(launch, strictness, p->c[3], p->c[4],
                           magnitude(p->c[0]) + magnitude(p->c[1]) + magnitude(p->c[2]), terms);
}

// The step follows the states, and an observed value may jump or vary faster than they do.
APART void signal_add_in_pieces(Model *model, Sums *sums, const Step *step, int signal, real from, real until,
                                mask lanes) {
    const Launch *launch = model->launch;
    real width = until - from, nudge = R(SINGLE ? 1e-6 : 1e-11); // the ends are limits from inside
    EACH (piece, 1 << 14) {
        lanes &= from < until;
        if (!any(lanes)) return;
        real to = piece == (1 << 14) - 1 ? until : minimum(from + width, until), v[5], signals[SOME(SIGNALS)],
             terms[SOME(SIGNALS)];
        EACH (j, 5) {
            signals_at(model, step, fused(clamp(R(0.25) * R(j), nudge, R(1) - nudge), to - from, from), signals, terms);
            v[j] = signals[signal];
        }
        Quartic p = quartic_through(v[0], v[1], v[2], v[3], v[4]);
        mask smooth = is_resolved(launch, 0.02, &p, terms[signal]);
        mask taken = lanes & (smooth | no(is_finite(p.c[4])) | (to - from < R(0.1 * launch->tolerance + 8 * EPSILON)));
        if (piece == (1 << 14) - 1) { // unknown, rather than wrong
            p.c[0] = choose(taken, p.c[0], R(NOT_A_NUMBER));
            taken = lanes;
        }
        SET(p.c[1], no(smooth), v[4] - v[0] + R(0) * p.c[4]); // across a jump, a line does not overshoot
        FOR_UNROLLED (int k = 2; k < POLYNOMIAL_TERMS; k++) SET(p.c[k], no(smooth), R(0));
        sums_add(sums, &p, (to - from) * narrow(step->size), taken);
        width = choose(taken, R(2), R(0.5)) * (to - from);
        SET(from, taken, to);
    }
}

// A GPU hands the call a copy, or the whole member would leave the registers. NVRTC 13.0 can also crash on that.
INLINE void signal_refine(Member *m, const Step *step, int signal, real from, real until, mask lanes) {
    Model copy;
    if (LANES == 1) copy = m->model;
    signal_add_in_pieces(LANES == 1 ? &copy : &m->model, &m->record->sums[WATCHED + signal], step, signal, from, until,
                         lanes);
    if (LANES == 1 && SITES) m->model.memory.history = copy.memory.history;
}

// `fitted` leaves out the plain signals, which that path sums more cheaply.
INLINE void signals_add(Member *m, const Step *step, real from, real until, int fitted, mask lanes) {
    if (SIGNALS == (fitted ? PLAIN_SIGNALS : 0) || !any(lanes)) return;
    State *s = &m->state;
    real v[4][SOME(SIGNALS)], terms[SOME(SIGNALS)], width = until - from;
    EACH_FIXED (j, 4) signals_at(&m->model, step, fused(R(0.25 * (j + 1)), width, from), v[j], terms);
    EACH_UNROLLED (i, SIGNALS) {
        if (fitted && IS_PLAIN_SIGNAL[i]) continue;
        Quartic p = quartic_through(s->last_signal[i], v[0][i], v[1][i], v[2][i], v[3][i]);
        mask smooth = is_resolved(m->model.launch, 1, &p, terms[i]);
        sums_add(&m->record->sums[WATCHED + i], &p, width * narrow(step->size), lanes & smooth);
        if (SELDOM(any(lanes & no(smooth)))) signal_refine(m, step, i, from, until, lanes & no(smooth));
        SET(s->last_signal[i], lanes, v[3][i]);
    }
}

INLINE void shown_at(Model *model, const Step *step, real fraction, wide time, real *shown) {
    real y[TRACKED], terms[SOME(SIGNALS)];
    step_values(step, fraction, y);
    EACH_UNROLLED (i, SHOWN_STATES) shown[i] = y[i];
    model_signals(model, time, y, shown + SHOWN_STATES, terms);
}

#if DENSITIES
APART void densities_write(Member *m, const Step *step, real fraction, const Slopes *births, mask lanes) {
    const Launch *launch = m->model.launch;
    Classes *c = &m->model.memory.classes;
    real offset = narrow(step_time(step, fraction) - c->born);
    classes_hold_at(c, fraction, narrow(step->size));
    EACH (d, DENSITIES)
        EACH (j, launch->ages) {
            Quartic born = dense_from_stages(&births[d]);
            real density = classes_density(c, d, R(j * launch->age_interval), offset, quartic_value(&born, fraction));
            EACH_LANE (lane)
                if (LANE(lanes, lane) && !TASK(m, lane)->padding)
                    launch->densities[(((long long)TASK(m, lane)->member * launch->times +
                                        LANE(m->record->outputs_done, lane)) *
                                           DENSITIES +
                                       d) *
                                          launch->ages +
                                      j] = LANE(density, lane);
        }
}
#endif

// Writes the output times up to `reached`. `births` is read only with age classes.
RARE void series_write(Member *m, const Step *step, wide reached, const Slopes *births, mask lanes) {
    const Launch *launch = m->model.launch;
    Record *r = m->record;
    while (any(lanes &= wide_at_most(r->next_output, reached))) {
        wide time = wide_minimum(r->next_output, reached);
        real shown[SHOWN], fraction = narrow((time - step->start) / step->size);
        shown_at(&m->model, step, fraction, time, shown);
#if DENSITIES
        if (launch->ages) densities_write(m, step, fraction, births, lanes);
#endif
        EACH_LANE (lane) {
            if (!LANE(lanes, lane)) continue;
            int done = (int)LANE(r->outputs_done, lane)++, left = launch->times - done - 1;
            LANE(r->next_output, lane) = left > 1 ? launch->start + (done + 1) * launch->interval
                                         : left   ? launch->end
                                                  : UNBOUNDED;
            if (TASK(m, lane)->padding) continue;
            EACH_UNROLLED (i, SHOWN)
                *series_cell(launch, TASK(m, lane)->member, done * SHOWN + i) = LANE(shown[i], lane);
            if (left) PREFETCH(series_cell(launch, TASK(m, lane)->member, (done + 2) * SHOWN - 1));
        }
    }
}

RARE void finals_keep(Member *m, const Step *step, real fraction, wide time, mask lanes) {
    real shown[SHOWN];
    shown_at(&m->model, step, fraction, time, shown);
    EACH_SELDOM (i, SHOWN) SET(m->record->totals[TOTAL_OF_SHOWN(i)].final, lanes, shown[i]);
}

// The part of an accepted step that belongs to the run, and to the summaries' window.
typedef struct {
    real from, until;
    wide reached;
    mask summed, ending, stopped;
} Portion;

// `reached` is where the step ends, or the run if that is sooner; `until` is that as a fraction.
// Events are looked for in the lanes that are `near` one.
INLINE Portion portion_of(Member *m, const Step *step, real until, wide reached, mask near, mask lanes) {
    const Launch *launch = m->model.launch;
    Portion p;
    p.until = until;
    p.ending = lanes & wide_at_most(W(launch->end), reached);
    p.stopped = events_watch(m, step, &p.until, p.ending, lanes & (near | p.ending));
    p.ending |= p.stopped;
    p.reached = EVENTS ? wide_choose(p.stopped, step_time(step, p.until), reached) : reached;
    p.from = clamp(narrow((W(launch->window) - step->start) / step->size), R(0), p.until);
    p.summed = lanes & wide_less(W(launch->window), p.reached);
    return p;
}

// A loop over a copy in memory, so that this rare work takes few registers and little code.
RARE void states_add_portion(Member *m, const Step *step, const Portion *p, mask lanes) {
    EACH_SELDOM (i, WATCHED) m->record->partial[i] = step->of[i];
    EACH (i, WATCHED) {
        Quartic part = quartic_part(m->record->partial[i], p->from, p->until - p->from);
        sums_add(&m->record->sums[i], &part, (p->until - p->from) * narrow(step->size), lanes);
    }
}

INLINE void member_finish(Member *m, const Portion *p) {
    member_flush(m, p->reached, p->ending & p->summed);
    member_end(m, p->stopped, VERDICT_STOPPED, p->reached);
    member_end(m, p->ending, VERDICT_OK, p->reached);
}
