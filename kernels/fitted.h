// The fitted path's two methods. Runge–Kutta steps start the run and follow each early kink. Between those, and from
// then on, a member may cruise on Adams steps, which cost two evaluations and not six.
// The host picks the step and the legs, and picks again if the errors that this reports are too large.

typedef struct {
    Stride stride;
    real delayed[SOME(CHANNELS)]; // the last stage's
} Stages;

INLINE void fitted_stage(Fitted *f, Stages *s, int step, int stage) {
    Stride *stride = &s->stride;
    const State *state = &f->member.state;
    real y[STATES], delayed[SOME(CHANNELS)];
    Rates rates;
    EACH_UNROLLED (i, STATES) {
        if (stage == 1) stride->slopes[i].k[0] = f->course.slope[i];
        y[i] = stage_value(stage, state->y[i], &stride->slopes[i], state->lost[i], &f->member.state.lost[i]);
        if (stage == LAST_STAGE) stride->next[i] = y[i];
    }
    mask singular = grid_evaluate(f, y, step, stage, stage == LAST_STAGE ? s->delayed : delayed, &rates);
    if (GUARDS) stride->singular = stage == 1 ? singular : stride->singular | singular;
    EACH_UNROLLED (i, STATES) stride->slopes[i].k[stage] = f->h * rates.rate[i];
    rings_keep(f, stage, &rates);
    if (stage == LAST_STAGE) grid_advance(f, rates.unknown);
}

// `leg_end` is where the cruise begins, which needs the slopes of the last steps.
LEG void run_stages(Pack *pack, int leg_end, int until) {
    Stages stages[PACK];
    int count = pack->count, step = pack->step, live = 1;
    FOR_ROLLED (; live && step < until; step++) {
        if (SELDOM(leg_end - step <= LAST_STAGE))
            EACH_VECTOR (v)
                EACH_UNROLLED (i, STATES)
                    FITTED_RECORD(&pack->of[v])->wake[i][LAST_STAGE - (leg_end - step)] = pack->of[v].course.slope[i];
        FOR_UNROLLED (int stage = 1; stage < STAGES; stage++)
            EACH_VECTOR (v) fitted_stage(&pack->of[v], &stages[v], step, stage);
        EACH_VECTOR (v) {
            stride_take(&pack->of[v], &stages[v].stride, step, BY_STAGES);
            live &= stride_close(&pack->of[v], step + 1);
            stride_cross_jumps(&pack->of[v], stages[v].delayed, step + 1);
        }
    }
    pack->step = step;
}

// Where the Runge–Kutta steps from `step` on end. The step one lag before each was one too, so its stages are there.
INLINE int stages_end(const Legs *legs, int step) {
    if (!legs->warm_up) return NEVER;
    if (step < legs->warm_up) step = legs->warm_up;
    int since_kink = step % legs->kink_spacing;
    return step - since_kink <= legs->last_kink && since_kink < LAST_STAGE ? step - since_kink + LAST_STAGE : step;
}

INLINE int cruise_end(const Legs *legs, int step) {
    return step < legs->last_kink ? step - step % legs->kink_spacing + legs->kink_spacing : NEVER;
}

// Lets go of the vectors that have ended. The last one stays, and this returns true while it goes on.
INLINE int pack_thin_out(Pack *pack) {
    FOR_ROLLED (int v = pack->count - 1; PACK > 1 && v >= 0 && pack->count > 1; v--) {
        if (any(pack->of[v].member.state.live)) continue;
        fitted_leave(&pack->of[v]);
        if (--pack->count > v) pack->of[v] = pack->of[pack->count];
    }
    return any(pack->of[0].member.state.live);
}

INLINE void run_fitted(const Launch *launch, int first_group, int lane) {
    if (!launch->group_count) {
        *launch->signal = ROUNDED_SIZE(FittedRecord) / LANES;
        return;
    }
    Pack pack;
    int count = 0, pause = launch->first_iteration + launch->iterations;
    EACH (v, PACK) count += fitted_enter(&pack.of[PACK > 1 ? count : 0], launch, first_group + v, lane);
    if (!count) return;
    pack.count = count;
    pack.step = launch->first_iteration;
    do {
        const Legs *legs = &launch->groups[first_group].legs;
        int end = CAN_CRUISE ? stages_end(legs, pack.step) : NEVER;
        if (end > pack.step) {
            run_stages(&pack, end, lesser(end, pause));
        } else if (CAN_CRUISE) {
            end = cruise_end(legs, pack.step);
            run_cruise(&pack, legs->order, lesser(end, pause));
        }
    } while (pack_thin_out(&pack) && pack.step < pause);
    count = pack.count;
    EACH_VECTOR (v) fitted_leave(&pack.of[v]);
}

ENTRY(lagswarm_fitted, run_fitted)
