// The fitted path: every lag is a whole number of the member's constant steps. The delayed term that a stage needs
// is then the same stage's, that many steps ago, so nothing is interpolated and the kinks fall on the grid.
// The host picks the step, and picks again if the error that this reports is too large.
#define READS_EVERY_STEP (SIGNALS > PLAIN_SIGNALS || !PLAIN_MARGINS || FITTED_NEEDS_HISTORY)
enum { FLUSH_STEPS = 32, SPARSE_FLUSH_STEPS = 128, SPARSE_FLUSHES_IN_WINDOW = 16 };

// Each lag's ring: [step][stage][channel][lane]. A slot is read, then overwritten for one lag later.
typedef struct {
    real *slot;
    int left, steps; // left: the steps until it wraps
} Ring;

typedef struct {
    Ring rings[SOME(FITTED_LAGS)];
    Sums sums[STATES];  // in units of the step
    real slope[STATES]; // the first stage's
    real worst;
    mask open; // in the summaries' window, with the sums running
    int alarm; // no lane needs more than a plain step before this one
    int summing;
} Course;

typedef struct {
    Member member;
    Course course;
    wide step;
    real h;                   // the step, in the working precision
    real guard[SOME(GUARDS)]; // the signs at the start
    Trends trends;
} Fitted;

typedef struct {
    Record record;
    real first_channel[SOME(CHANNELS)], guard[SOME(GUARDS)];
    wide deadline;
    Memory memory; // from here on: saved between launches
    State state;
    Course course;
    Trends trends;
} FittedRecord;

typedef struct {
    Slopes slopes[STATES];
    real next[STATES], lost[STATES];
    real delayed[SOME(CHANNELS)], unknown[SOME(UNKNOWNS)]; // the last stage's
    mask singular;
} FittedStages;

#define FITTED_RECORD(f) ((FittedRecord *)(f)->member.record)
#define CHANNELS_OF(lag) (FIRST_CHANNEL[(lag) + 1] - FIRST_CHANNEL[lag])
#define SLOT_SIZE(lag) (RING_STAGES * CHANNELS_OF(lag) * LANE_STRIDE)
#define RING_VALUE(slot, lag, stage, k) AT(slot, ((stage)-1) * CHANNELS_OF(lag) + (k))

INLINE wide grid_time(const Fitted *f, double steps) { return W(f->member.model.launch->start) + W(steps) * f->step; }

INLINE void fitted_first_stage(Fitted *f, int step, mask unlocked, const real *delayed, Rates *rates) {
    Point point;
    point.time = grid_time(f, step);
    point.step_time = grid_time(f, step + 0.5);
    point.unlocked = unlocked;
    EACH_UNROLLED (i, STATES) point.y[i] = f->member.state.y[i];
    EACH_UNROLLED (k, CHANNELS) point.delayed[k] = delayed[k];
    model_fitted_rates(&f->member.model, &point, rates);
    EACH_UNROLLED (i, STATES) f->course.slope[i] = f->h * rates->rate[i];
}

// Fills the rings from the history. `delayed` gets the terms for the very first stage.
INLINE void rings_fill(Fitted *f, real *delayed) {
    real channels[SOME(CHANNELS)];
    EACH_UNROLLED (lag, FITTED_LAGS) {
        const Ring *ring = &f->course.rings[lag];
        model_channel_history(&f->member.model, grid_time(f, -ring->steps), channels);
        EACH_UNROLLED (k, CHANNELS_OF(lag)) delayed[FIRST_CHANNEL[lag] + k] = channels[FIRST_CHANNEL[lag] + k];
        EACH (step, ring->steps)
            FOR_ROLLED (int stage = 1; stage < STAGES; stage++) {
                if (HISTORY_VARIES)
                    model_channel_history(&f->member.model, grid_time(f, step - ring->steps + STAGE_TIME[stage]),
                                          channels);
                EACH_UNROLLED (k, CHANNELS_OF(lag))
                    RING_VALUE(ring->slot + step * SLOT_SIZE(lag), lag, stage, k) = channels[FIRST_CHANNEL[lag] + k];
            }
    }
}

RARE void fitted_start(Fitted *f, Workspace *w, const Group *group) {
    Member *m = &f->member;
    Course *c = &f->course;
    member_take_history(m, w, group->slots);
    member_start(m);
    EACH_LANE (lane) LANE(FITTED_RECORD(f)->deadline, lane) = TASK(m, lane)->until;
    m->record->step = f->step;
    c->worst = R(1e-8 * m->model.launch->tolerance);
    c->open = NONE;
    trends_start(&f->trends);
    c->alarm = c->summing = 0;
    EACH_UNROLLED (lag, FITTED_LAGS) {
        c->rings[lag].left = c->rings[lag].steps = group->lag_steps[lag];
        c->rings[lag].slot =
            (real *)take_array(w, group->lag_steps[lag] * RING_STAGES * CHANNELS_OF(lag), sizeof(real));
    }
    EACH_UNROLLED (i, STATES) c->sums[i] = m->record->sums[i];
    real delayed[SOME(CHANNELS)];
    rings_fill(f, delayed);
    Rates rates;
    fitted_first_stage(f, 0, ALL, delayed, &rates);
    EACH_UNROLLED (k, CHANNELS) FITTED_RECORD(f)->first_channel[k] = rates.channel[k];
    EACH_UNROLLED (k, SWITCHES) m->model.memory.mode[k] = rates.mode[k];
    EACH_UNROLLED (k, GUARDS) f->guard[k] = FITTED_RECORD(f)->guard[k] = choose(rates.guard[k] < R(0), R(-1), R(1));
    EACH_UNROLLED (k, UNKNOWNS) m->model.memory.guess[k] = rates.unknown[k];
}

// One lag after the start, the delayed term jumps from the history's value to the solution's.
RARE void fitted_cross_jump(Fitted *f, real *delayed, int step) {
    Course *c = &f->course;
    State *s = &f->member.state;
    EACH_UNROLLED (lag, FITTED_LAGS)
        if (c->rings[lag].steps == step)
            EACH_UNROLLED (k, CHANNELS_OF(lag))
                delayed[FIRST_CHANNEL[lag] + k] = FITTED_RECORD(f)->first_channel[FIRST_CHANNEL[lag] + k];
    EACH_UNROLLED (i, STATES) sums_add_end(&c->sums[i], s->y[i], c->slope[i], R(-1), c->open);
    Rates rates;
    fitted_first_stage(f, step, NONE, delayed, &rates);
    EACH_UNROLLED (i, STATES) sums_add_end(&c->sums[i], s->y[i], c->slope[i], R(1), c->open);
}

INLINE void fitted_stage(Fitted *f, FittedStages *s, int step, int stage) {
    Course *c = &f->course;
    Point point;
    Rates rates;
    point.time = grid_time(f, step + STAGE_TIME[stage]);
    point.step_time = grid_time(f, step + 0.5);
    point.unlocked = NONE;
    if (GUARDS && stage == 1) s->singular = NONE;
    EACH_UNROLLED (i, STATES) {
        if (stage == 1) s->slopes[i].k[0] = c->slope[i];
        point.y[i] = stage_value(stage, f->member.state.y[i], &s->slopes[i], f->member.state.lost[i], &s->lost[i]);
    }
    EACH_UNROLLED (lag, FITTED_LAGS)
        EACH_UNROLLED (k, CHANNELS_OF(lag))
            point.delayed[FIRST_CHANNEL[lag] + k] = RING_VALUE(c->rings[lag].slot, lag, stage, k);
    model_fitted_rates(&f->member.model, &point, &rates);
    EACH_UNROLLED (lag, FITTED_LAGS)
        EACH_UNROLLED (k, CHANNELS_OF(lag))
            RING_VALUE(c->rings[lag].slot, lag, stage, k) = rates.channel[FIRST_CHANNEL[lag] + k];
    EACH_UNROLLED (i, STATES) s->slopes[i].k[stage] = f->h * rates.rate[i];
    EACH_UNROLLED (k, GUARDS) s->singular |= rates.guard[k] * f->guard[k] <= R(0);
    if (stage < LAST_STAGE) return;
    EACH_UNROLLED (i, STATES) s->next[i] = point.y[i];
    EACH_UNROLLED (k, CHANNELS) s->delayed[k] = point.delayed[k];
    EACH_UNROLLED (k, UNKNOWNS) s->unknown[k] = rates.unknown[k];
}

// A lane past the tolerance goes on for as long again, to learn how much worse it gets.
RARE void fitted_note_error(Fitted *f, const FittedStages *s, int step) {
    Member *m = &f->member;
    Course *c = &f->course;
    const Launch *launch = m->model.launch;
    real before = c->worst;
    EACH_UNROLLED (i, STATES) {
        real error = step_error(&s->slopes[i]), scale = error_scale(s->next[i], &s->slopes[i]) + m->record->floor[i];
        // The 2% keeps an error that creeps up from coming here at every step.
        SET(c->worst, m->state.live & no(error <= c->worst * scale), minimum(R(1.02) * error / scale, R(UNBOUNDED)));
        SET(c->worst, m->state.live & no(is_finite(s->next[i])), R(UNBOUNDED));
    }
    real limit = R(launch->fixed_step ? HUGEST : launch->tolerance);
    mask passed = (before <= limit) & (c->worst > limit);
    if (any(passed)) {
        WIDE_SET(FITTED_RECORD(f)->deadline, passed,
                 wide_minimum(grid_time(f, 2.0 * step + 64), FITTED_RECORD(f)->deadline));
        c->alarm = 0;
    }
    member_end(m, c->worst > R(launch->fixed_step ? HUGEST : 0.03 + launch->tolerance), VERDICT_CUT_SHORT,
               grid_time(f, step));
}

// The floors are left to the rare path, since they seldom matter.
INLINE void fitted_check_error(Fitted *f, const FittedStages *s, int step) {
    mask within = ALL;
    EACH_UNROLLED (i, STATES)
        within &= step_error(&s->slopes[i]) <= f->course.worst * error_scale(s->next[i], &s->slopes[i]);
    if (SELDOM(any(f->member.state.live & no(within)))) fitted_note_error(f, s, step);
    if (GUARDS && SELDOM(any(f->member.state.live & s->singular)))
        member_end(&f->member, s->singular, VERDICT_NOT_FITTED, grid_time(f, step));
}

INLINE void fitted_set_alarm(Fitted *f, int step) {
    const Launch *launch = f->member.model.launch;
    Course *c = &f->course;
    wide due = wide_minimum(wide_minimum(FITTED_RECORD(f)->deadline, f->member.record->next_output),
                            wide_choose(c->open, W(launch->end), W(launch->window)));
    wide steps = (due - W(launch->start)) / f->step - W(1e-6);
    c->alarm = 0x7fffffff;
    EACH_LANE (lane)
        if (LANE(f->member.state.live, lane) && LANE(steps, lane) < c->alarm)
            c->alarm = LANE(steps, lane) > step ? (int)LANE(steps, lane) : step + 1;
    c->summing = any(c->open & f->member.state.live);
}

INLINE void fitted_flush_sums(Fitted *f, Sums *sums, wide time, mask lanes) {
    real quarter = window_quarter(f->member.model.launch, time);
    EACH_UNROLLED (i, STATES) sums_flush(&sums[i], &f->member.record->totals[i], f->step, quarter, lanes);
}

// A step in which a lane enters the window, ends, or reaches an output time.
RARE void fitted_special_step(Fitted *f, Sums *sums, const FittedStages *s, const Step *dense, const Portion *p,
                              int step) {
    Member *m = &f->member;
    Course *c = &f->course;
    mask entering = p->summed & no(c->open), leaving = p->ending & c->open;
    if (any(leaving)) {
        EACH_UNROLLED (i, STATES) sums_add_end(&sums[i], m->state.y[i], s->slopes[i].k[0], R(-1), leaving);
        fitted_flush_sums(f, sums, p->reached, leaving);
    }
    // A lane outside the window may gather anything: its sums are cleared when it enters.
    EACH_UNROLLED (i, STATES)
        sums_add_step(&sums[i], m->state.y[i], s->slopes[i].k[0], s->next[i], s->slopes[i].k[LAST_STAGE]);
    if (m->model.launch->times) series_write(m, dense, p->reached, 0, m->state.live);
    if (any(p->ending)) {
        finals_keep(m, dense, p->until, p->reached, p->ending);
        member_note_sizes(m, s->next, p->ending);
    }
    if (any(entering | leaving)) states_add_portion(m, dense, p, entering | leaving);
    if (any(entering & no(p->ending))) {
        EACH_UNROLLED (i, STATES) {
            sums_clear(&sums[i], entering);
            SET(sums[i].shift, entering, m->record->sums[i].shift);
            sums_add_end(&sums[i], s->next[i], s->slopes[i].k[LAST_STAGE], R(1), entering);
        }
        member_flush(m, 0, p->reached, entering & no(p->ending));
    }
    c->open = (c->open | entering) & no(p->ending);
    if (any(p->ending)) member_finish(m, p);
    member_end(m, wide_at_most(FITTED_RECORD(f)->deadline, p->reached), VERDICT_CUT_SHORT, p->reached);
    fitted_set_alarm(f, step);
}

// Returns true if it has added the step to the states' sums. `whole_step` loses the lanes that end in it.
INLINE int fitted_read_step(Fitted *f, Sums *sums, const FittedStages *s, const Glance *glance, int step,
                            mask *whole_step) {
    Member *m = &f->member;
    const Launch *launch = m->model.launch;
    Step dense;
    dense.start = grid_time(f, step);
    dense.size = f->step;
    EACH_UNROLLED (i, STATES) dense.of[i] = dense_output(m->state.y[i], s->next[i], &s->slopes[i]);
    wide end = grid_time(f, step + 1.0);
    mask stepping = m->state.live, last = wide_at_most(W(launch->end) - W(1e-9) * dense.size, end);
    real until = choose(last, narrow((W(launch->end) - dense.start) / dense.size), R(1)), fraction = R(0);
    if (FITTED_NEEDS_HISTORY) history_write(&m->model.memory.history, &dense, end, stepping);
    if (SWITCHES) {
        mask switched = first_crossing(&m->model, &dense, OF_SWITCHES, &m->state.switches, &fraction, until,
                                       stepping & glance->near_switch);
        member_end(m, switched, VERDICT_NOT_FITTED, dense.start);
    }
    Portion p = portion_of(m, &dense, until, wide_choose(last, W(launch->end), end), glance->near_event, m->state.live);
    *whole_step &= no(p.ending);
    signals_add(m, &dense, p.from, p.until, 1, p.summed);
    EACH_UNROLLED (i, SIGNALS) {
        mask awkward = p.summed & (glance->rough[i] | no(*whole_step));
        if (IS_PLAIN_SIGNAL[i] && any(awkward)) signal_refine(m, &dense, i, p.from, p.until, awkward);
    }
    int special = step >= f->course.alarm || any(p.ending);
    if (SELDOM(special)) fitted_special_step(f, sums, s, &dense, &p, step);
    if (FITTED_NEEDS_HISTORY) {
        history_settle(&m->model.memory.history, launch, end, m->state.live, NONE);
        member_end_if_overflowed(m, stepping);
    }
    return special;
}

RARE int fitted_read_rare_step(Fitted *f, const FittedStages *s, const Glance *glance, int step, mask *whole_step) {
    Sums *parked = FITTED_RECORD(f)->course.sums; // to free a GPU's registers meanwhile
    EACH_UNROLLED (i, STATES) parked[i] = f->course.sums[i];
    FORGET_LOADS;
    int summed = fitted_read_step(f, parked, s, glance, step, whole_step);
    FORGET_LOADS;
    EACH_UNROLLED (i, STATES) f->course.sums[i] = parked[i];
    return summed;
}

RARE void fitted_add_peak(Fitted *f, const FittedStages *s, real slope, real next_slope, int step, mask lanes) {
    peaks_add(&f->member.record->peaks, mixture(f->member.state.y), slope, mixture(s->next), next_slope,
              grid_time(f, step), f->step, lanes);
}

// Flushes are most of the traffic beside the rings, so a member with a long window skips three in four.
// Single precision needs them all, to keep its sums short.
INLINE mask fitted_flush_is_due(const Fitted *f, int step) {
    const Launch *launch = f->member.model.launch;
    if (SINGLE || step < SPARSE_FLUSH_STEPS || step % SPARSE_FLUSH_STEPS == 0) return ALL;
    return f->h * R(SPARSE_FLUSH_STEPS * SPARSE_FLUSHES_IN_WINDOW) > R(launch->end - launch->window);
}

RARE void fitted_flush(Fitted *f, int step) {
    Member *m = &f->member;
    mask due = fitted_flush_is_due(f, step) & m->state.live, summed = due & f->course.open;
    if (!any(due)) return;
    member_note_sizes(m, m->state.y, due);
    if (!f->course.summing) return;
    EACH_UNROLLED (i, STATES) sums_reach(&f->course.sums[i], m->state.y[i], due);
    fitted_flush_sums(f, f->course.sums, grid_time(f, step), summed);
    EACH_UNROLLED (i, SIGNALS)
        if (IS_PLAIN_SIGNAL[i]) sums_reach(&m->record->sums[WATCHED + i], f->trends.value[i], summed);
    if (SIGNALS) member_flush(m, WATCHED, grid_time(f, step), summed);
}

INLINE void fitted_finish_step(Fitted *f, FittedStages *s, int step) {
    State *state = &f->member.state;
    Course *c = &f->course;
    fitted_check_error(f, s, step);
    real slopes[STATES];
    EACH_UNROLLED (i, STATES) slopes[i] = s->slopes[i].k[LAST_STAGE];
    mask whole_step = c->open & state->live;
    Glance glance;
    int alert = trends_glance(&f->trends, &f->member, s->next, slopes, whole_step, &glance);
    int summed = READS_EVERY_STEP
                     ? fitted_read_step(f, c->sums, s, &glance, step, &whole_step)
                     : SELDOM(alert || step >= c->alarm) && fitted_read_rare_step(f, s, &glance, step, &whole_step);
    trends_follow(&f->trends, &f->member, &glance, f->h, whole_step);
    if (!summed && c->summing)
        EACH_UNROLLED (i, STATES) sums_add_step(&c->sums[i], state->y[i], s->slopes[i].k[0], s->next[i], slopes[i]);
    real next_slope = mixture(slopes);
    mask rising = next_slope > R(0), peaked = state->rising & no(rising) & whole_step;
    state->rising = rising;
    if (SELDOM(any(peaked))) fitted_add_peak(f, s, mixture(c->slope), next_slope, step, peaked);
    EACH_UNROLLED (i, STATES) {
        state->y[i] = s->next[i];
        if (SINGLE) state->lost[i] = s->lost[i];
        c->slope[i] = slopes[i];
    }
    EACH_UNROLLED (k, UNKNOWNS) f->member.model.memory.guess[k] = s->unknown[k];
    int jumps = 0;
    EACH_UNROLLED (lag, FITTED_LAGS) {
        Ring *ring = &c->rings[lag];
        int wraps = --ring->left == 0;
        ring->slot += (wraps ? 1 - ring->steps : 1) * SLOT_SIZE(lag);
        ring->left = wraps ? ring->steps : ring->left;
        jumps |= step + 1 == ring->steps;
    }
    if (SELDOM(jumps)) fitted_cross_jump(f, s->delayed, step + 1);
    if (SELDOM((unsigned)step % FLUSH_STEPS == FLUSH_STEPS - 1)) fitted_flush(f, step + 1);
}

INLINE int fitted_enter(Fitted *f, const Launch *launch, int group, int lane) {
    if (!member_seat(&f->member, launch, group, lane)) return 0;
    Workspace w = {launch->workspace + launch->groups[group].workspace, lane};
    FittedRecord *saved = (FittedRecord *)take_struct(&w, ROUNDED_SIZE(FittedRecord));
    f->member.record = &saved->record;
    EACH_LANE (i) LANE(f->step, i) = TASK(&f->member, i)->step;
    f->h = narrow(f->step);
    if (!launch->first_iteration) {
        fitted_start(f, &w, &launch->groups[group]);
        return 1;
    }
    state_copy(&f->member.model.memory, &f->member.state, &saved->memory, &saved->state, FITTED_NEEDS_HISTORY);
    f->course = saved->course;
    if (HAS_TRENDS) f->trends = saved->trends;
    EACH_UNROLLED (k, GUARDS) f->guard[k] = saved->guard[k];
    return 1;
}

INLINE void fitted_leave(Fitted *f) {
    FittedRecord *saved = FITTED_RECORD(f);
    saved->record.error = f->course.worst / R(f->member.model.launch->tolerance);
    if (!member_pause(&f->member)) return;
    state_copy(&saved->memory, &saved->state, &f->member.model.memory, &f->member.state, FITTED_NEEDS_HISTORY);
    saved->course = f->course;
    if (HAS_TRENDS) saved->trends = f->trends;
}

INLINE void run_fitted(const Launch *launch, int first_group, int lane) {
    if (!launch->group_count) {
        *launch->signal = ROUNDED_SIZE(FittedRecord) / LANES;
        return;
    }
    Fitted pack[PACK];
    FittedStages stages[PACK];
    int count = 0;
    EACH (v, PACK) count += fitted_enter(&pack[PACK > 1 ? count : 0], launch, first_group + v, lane);
    if (!count) return;
    FOR_ROLLED (int step = launch->first_iteration, live = 1;
                live && step - launch->first_iteration < launch->iterations; step++) {
        FOR_UNROLLED (int stage = 1; stage < STAGES; stage++)
            EACH_VECTOR (v) fitted_stage(&pack[v], &stages[v], step, stage);
        live = 0;
        EACH_VECTOR (v) {
            fitted_finish_step(&pack[v], &stages[v], step);
            live |= any(pack[v].member.state.live);
        }
    }
    EACH_VECTOR (v) fitted_leave(&pack[v]);
}

ENTRY(lagswarm_fitted, run_fitted)
