// A member, as both paths see it: its place in the launch, its state, and its report.
#define SUMMED (WATCHED + SIGNALS)
#define TOTAL_OF_SHOWN(i) ((i) < SHOWN_STATES ? (i) : (i)-SHOWN_STATES + WATCHED)
#define MARGINS SOME(SWITCH_MARGINS > EVENT_MARGINS ? SWITCH_MARGINS : EVENT_MARGINS)

// Margins are positive while every switch is on the side of its mode.
typedef struct {
    real last[MARGINS], largest[MARGINS];
    real reach; // the span over which they were last seen to be smooth
    mask known;
} Watch;

// What is seldom touched lives in the workspace.
typedef struct {
    Totals totals[SUMMED];
    Sums sums[SUMMED];
    real floor[WATCHED];      // of each state's error scale
    Quartic partial[WATCHED]; // a step that is summed in part
    Peaks peaks;
    wide event_time[SOME(EVENTS)];
    wide reached, step;
    real error, cruise_error;
    whole verdict, outputs_done;
    wide next_output;
    wide exponent;
} Record;

typedef struct {
    real y[TRACKED], lost[TRACKED];
    real last_signal[SOME(SIGNALS)];
    Watch switches, events;
    mask live, rising, awaiting_events;
} State;

typedef struct {
    Model model;
    State state;
    Record *record;
    int position; // of its first lane among the tasks
} Member;

// Hands out a group's workspace, in the order that the host counts it.
typedef struct {
    char *next;
    int lane;
} Workspace;

INLINE void *take_struct(Workspace *w, int bytes) {
    char *own = w->next + (long long)w->lane * bytes;
    w->next += (long long)LANE_STRIDE * bytes;
    return own;
}

INLINE void *take_array(Workspace *w, int count, int element_bytes) {
    char *own = w->next + w->lane * element_bytes;
    w->next += (long long)LANE_STRIDE * count * element_bytes;
    return own;
}

#define ROUNDED_SIZE(type) ((int)((sizeof(type) + 2 * sizeof(wide) - 1) / (2 * sizeof(wide)) * (2 * sizeof(wide))))
#define TASK(m, lane) (&(m)->model.launch->tasks[afresh((m)->position) + (lane)])

// Returns false if there is nothing to do for this group, or this thread.
INLINE int member_seat(Member *m, const Launch *launch, int group, int lane_in_group) {
    m->model.launch = launch;
    m->position = group * GROUP_LANES + lane_in_group;
    if (group >= launch->group_count || TASK(m, 0)->padding) return 0;
    if (launch->first_iteration && launch->verdicts[m->position].code != VERDICT_RUNNING) return 0;
    EACH_CONSTANT (i) {
        if (!IS_HELD(i)) continue;
        long long place = PLACE_OF(launch, i);
        wide value = W(launch->shared[place < 0 ? ~place : 0]);
        if (place >= 0)
            EACH_LANE (lane) LANE(value, lane) = launch->constants[place * launch->capacity + TASK(m, lane)->member];
        m->model.constant[i] = narrow(value);
#if SINGLE
        m->model.wide_constant[i] = value;
#endif
    }
    return 1;
}

INLINE void member_take_history(Member *m, Workspace *w, int slots) {
    History *history = &m->model.memory.history;
    history->slots = slots;
    history->records = (Past *)take_array(w, slots, LANES * sizeof(Past));
}

INLINE real least_floor(const Launch *launch) { return R(TINIEST + launch->absolute_tolerance / launch->tolerance); }

INLINE real task_floor(const Member *m) {
    real floor = R(0);
    EACH_LANE (lane) LANE(floor, lane) = (scalar)TASK(m, lane)->floor;
    return floor;
}

INLINE void watch_start(Watch *w, const Launch *launch) {
    EACH_UNROLLED (k, MARGINS) w->last[k] = w->largest[k] = R(0);
    w->reach = R(1e-3 * launch->largest_step);
    w->known = NONE;
}

INLINE void member_start(Member *m) {
    const Launch *launch = m->model.launch;
    State *s = &m->state;
    Record *r = m->record;
    model_initial(&m->model, s->y, m->model.memory.guess);
    EACH_SELDOM (i, TRACKED) s->lost[i] = R(0);
    EACH_SELDOM (i, WATCHED) r->floor[i] = least_floor(launch) + choose(s->y[i] == R(0), task_floor(m), R(0));
    EACH_SELDOM (i, SUMMED) sums_start(&r->sums[i], &r->totals[i], i < WATCHED ? s->y[i] : R(0));
    EACH_SELDOM (i, SIGNALS) s->last_signal[i] = R(NOT_A_NUMBER);
    EACH_UNROLLED (k, MODES) m->model.memory.mode[k] = R(0);
    EACH (i, EVENTS) r->event_time[i] = W(NOT_A_NUMBER);
    watch_start(&s->switches, launch);
    watch_start(&s->events, launch);
    history_start(&m->model.memory.history, launch, s->y);
    s->live = s->awaiting_events = ALL;
    s->rising = NONE;
    r->peaks.count = r->outputs_done = WHOLE(0);
    r->verdict = WHOLE(VERDICT_RUNNING);
    r->next_output = W(launch->times ? launch->start : UNBOUNDED);
    r->reached = W(launch->start);
    r->step = r->exponent = W(NOT_A_NUMBER);
    r->error = r->cruise_error = R(0);
}

INLINE void member_end(Member *m, mask lanes, int verdict, wide time) {
    lanes &= m->state.live;
    if (!any(lanes)) return;
    WHOLE_SET(m->record->verdict, lanes, WHOLE(verdict));
    WIDE_SET(m->record->reached, lanes, time);
    m->state.live &= no(lanes);
}

// This overrules a verdict from the same step, which may rest on the record that was lost.
INLINE void member_end_if_overflowed(Member *m, mask stepping) {
    mask lanes = stepping & m->model.memory.history.overflowed;
    if (!SELDOM(any(lanes))) return;
    WHOLE_SET(m->record->verdict, lanes, WHOLE(VERDICT_HISTORY_FULL));
    m->state.live &= no(lanes);
}

// A state that started at zero loses its floor once it has outgrown it, and may then fall as low as it likes.
INLINE void member_note_sizes(Member *m, const real *y, mask lanes) {
    EACH_SELDOM (i, WATCHED) {
        real size = magnitude(y[i]);
        SET(m->record->totals[i].peak, lanes, maximum(size, m->record->totals[i].peak));
        SET(m->record->floor[i], lanes & (size > m->record->floor[i]), least_floor(m->model.launch));
    }
}

INLINE real window_quarter(const Launch *launch, wide time) {
    return narrow((time - W(launch->window)) * W(4 / (launch->end - launch->window)));
}

RARE void member_flush(Member *m, wide time, mask lanes) {
    real quarter = window_quarter(m->model.launch, time);
    EACH (i, SUMMED) sums_flush(&m->record->sums[i], &m->record->totals[i], W(1), quarter, lanes);
}

INLINE scalar *series_cell(const Launch *launch, int member, int cell) {
    return (scalar *)launch->series + ((long long)(cell / GROUP_LANES) * launch->capacity + member) * GROUP_LANES +
           cell % GROUP_LANES;
}

INLINE void summarise_totals(const Totals *t, wide span, wide *out) {
    wide final = widen(t->final), offset = t->sum / span, variance = t->squares / span - offset * offset;
    mask lasted = wide_less(W(0), span);
    wide mean =
        wide_choose(lasted, widen(t->shift) + offset, wide_choose(wide_at_most(W(0), span), final, W(NOT_A_NUMBER)));
    mask known = wide_at_most(mean, mean);
    out[SUMMARY_FINAL] = final;
    out[SUMMARY_MEAN] = mean;
    out[SUMMARY_STD] =
        wide_choose(known, wide_sqrt(wide_choose(lasted & no(wide_less(variance, W(0))), variance, W(0))), mean);
    out[SUMMARY_MIN] = wide_choose(known, wide_minimum(widen(t->low), final), mean);
    out[SUMMARY_MAX] = wide_choose(known, wide_maximum(widen(t->high), final), mean);
}

INLINE double *results_of(const Member *m, int lane) {
    return m->model.launch->results +
           (long long)TASK(m, lane)->member * (RESULT_SUMMARIES + SHOWN * SUMMARY_KINDS + EVENTS);
}

INLINE void report_results(const Member *m) {
    const Launch *launch = m->model.launch;
    const Record *r = m->record;
    double *rows[LANES];
    Motion motion = motion_of(r->totals, launch->tolerance);
    EACH_LANE (lane) {
        double *out = rows[lane] =
            TASK(m, lane)->padding || LANE(r->verdict, lane) > VERDICT_STOPPED ? 0 : results_of(m, lane);
        if (!out) continue;
        out[RESULT_PERIOD] = NOT_A_NUMBER;
        out[RESULT_REGIME] = LANE(r->verdict, lane) == VERDICT_OK
                                 ? regime_of(launch, &motion, &r->peaks, lane, &out[RESULT_PERIOD])
                                 : REGIME_NONE;
        out[RESULT_LYAPUNOV] = LANE(r->exponent, lane);
        EACH (i, EVENTS) out[RESULT_SUMMARIES + SHOWN * SUMMARY_KINDS + i] = LANE(r->event_time[i], lane);
    }
    EACH (i, SHOWN) {
        wide summary[SUMMARY_KINDS];
        summarise_totals(&r->totals[TOTAL_OF_SHOWN(i)], r->reached - W(launch->window), summary);
        EACH_LANE (lane)
            if (rows[lane])
                EACH_FIXED (k, SUMMARY_KINDS)
                    rows[lane][RESULT_SUMMARIES + i * SUMMARY_KINDS + k] = LANE(summary[k], lane);
    }
}

RARE void member_report(const Member *m) {
    const Launch *launch = m->model.launch;
    const Record *r = m->record;
    if (any(r->verdict <= WHOLE(VERDICT_STOPPED))) report_results(m);
    real least_peak = R(UNBOUNDED);
    EACH_SELDOM (i, WATCHED)
        SET(least_peak, (m->record->floor[i] > least_floor(launch)) & (r->totals[i].peak > R(0)),
            minimum(r->totals[i].peak, least_peak));
    EACH_LANE (lane) {
        if (TASK(m, lane)->padding) continue;
        int member = TASK(m, lane)->member, code = (int)LANE(r->verdict, lane);
        Verdict verdict = {LANE(r->error, lane), LANE(r->cruise_error, lane), LANE(r->reached, lane),
                           LANE(r->step, lane),  LANE(least_peak, lane),      code};
        launch->verdicts[afresh(m->position) + lane] = verdict;
        if (code > VERDICT_INVALID) continue;
        FOR_ROLLED (int cell = (int)LANE(r->outputs_done, lane) * SHOWN; cell < launch->times * SHOWN; cell++)
            *series_cell(launch, member, cell) = (scalar)NOT_A_NUMBER;
    }
}

// Between launches. It copies only what this model uses, since each value copied holds a GPU register throughout.
INLINE void state_copy(Memory *memory, State *state, const Memory *from_memory, const State *from, int with_history) {
    EACH_UNROLLED (k, MODES) memory->mode[k] = from_memory->mode[k];
    EACH_UNROLLED (k, UNKNOWNS) memory->guess[k] = from_memory->guess[k];
    if (with_history) memory->history = from_memory->history;
    EACH_UNROLLED (site, SITES) memory->history.cursor_end[site] = W(UNBOUNDED); // only a hint
#if DENSITIES
    memory->classes = from_memory->classes;
#endif
    EACH_SELDOM (i, TRACKED) state->y[i] = from->y[i];
    EACH_SELDOM (i, TRACKED * SINGLE) state->lost[i] = from->lost[i];
    EACH_SELDOM (i, SIGNALS) state->last_signal[i] = from->last_signal[i];
    if (SWITCHES) state->switches = from->switches;
    if (EVENTS) state->events = from->events;
    if (EVENTS) state->awaiting_events = from->awaiting_events;
    state->live = from->live;
    state->rising = from->rising;
}

// Ends a launch for this member. Returns true if it must be saved for the next.
INLINE int member_pause(const Member *m) {
    if (!any(m->state.live)) {
        member_report(m);
        return 0;
    }
    m->model.launch->verdicts[afresh(m->position)].code = VERDICT_RUNNING;
    *m->model.launch->signal = 1;
    return 1;
}
