// What follows a step on the fitted grid, by either method: the check of its error, and the summaries.
#define READS_EVERY_STEP (SIGNALS > PLAIN_SIGNALS || !PLAIN_MARGINS || FITTED_NEEDS_HISTORY)
enum { FLUSH_STEPS = 30, SPARSE_FLUSH_STEPS = 4 * FLUSH_STEPS, SPARSE_FLUSHES_IN_WINDOW = 16 };

enum { BY_STAGES, BY_ADAMS };

typedef struct {
    Slopes slopes[STATES]; // the stages', or the last seven grid points'
    real next[STATES];
    real difference[STATES]; // of an Adams step
    mask singular;
} Stride;

INLINE real stride_error(const Stride *s, int i, int method) {
    return method == BY_ADAMS ? magnitude(s->difference[i]) : step_error(&s->slopes[i]);
}

// A lane past the tolerance goes on for as long again, to learn how much worse it gets. A cruise on few steps a lag
// needs less, since one step more makes it far more accurate.
RARE void fitted_note_error(Fitted *f, const Stride *s, int step, int method) {
    Member *m = &f->member;
    Course *c = &f->course;
    const Launch *launch = m->model.launch;
    real before = c->worst;
    EACH_SELDOM (i, STATES) {
        real error = stride_error(s, i, method),
             scale = error_scale(s->next[i], s->slopes[i].k[LAST_STAGE]) + m->record->floor[i];
        // The 2% keeps an error that creeps up from coming here at every step.
        SET(c->worst, m->state.live & no(error <= c->worst * scale), minimum(R(1.02) * error / scale, R(UNBOUNDED)));
        SET(c->worst, m->state.live & no(is_finite(s->next[i])), R(UNBOUNDED));
    }
    real limit = R(launch->fixed_step ? HUGEST : method == BY_ADAMS ? launch->cruise_tolerance : launch->tolerance);
    mask passed = (before <= limit) & (c->worst > limit);
    if (any(passed)) {
        double further = method == BY_ADAMS ? lesser(afresh(c->rings[0].steps), 16) / 16.0 : 1;
        WIDE_SET(FITTED_RECORD(f)->deadline, passed,
                 wide_minimum(grid_time(f, (1 + further) * step + 64), FITTED_RECORD(f)->deadline));
        c->alarm = FITTED_RECORD(f)->milestone = 0;
    }
    member_end(m, c->worst > R(launch->fixed_step ? HUGEST : WILD_ERROR + launch->tolerance), VERDICT_CUT_SHORT,
               grid_time(f, step));
}

// The floors are left to the rare path, since they seldom matter.
INLINE void fitted_check_error(Fitted *f, const Stride *s, int step, int method) {
    mask within = ALL;
    EACH_UNROLLED (i, STATES)
        within &= stride_error(s, i, method) <= f->course.worst * error_scale(s->next[i], s->slopes[i].k[LAST_STAGE]);
    if (SELDOM(any(f->member.state.live & no(within)))) fitted_note_error(f, s, step, method);
    if (GUARDS && SELDOM(any(f->member.state.live & s->singular)))
        member_end(&f->member, s->singular, VERDICT_NOT_FITTED, grid_time(f, step));
}

// The first step after `step` in which some lane reaches its time.
INLINE int step_due(const Fitted *f, wide time, int step) {
    wide steps = (time - W(f->member.model.launch->start)) / f->step - W(1e-6);
    steps = wide_choose(f->member.state.live, wide_maximum(steps, W(step + 1.0)), W(NEVER));
    double due = NEVER;
    EACH_FIXED (lane, LANES) due = LANE(steps, lane) < due ? LANE(steps, lane) : due;
    return (int)due;
}

RARE void fitted_await_output(Fitted *f, int step) {
    f->course.alarm = lesser(step_due(f, f->member.record->next_output, step), FITTED_RECORD(f)->milestone);
}

INLINE void fitted_set_alarm(Fitted *f, int step) {
    const Launch *launch = f->member.model.launch;
    wide due = wide_minimum(FITTED_RECORD(f)->deadline, wide_choose(f->course.open, W(launch->end), W(launch->window)));
    FITTED_RECORD(f)->milestone = step_due(f, due, step);
    fitted_await_output(f, step);
}

RARE void fitted_flush_sums(Fitted *f, Sums *sums, wide time, mask lanes) {
    Record *r = f->member.record;
    real quarter = window_quarter(f->member.model.launch, time);
    EACH_SELDOM (i, STATES) sums_flush(&sums[i], &r->totals[i], f->step, quarter, lanes);
    EACH (i, SIGNALS) sums_flush(&r->sums[WATCHED + i], &r->totals[WATCHED + i], W(1), quarter, lanes);
}

// A step in which a lane enters the window, ends, or reaches an output time.
RARE void fitted_special_step(Fitted *f, Sums *sums, const Stride *s, const Step *dense, const Portion *p, int step) {
    Member *m = &f->member;
    Course *c = &f->course;
    mask entering = p->summed & no(c->open), leaving = p->ending & c->open;
    if (any(leaving)) {
        EACH_SELDOM (i, STATES) sums_add_end(&sums[i], m->state.y[i], c->slope[i], R(-1), leaving);
        fitted_flush_sums(f, sums, p->reached, leaving);
    }
    // A lane outside the window may gather anything: its sums are cleared when it enters.
    EACH_SELDOM (i, STATES) sums_add_step(&sums[i], m->state.y[i], c->slope[i], s->next[i], s->slopes[i].k[LAST_STAGE]);
    if (m->model.launch->times) series_write(m, dense, p->reached, 0, m->state.live);
    if (any(p->ending)) {
        finals_keep(m, dense, p->until, p->reached, p->ending);
        member_note_sizes(m, s->next, p->ending);
    }
    if (any(entering | leaving)) states_add_portion(m, dense, p, entering | leaving);
    if (any(entering & no(p->ending))) {
        EACH_SELDOM (i, STATES) {
            sums_clear(&sums[i], entering);
            SET(sums[i].shift, entering, m->record->sums[i].shift);
            sums_add_end(&sums[i], s->next[i], s->slopes[i].k[LAST_STAGE], R(1), entering);
        }
        member_flush(m, p->reached, entering & no(p->ending));
    }
    c->open = (c->open | entering) & no(p->ending);
    if (any(p->ending)) member_finish(m, p);
    member_end(m, wide_at_most(FITTED_RECORD(f)->deadline, p->reached), VERDICT_CUT_SHORT, p->reached);
    fitted_set_alarm(f, step);
}

INLINE Quartic stride_quartic(real y, real slope, real next, const Slopes *s, int method) {
    real bump = weighted(method == BY_ADAMS ? ADAMS_BUMP_WEIGHT : BUMP_WEIGHT, s, STAGES);
    return quartic_hermite(y, slope, next, s->k[LAST_STAGE], bump);
}

INLINE void stride_dense_output(const Fitted *f, const Stride *s, int step, int method, Step *dense) {
    dense->start = grid_time(f, step);
    dense->size = f->step;
    EACH_SELDOM (i, STATES)
        dense->of[i] = stride_quartic(f->member.state.y[i], f->course.slope[i], s->next[i], &s->slopes[i], method);
}

// Returns true if it has added the step to the states' sums. `whole_step` loses the lanes that end in it.
INLINE int fitted_read_step(Fitted *f, Sums *sums, const Stride *s, const Step *dense, const Glance *glance, int step,
                            mask *whole_step) {
    Member *m = &f->member;
    const Launch *launch = m->model.launch;
    wide end = grid_time(f, step + 1.0);
    mask stepping = m->state.live, last = wide_at_most(W(launch->end) - W(1e-9) * dense->size, end);
    real until = choose(last, narrow((W(launch->end) - dense->start) / dense->size), R(1)), fraction = R(0);
    if (FITTED_NEEDS_HISTORY) history_write(&m->model.memory.history, dense, end, stepping);
    if (SWITCHES) {
        mask switched = first_crossing(&m->model, dense, OF_SWITCHES, &m->state.switches, &fraction, until,
                                       stepping & glance->near_switch);
        member_end(m, switched, VERDICT_NOT_FITTED, dense->start);
    }
    Portion p = portion_of(m, dense, until, wide_choose(last, W(launch->end), end), glance->near_event, m->state.live);
    *whole_step &= no(p.ending);
    signals_add(m, dense, p.from, p.until, 1, p.summed);
    EACH_UNROLLED (i, SIGNALS) {
        mask awkward = p.summed & (glance->rough[i] | no(*whole_step));
        if (IS_PLAIN_SIGNAL[i] && any(awkward)) signal_refine(m, dense, i, p.from, p.until, awkward);
    }
    int special = step >= f->course.alarm || any(p.ending);
    if (SELDOM(special)) fitted_special_step(f, sums, s, dense, &p, step);
    if (FITTED_NEEDS_HISTORY) {
        history_settle(&m->model.memory.history, launch, end, m->state.live, no(m->state.live));
        member_end_if_overflowed(m, stepping);
    }
    return special;
}

// What it can is kept in the record meanwhile, to free a GPU's registers.
RARE int fitted_read_rare_step(Fitted *f, Stride *s, const Glance *glance, int step, int method, mask *whole_step) {
    FittedRecord *parked = FITTED_RECORD(f);
    int slopes = LANES == 1 && method == BY_ADAMS ? LAST_STAGE : 0;
    EACH_SELDOM (i, STATES) {
        parked->course.sums[i] = f->course.sums[i];
        EACH_FIXED (k, slopes) parked->wake[i][k] = s->slopes[i].k[k];
    }
    stride_dense_output(f, s, step, method, &parked->dense);
    FORGET_LOADS;
    int summed = fitted_read_step(f, parked->course.sums, s, &parked->dense, glance, step, whole_step);
    FORGET_LOADS;
    EACH_SELDOM (i, STATES) {
        f->course.sums[i] = parked->course.sums[i];
        EACH_FIXED (k, slopes) s->slopes[i].k[k] = parked->wake[i][k];
    }
    return summed;
}

RARE void fitted_add_peak(Fitted *f, const Stride *s, real slope, real next_slope, int step, mask lanes) {
    peaks_add(&f->member.record->peaks, mixture(f->member.state.y), slope, mixture(s->next), next_slope,
              grid_time(f, step), f->step, lanes);
}

// Flushes are most of the traffic beside the rings, so a member with a long window skips three in four.
// Single precision needs them all, to keep its sums short.
INLINE mask fitted_flush_is_due(const Fitted *f, int step) {
    const Launch *launch = f->member.model.launch;
    if (SINGLE || step < SPARSE_FLUSH_STEPS || step % SPARSE_FLUSH_STEPS == 0) return ALL;
    return f->h > R((launch->end - launch->window) * (1.0 / (SPARSE_FLUSH_STEPS * SPARSE_FLUSHES_IN_WINDOW)));
}

RARE void fitted_flush(Fitted *f, int step) {
    Member *m = &f->member;
    mask due = fitted_flush_is_due(f, step) & m->state.live, summed = due & f->course.open;
    if (!any(due)) return;
    member_note_sizes(m, m->state.y, due);
    if (!any(summed)) return;
    fitted_flush_sums(f, f->course.sums, grid_time(f, step), summed);
}

INLINE void stride_take(Fitted *f, Stride *s, int step, int method) {
    State *state = &f->member.state;
    Course *c = &f->course;
    fitted_check_error(f, s, step, method);
    real slopes[STATES];
    EACH_UNROLLED (i, STATES) slopes[i] = s->slopes[i].k[LAST_STAGE];
    mask whole_step = c->open & state->live;
    Glance glance;
    glance_at_signals(&f->member, s->next, slopes, &glance);
    int alert = trends_glance(&f->trends, &f->member, s->next, whole_step, &glance);
    trends_pass_margins(&f->trends, &f->member, &glance);
    Step dense;
    if (READS_EVERY_STEP) stride_dense_output(f, s, step, method, &dense);
    int summed = READS_EVERY_STEP ? fitted_read_step(f, c->sums, s, &dense, &glance, step, &whole_step)
                                  : SELDOM(alert || step >= c->alarm) &&
                                        fitted_read_rare_step(f, s, &glance, step, method, &whole_step);
    trends_sum_signals(&f->trends, &f->member, &glance, f->h, whole_step);
    trends_pass_signals(&f->trends, &glance);
    if (!summed && any(whole_step))
        EACH_UNROLLED (i, STATES) sums_add_step(&c->sums[i], state->y[i], c->slope[i], s->next[i], slopes[i]);
    real next_slope = mixture(slopes);
    mask rising = next_slope > R(0), peaked = state->rising & no(rising) & whole_step;
    state->rising = rising;
    if (SELDOM(any(peaked))) fitted_add_peak(f, s, mixture(c->slope), next_slope, step, peaked);
    EACH_UNROLLED (i, STATES) {
        state->y[i] = s->next[i];
        c->slope[i] = slopes[i];
    }
}

INLINE void stride_cross_jumps(Fitted *f, real *delayed, int step) {
    int jumps = 0;
    EACH_UNROLLED (lag, FITTED_LAGS) jumps |= step == f->course.rings[lag].steps;
    if (SELDOM(jumps)) fitted_cross_jump(f, delayed, step);
}

// Before `step`, the next. Returns true while some lane goes on.
INLINE int stride_close(Fitted *f, int step) {
    if (SELDOM((unsigned)step % FLUSH_STEPS == 0)) fitted_flush(f, step);
    return any(f->member.state.live);
}
