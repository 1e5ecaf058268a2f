// On the fitted path, a signal or a margin that is a smooth function of the present states alone is "plain". It is
// followed at the ends of steps, and the dense output is made only for a step in which it does something notable.
#define HAS_TRENDS (PLAIN_SIGNALS || SWITCHES || EVENTS)

typedef struct {
    real value[SOME(SIGNALS)], slope[SOME(SIGNALS)], cubic[SOME(SIGNALS)];
    real switch_change[MARGINS], event_change[MARGINS]; // over the last step
} Trends;

// At the end of the step in hand.
typedef struct {
    real value[SOME(SIGNALS)], slope[SOME(SIGNALS)];
    mask rough[SOME(SIGNALS)];
    mask near_switch, near_event;
} Glance;

INLINE void trends_start(Trends *t) {
    EACH_UNROLLED (i, SIGNALS) t->value[i] = t->slope[i] = t->cubic[i] = R(NOT_A_NUMBER);
    EACH_UNROLLED (k, MARGINS) t->switch_change[k] = t->event_change[k] = R(UNBOUNDED);
}

// A margin that is large beside its last two changes did not touch zero between the steps.
INLINE mask margins_near(Model *model, int kind, Watch *w, real *change, const real *y) {
    if (!PLAIN_MARGINS) return ALL;
    real margins[MARGINS];
    margins_of(model, kind, W(0), y, margins);
    mask far = w->known;
    EACH_UNROLLED (k, MARGIN_COUNT(kind)) {
        real latest = magnitude(margins[k] - w->last[k]);
        far &= margins[k] > latest + change[k];
        change[k] = latest;
    }
    EACH_UNROLLED (k, MARGIN_COUNT(kind)) SET(w->last[k], far, margins[k]);
    return no(far);
}

// Returns true if some lane needs the dense output.
INLINE int trends_glance(Trends *t, Member *m, const real *y, const real *slopes, mask summed, Glance *g) {
    State *s = &m->state;
    g->near_switch = SWITCHES ? margins_near(&m->model, OF_SWITCHES, &s->switches, t->switch_change, y) : NONE;
    g->near_event =
        EVENTS ? margins_near(&m->model, OF_EVENTS, &s->events, t->event_change, y) & s->awaiting_events : NONE;
    mask alert = s->live & (g->near_switch | g->near_event);
    real terms[SOME(SIGNALS)];
    model_plain_signals(&m->model, y, slopes, g->value, g->slope, terms);
    EACH_UNROLLED (i, SIGNALS) {
        g->rough[i] = NONE;
        if (!IS_PLAIN_SIGNAL[i]) continue;
        // The cubic term changes from step to step by four times the quartic one, which Hermite's rule leaves out.
        real cubic = hermite_cubic(t->value[i], t->slope[i], g->value[i], g->slope[i]),
             size = fused(R(4), magnitude(g->slope[i]), magnitude(g->value[i]));
        g->rough[i] = no(terms_are_small(m->model.launch, 1, cubic, cubic - t->cubic[i], size, terms[i]));
        t->cubic[i] = cubic;
        alert |= summed & g->rough[i];
    }
    return HAS_TRENDS && any(alert);
}

INLINE void trends_follow(Trends *t, Member *m, const Glance *g, real h, mask summed) {
    EACH_UNROLLED (i, SIGNALS) {
        if (!IS_PLAIN_SIGNAL[i]) continue;
        sums_add_hermite(&m->record->sums[WATCHED + i], t->value[i], t->slope[i], g->value[i], g->slope[i], h,
                         summed & no(g->rough[i]));
        t->value[i] = g->value[i];
        t->slope[i] = g->slope[i];
    }
}
