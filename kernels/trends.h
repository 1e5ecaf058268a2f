// On the fitted path, a signal or a margin that is a smooth function of the present states alone is "plain". It is
// followed at the ends of steps, and the dense output is made only for a step in which it does something notable.
#define HAS_TRENDS (PLAIN_SIGNALS || SWITCHES || EVENTS)

typedef struct {
    real value[SOME(SIGNALS)], slope[SOME(SIGNALS)], cubic[SOME(SIGNALS)];
    real switch_change[MARGINS], event_change[MARGINS]; // over the last step
} Trends;

typedef struct {
    real value[MARGINS], change[MARGINS];
    mask near;
} Margins;

// At the end of the step in hand.
typedef struct {
    real value[SOME(SIGNALS)], slope[SOME(SIGNALS)], cubic[SOME(SIGNALS)];
    mask rough[SOME(SIGNALS)];
    Margins switches, events;
    mask near_switch, near_event;
} Glance;

INLINE void trends_start(Trends *t) {
    EACH_UNROLLED (i, SIGNALS) t->value[i] = t->slope[i] = t->cubic[i] = R(NOT_A_NUMBER);
    EACH_UNROLLED (k, MARGINS) t->switch_change[k] = t->event_change[k] = R(UNBOUNDED);
}

// A margin that is large beside its last two changes did not touch zero between the steps.
INLINE mask margins_near(Model *model, int kind, const Watch *w, const real *change, const real *y, Margins *now) {
    if (!PLAIN_MARGINS) return ALL;
    margins_of(model, kind, W(0), y, now->value);
    mask far = w->known;
    EACH_UNROLLED (k, MARGIN_COUNT(kind)) {
        now->change[k] = magnitude(now->value[k] - w->last[k]);
        far &= now->value[k] > now->change[k] + change[k];
    }
    return now->near = no(far);
}

INLINE void margins_pass(int kind, Watch *w, real *change, const Margins *now) {
    EACH_UNROLLED (k, PLAIN_MARGINS ? MARGIN_COUNT(kind) : 0) {
        change[k] = now->change[k];
        SET(w->last[k], no(now->near), now->value[k]);
    }
}

INLINE void glance_at_signals(Member *m, const real *y, const real *slopes, Glance *g) {
    real terms[SOME(SIGNALS)];
    model_plain_signals(&m->model, y, slopes, g->value, g->slope, terms);
}

// Completes a glance that has the signals. Returns true if some lane needs the dense output.
INLINE int trends_glance(const Trends *t, Member *m, const real *y, mask summed, Glance *g) {
    const State *s = &m->state;
    g->near_switch =
        SWITCHES ? margins_near(&m->model, OF_SWITCHES, &s->switches, t->switch_change, y, &g->switches) : NONE;
    g->near_event =
        EVENTS ? margins_near(&m->model, OF_EVENTS, &s->events, t->event_change, y, &g->events) & s->awaiting_events
               : NONE;
    mask alert = s->live & (g->near_switch | g->near_event);
    real terms[SOME(SIGNALS)] = {R(0)};
    EACH_FIXED (pass, 2) { // the terms, whose rounding may be all that is rough, are seldom needed
        mask rough = NONE;
        EACH_UNROLLED (i, SIGNALS) {
            g->rough[i] = NONE;
            if (!IS_PLAIN_SIGNAL[i]) continue;
            // The cubic term changes from step to step by four times the quartic one, which Hermite's rule leaves out.
            real cubic = g->cubic[i] = hermite_cubic(t->value[i], t->slope[i], g->value[i], g->slope[i]),
                 size = fused(R(4), magnitude(g->slope[i]), magnitude(g->value[i]));
            g->rough[i] = no(terms_are_small(m->model.launch, 1, cubic, cubic - t->cubic[i], size, terms[i]));
            rough |= summed & g->rough[i];
        }
        if (!HAS_TRENDS || !SELDOM(any(alert | rough))) return 0;
        Glance spare;
        if (!pass) model_plain_signals(&m->model, y, y, spare.value, spare.slope, terms);
    }
    return 1;
}

INLINE void trends_pass_margins(Trends *t, Member *m, const Glance *g) {
    if (SWITCHES) margins_pass(OF_SWITCHES, &m->state.switches, t->switch_change, &g->switches);
    if (EVENTS) margins_pass(OF_EVENTS, &m->state.events, t->event_change, &g->events);
}

INLINE void trends_sum_signals(const Trends *t, Member *m, const Glance *g, real h, mask summed) {
    EACH_UNROLLED (i, SIGNALS) {
        if (!IS_PLAIN_SIGNAL[i]) continue;
        Sums *sums = &m->record->sums[WATCHED + i];
        mask smooth = summed & no(g->rough[i]);
        sums_add_hermite(sums, t->value[i], t->slope[i], g->value[i], g->slope[i], h, smooth);
        sums_reach(sums, hermite_turn(t->value[i], t->slope[i], g->value[i], g->slope[i]), smooth);
        sums_reach(sums, g->value[i], smooth);
    }
}

INLINE void trends_pass_signals(Trends *t, const Glance *g) {
    EACH_UNROLLED (i, SIGNALS) {
        if (!IS_PLAIN_SIGNAL[i]) continue;
        t->value[i] = g->value[i];
        t->slope[i] = g->slope[i];
        t->cubic[i] = g->cubic[i];
    }
}
