// The fitted path's grid: every lag is a whole number of the member's constant steps. The delayed term that a stage
// needs is then the same stage's, that many steps ago, so nothing is interpolated and the kinks fall on the grid.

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
    int milestone; // the alarm, but for output times
    Step dense;
    real cruise_worst;             // or that of the Runge–Kutta steps, during a cruise
    real wake[STATES][LAST_STAGE]; // what a cruise starts from
    Memory memory;                 // from here on: saved between launches
    State state;
    Course course;
    Trends trends;
} FittedRecord;

// The vectors that advance together. They share their legs, and a leg is interrupted when one of them ends.
typedef struct {
    Fitted of[PACK];
    int count, step;
} Pack;

// A large model's member lives in memory. NVRTC 13.0 can then crash if a cruise is inlined in the loop over the legs.
#if SMALL_MODEL
#define LEG RARE
#else
#define LEG APART
#endif

enum { NEVER = 0x7fffffff };

#define FITTED_RECORD(f) ((FittedRecord *)(f)->member.record)
#define CHANNELS_OF(lag) (FIRST_CHANNEL[(lag) + 1] - FIRST_CHANNEL[lag])
#define SLOT_SIZE(lag) (RING_STAGES * CHANNELS_OF(lag) * LANE_STRIDE)
#define RING_VALUE(slot, lag, stage, k) AT(slot, ((stage)-1) * CHANNELS_OF(lag) + (k))

INLINE wide grid_time(const Fitted *f, double steps) { return W(f->member.model.launch->start) + W(steps) * f->step; }

RARE void fitted_first_stage(Fitted *f, int step, mask unlocked, const real *delayed, Rates *rates) {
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
    // Only a trial needs to know by how much a cruise meets the tolerance.
    FITTED_RECORD(f)->cruise_worst =
        R(m->model.launch->cruise_tolerance) *
        choose(wide_less(FITTED_RECORD(f)->deadline, W(UNBOUNDED)), R(TRIAL_CRUISE_ERROR), R(0.999));
    c->open = NONE;
    trends_start(&f->trends);
    c->alarm = FITTED_RECORD(f)->milestone = 0;
    EACH_UNROLLED (lag, FITTED_LAGS) {
        c->rings[lag].left = c->rings[lag].steps = group->lag_steps[lag];
        c->rings[lag].slot =
            (real *)take_array(w, group->lag_steps[lag] * RING_STAGES * CHANNELS_OF(lag), sizeof(real));
    }
    EACH_SELDOM (i, STATES) c->sums[i] = m->record->sums[i];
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
    EACH_SELDOM (i, STATES) sums_add_end(&c->sums[i], s->y[i], c->slope[i], R(-1), c->open);
    Rates rates;
    fitted_first_stage(f, step, NONE, delayed, &rates);
    EACH_SELDOM (i, STATES) sums_add_end(&c->sums[i], s->y[i], c->slope[i], R(1), c->open);
}

// Evaluates at `y`, with this stage's `delayed` terms from the rings. Returns the lanes past a singular point.
INLINE mask grid_evaluate(Fitted *f, const real *y, int step, int stage, real *delayed, Rates *rates) {
    Point point;
    point.time = grid_time(f, step + STAGE_TIME[stage]);
    point.step_time = grid_time(f, step + 0.5);
    point.unlocked = NONE;
    EACH_UNROLLED (i, STATES) point.y[i] = y[i];
    EACH_UNROLLED (lag, FITTED_LAGS)
        EACH_UNROLLED (k, CHANNELS_OF(lag))
            point.delayed[FIRST_CHANNEL[lag] + k] = RING_VALUE(f->course.rings[lag].slot, lag, stage, k);
    if (FITTED_LAGS > 1)
        EACH_UNROLLED (k, CHANNELS) delayed[k] = point.delayed[k]; // for another lag's jump
    model_fitted_rates(&f->member.model, &point, rates);
    mask singular = NONE;
    EACH_UNROLLED (k, GUARDS) singular |= rates->guard[k] * f->guard[k] <= R(0);
    return singular;
}

INLINE void rings_keep(Fitted *f, int stage, const Rates *rates) {
    EACH_UNROLLED (lag, FITTED_LAGS)
        EACH_UNROLLED (k, CHANNELS_OF(lag))
            RING_VALUE(f->course.rings[lag].slot, lag, stage, k) = rates->channel[FIRST_CHANNEL[lag] + k];
}

// After a step's last evaluation.
INLINE void grid_advance(Fitted *f, const real *unknown) {
    EACH_UNROLLED (k, UNKNOWNS) f->member.model.memory.guess[k] = unknown[k];
    EACH_UNROLLED (lag, FITTED_LAGS) {
        Ring *ring = &f->course.rings[lag];
        int wraps = --ring->left == 0;
        ring->slot += (wraps ? 1 - ring->steps : 1) * SLOT_SIZE(lag);
        ring->left = wraps ? ring->steps : ring->left;
    }
}

INLINE void fitted_swap_worst(Fitted *f) {
    real other = FITTED_RECORD(f)->cruise_worst;
    FITTED_RECORD(f)->cruise_worst = f->course.worst;
    f->course.worst = other;
}

// Field by field, or a GPU would hold the padding in registers.
INLINE void course_copy(Course *to, const Course *from) {
    EACH_UNROLLED (lag, FITTED_LAGS) to->rings[lag] = from->rings[lag];
    EACH_SELDOM (i, STATES) to->sums[i] = from->sums[i];
    EACH_SELDOM (i, STATES) to->slope[i] = from->slope[i];
    to->worst = from->worst;
    to->open = from->open;
    to->alarm = from->alarm;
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
    course_copy(&f->course, &saved->course);
    if (HAS_TRENDS) f->trends = saved->trends;
    EACH_UNROLLED (k, GUARDS) f->guard[k] = saved->guard[k];
    return 1;
}

RARE void fitted_leave(Fitted *f) {
    FittedRecord *saved = FITTED_RECORD(f);
    saved->record.error = f->course.worst / R(f->member.model.launch->tolerance);
    saved->record.cruise_error = saved->cruise_worst / R(f->member.model.launch->cruise_tolerance);
    if (!member_pause(&f->member)) return;
    state_copy(&saved->memory, &saved->state, &f->member.model.memory, &f->member.state, FITTED_NEEDS_HISTORY);
    course_copy(&saved->course, &f->course);
    if (HAS_TRENDS) saved->trends = f->trends;
}
