// The general path's trial step: each lane has its own time and step, and lags are read from the dense history.

typedef struct {
    real rate[TRACKED]; // at the current time
    wide time, landing; // landing: the next kink, class edge or end
    real proposal;
    whole steps, repeats;
    mask stale; // the rate and the modes must be worked out again
} Pace;

typedef struct {
    Record record;
    Kinks kinks;
    Growth growth;
    wide next_kink, paced_at;
    real shortest_lag, guard[SOME(GUARDS)];
    real trouble;           // grows while switches chatter, or give NaN beyond their side
    real previous[TRACKED]; // the last trial's result, while a lag shorter than the step is iterated
    real largest_guard[SOME(GUARDS)];
    real age_error[SOME(INTEGRALS)], age_size[SOME(INTEGRALS)]; // both as shares of the population
    Memory memory;                                              // from here on: saved between launches
    State state;
    Pace pace;
} GeneralRecord;

typedef struct {
    Member member;
    Pace pace;
} General;

typedef struct {
    Slopes slopes[TRACKED], births[SOME(ALL_DENSITIES)];
    real next[TRACKED], lost[TRACKED];
    real age_error[SOME(INTEGRALS)];
    real past[SOME(FETCHED)];
    Rates rates; // of the latest stage
    wide end, step_time;
    real h;
    mask lands, unlocked, flipped;
} Trial;

#define GENERAL_RECORD(g) ((GeneralRecord *)(g)->member.record)
enum { TROUBLE_LIMIT = 8, AGE_ERROR_STAGE = 2 };

#if DENSITIES
APART void evaluate_classes(Model *model, const Point *point, Rates *rates, int joined) {
    Classes *c = &model->memory.classes;
    real cuts[SOME(AGE_CUTS)];
    model_age_cuts(model, point->time, point->y, cuts);
    classes_list(c, c->count / joined, R(joined) * c->width, narrow(point->time - c->born), cuts, AGE_CUTS);
    model_rates(model, point, rates);
}

INLINE void evaluate(Model *model, const Point *point, Trial *t, int stage) {
    Classes *c = &model->memory.classes;
    classes_hold_stage(c, stage, t->h);
    evaluate_classes(model, point, &t->rates, 1);
    classes_set_rates(c, stage, t->rates.birth);
    EACH (d, ALL_DENSITIES) t->births[d].k[stage] = t->rates.birth[d];
    if (stage != AGE_ERROR_STAGE) return;
    Rates coarse;
    classes_coarsen(c);
    evaluate_classes(model, point, &coarse, 2);
    EACH (i, INTEGRALS) t->age_error[i] = magnitude(coarse.rate[STATES + i] - t->rates.rate[STATES + i]);
}

// The initial density's masses are its losses at a density of one. Returns their total's relative error.
APART real classes_start(Model *model, Workspace *w, int count) {
    Classes *c = &model->memory.classes;
    c->count = count;
    c->nodes = CLASS_NODES * (count + 1) + 1;
    int entries = c->nodes + CUT_NODES * AGE_CUTS;
    c->mass = (real *)take_array(w, c->nodes * ALL_DENSITIES, sizeof(real));
    c->rates = (real *)take_array(w, STAGES * c->nodes * ALL_DENSITIES, sizeof(real));
    c->ages = (real *)take_array(w, entries, sizeof(real));
    c->held = (real *)take_array(w, entries * ALL_DENSITIES, sizeof(real));
    c->losses = (real *)take_array(w, entries * ALL_DENSITIES, sizeof(real));
    real oldest, cuts[SOME(AGE_CUTS)], tails[ALL_DENSITIES], totals[ALL_DENSITIES], error = R(0);
    model_age_limits(model, &oldest, cuts, tails, totals);
    c->width = oldest / R(count);
    c->born = W(model->launch->start);
    c->number = WHOLE(0);
    EACH (node, c->nodes)
        EACH (d, ALL_DENSITIES) NODE(c->held, node, d) = R(GAUSS_WEIGHT[node % CLASS_NODES]) * c->width;
    classes_list(c, count, c->width, R(0), cuts, AGE_CUTS);
    model_initial_densities(model);
    classes_collect(c, AGE_CUTS);
    EACH (d, ALL_DENSITIES) {
        real total = R(0);
        EACH (node, c->nodes)
            total += NODE(c->mass, node, d) = node < CLASS_NODES     ? R(0)
                                              : node == c->nodes - 1 ? tails[d]
                                                                     : NODE(c->losses, node, d);
        if (d < DENSITIES) error = maximum(magnitude(total / totals[d] - R(1)), error);
    }
    return error;
}
#else
#if RATES_READ_HISTORY || !SMALL_MODEL
RARE
#else
INLINE
#endif
    void
    evaluate(Model *model, const Point *point, Trial *t, int stage) {
    model_rates(model, point, &t->rates);
}
#endif

RARE void fetch(Model *model, const Point *point, real *past) { model_fetch(model, point, past); }

INLINE void trial_first_stage(General *g, Trial *t) {
    Member *m = &g->member;
    Pace *p = &g->pace;
    Point point;
    point.time = p->time;
    point.step_time = t->step_time;
    point.unlocked = p->stale | t->unlocked;
    EACH_UNROLLED (i, TRACKED) point.y[i] = m->state.y[i];
    point.past = t->past;
    if (FETCHED) fetch(&m->model, &point, t->past);
    evaluate(&m->model, &point, t, 0);
    EACH_UNROLLED (i, TRACKED) SET(p->rate[i], DENSITIES ? ALL : p->stale, t->rates.rate[i]);
    EACH_UNROLLED (k, UNKNOWNS) SET(m->model.memory.guess[k], p->stale, t->rates.unknown[k]);
    EACH_UNROLLED (k, GUARDS) SET(GENERAL_RECORD(g)->guard[k], p->stale, t->rates.guard[k]);
    mask changed = NONE;
    EACH_UNROLLED (k, SWITCHES) {
        changed |= m->model.memory.mode[k] != t->rates.mode[k];
        SET(m->model.memory.mode[k], p->stale, t->rates.mode[k]);
    }
    SET(GENERAL_RECORD(g)->trouble, p->stale & changed & t->unlocked, R(0));
    m->state.switches.known &= no(p->stale);
    p->stale = NONE;
}

INLINE void trial_prepare(General *g, Trial *t) {
    t->step_time = g->pace.time + time_slack(g->member.model.launch, g->pace.time);
    t->unlocked = SWITCHES ? GENERAL_RECORD(g)->trouble >= R(TROUBLE_LIMIT) : NONE;
    t->flipped = NONE;
    t->h = R(0);
    if (DENSITIES || SELDOM(any(g->pace.stale))) trial_first_stage(g, t);
}

INLINE void trial_choose_step(General *g, Trial *t) {
    const Launch *launch = g->member.model.launch;
    Pace *p = &g->pace;
    // Stepping by a lag is cheaper than iterating on a step not much longer.
    real h = p->proposal, lag = GENERAL_RECORD(g)->shortest_lag;
    if (CONSTANT_SITES && !launch->fixed_step) SET(h, h < R(2.5) * lag, minimum(lag, h));
    t->lands = wide_at_most(p->landing, p->time + widen(h) * W(1 + 100 * EPSILON + 1e-9) + time_slack(launch, p->time));
    t->end = wide_choose(t->lands, p->landing, p->time + widen(h));
    t->h = narrow(t->end - p->time);
    EACH_UNROLLED (i, TRACKED) t->slopes[i].k[0] = IS_INTEGRAL(i) ? p->rate[i] : t->h * p->rate[i];
    g->member.model.memory.history.overlapped = NONE;
}

INLINE void trial_stage(General *g, Trial *t, int stage) {
    State *s = &g->member.state;
    Point point;
    point.time = STAGE_TIME[stage] < 1 ? g->pace.time + W(STAGE_TIME[stage]) * widen(t->h) : t->end;
    point.step_time = t->step_time;
    point.unlocked = t->unlocked;
    EACH_UNROLLED (i, TRACKED)
        point.y[i] = IS_INTEGRAL(i) ? R(0) : stage_value(stage, s->y[i], &t->slopes[i], s->lost[i], &t->lost[i]);
    point.past = t->past;
    if (FETCHED && stage < LAST_STAGE) fetch(&g->member.model, &point, t->past); // the last two share their time
    evaluate(&g->member.model, &point, t, stage);
    EACH_UNROLLED (i, TRACKED) t->slopes[i].k[stage] = IS_INTEGRAL(i) ? t->rates.rate[i] : t->h * t->rates.rate[i];
    EACH_UNROLLED (k, GUARDS)
        t->flipped |= choose(GENERAL_RECORD(g)->guard[k] < R(0), -t->rates.guard[k], t->rates.guard[k]) <= R(0);
    if (stage == LAST_STAGE)
        EACH_UNROLLED (i, TRACKED) t->next[i] = IS_INTEGRAL(i) ? t->rates.rate[i] : point.y[i];
}

typedef struct {
    real error, change; // relative: the estimate, and the difference from the trial before
    real population;
    mask finite;
} Measure;

INLINE Measure trial_measure(General *g, Trial *t) {
    Measure measure = {R(0), R(0), R(1), ALL};
    int overlapped = ACTIVE_SITES && any(g->member.model.memory.history.overlapped);
    real shared_floor = TANGENT ? tangent_size(t->next) : R(0), total = R(0);
    EACH_UNROLLED (i, TRACKED) {
        real floor = i < WATCHED ? g->member.record->floor[i % WATCHED] : shared_floor;
        // Crossing a switch blind, a state that is reaching zero can only be held to its former size.
        if (SWITCHES && i < WATCHED)
            floor += choose(t->unlocked, R(1e-6) * g->member.record->totals[i % WATCHED].peak, R(0));
        real scale =
            floor + (IS_INTEGRAL(i) ? magnitude(t->next[i]) : error_scale(t->next[i], t->slopes[i].k[LAST_STAGE]));
        real error = step_error(&t->slopes[i]), inverse = R(1) / scale;
        total += error + scale;

        if (!IS_INTEGRAL(i)) measure.error = maximum(error * inverse, measure.error);
        if (!overlapped) continue;
        measure.change = maximum(magnitude(t->next[i] - GENERAL_RECORD(g)->previous[i]) * inverse, measure.change);
        GENERAL_RECORD(g)->previous[i] = t->next[i];
    }
    EACH_UNROLLED (k, UNKNOWNS) total += magnitude(t->rates.unknown[k]);
#if DENSITIES
    real floor = least_floor(g->member.model.launch);
    EACH (i, INTEGRALS) floor = maximum(g->member.record->floor[STATES + i], floor);
    real error = classes_error(&g->member.model.memory.classes, t->h, R(1e-3) * floor, &measure.population);
    measure.error = maximum(error, measure.error);
    total += error;
#endif
    measure.finite = is_finite(total);
    return measure;
}

INLINE void trial_dense_output(const General *g, const Trial *t, Step *step) {
    step->start = g->pace.time;
    step->size = t->end - g->pace.time;
    EACH_UNROLLED (i, TRACKED)
        step->of[i] = IS_INTEGRAL(i) ? dense_from_stages(&t->slopes[i])
                                     : dense_output(g->member.state.y[i], t->next[i], &t->slopes[i]);
}
