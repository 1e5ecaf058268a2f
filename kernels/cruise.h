// Adams steps on the fitted grid. They need only the last stage's place in the rings.

// In double precision the rise is counted from zero, which saves an addition.
INLINE real risen(real y, real rise) { return SINGLE ? y + rise : rise; }

INLINE void cruise_predict_and_correct(Fitted *f, Track *t, int order, int step, int j) {
    real y[STATES], *lost = f->member.state.lost;
    Prediction predictions[STATES];
    Rates rates;
    EACH_UNROLLED (i, STATES) {
        predictions[i] = adams_predict(order, SINGLE ? lost[i] : t->y[i][j], &t->slopes[i][j]);
        y[i] = risen(t->y[i][j], predictions[i].value);
    }
    mask singular = grid_evaluate(f, y, step, LAST_STAGE, t->delayed, &rates);
    if (GUARDS) t->singular[j] = singular;
    EACH_UNROLLED (i, STATES) {
        real difference = t->difference[i][j] = fused(f->h, rates.rate[i], -predictions[i].slope),
             rise = adams_correct(order, predictions[i], difference);
        t->y[i][j + 1] = risen(t->y[i][j], rise);
        if (SINGLE) lost[i] = rise - (t->y[i][j + 1] - t->y[i][j]);
    }
}

INLINE void cruise_evaluate(Fitted *f, Track *t, int step, int j) {
    real y[STATES];
    Rates rates;
    EACH_UNROLLED (i, STATES) y[i] = t->y[i][j + 1];
    mask singular = grid_evaluate(f, y, step, LAST_STAGE, t->delayed, &rates);
    if (GUARDS) t->singular[j] |= singular;
    EACH_UNROLLED (i, STATES) TRACK_SLOPES(t, i)[j + 1] = f->h * rates.rate[i];
    rings_keep(f, LAST_STAGE, &rates);
    grid_advance(f, rates.unknown);
}

RARE void cruise_take_step(Fitted *f, Track *t, int step, int j) {
    Stride s;
    EACH_SELDOM (i, STATES) {
        EACH_FIXED (k, STAGES) s.slopes[i].k[k] = t->slopes[i][j + 1 + k];
        s.next[i] = t->y[i][j + 1];
        s.difference[i] = t->difference[i][j];
    }
    s.singular = GUARDS ? t->singular[j] : NONE;
    stride_take(f, &s, step, BY_ADAMS);
    EACH_UNROLLED (i, LANES == 1 ? STATES : 0)
        EACH_FIXED (k, LAST_STAGE) t->slopes[i][j + 1 + k] = s.slopes[i].k[k]; // the same, but parked meanwhile
}

// Reads the track, and brings its end back to the front. Returns true while some lane goes on.
INLINE int cruise_take(Fitted *f, Track *t, int step, int length) {
    EACH (j, length) {
        if (TRACK_STEPS > 1 && !READS_EVERY_STEP) j = quiet_take(f, t, step, j, length);
        if (j < length) cruise_take_step(f, t, step + j, TRACK_STEPS > 1 ? j : 0);
    }
    EACH_UNROLLED (i, STATES)
        EACH_FIXED (k, LAST_STAGE) t->slopes[i][k] = t->slopes[i][length + k];
    return stride_close(f, step + length);
}

// Between cruises and launches, the slopes wait in the record.
INLINE void cruise_enter(Fitted *f, Track *t) {
    EACH_SELDOM (i, STATES)
        EACH_FIXED (k, LAST_STAGE) t->slopes[i][k] = FITTED_RECORD(f)->wake[i][k];
    fitted_swap_worst(f);
}

// A cruise ends at each early kink, so it can meet a jump only there.
INLINE void cruise_leave(Fitted *f, Track *t, int step) {
    EACH_SELDOM (i, STATES)
        EACH_FIXED (k, LAST_STAGE) FITTED_RECORD(f)->wake[i][k] = t->slopes[i][k];
    fitted_swap_worst(f);
    stride_cross_jumps(f, t->delayed, step);
}

LEG void run_cruise(Pack *pack, int order, int until) {
    Track tracks[PACK];
    int count = pack->count, step = pack->step, live = 1;
    EACH_VECTOR (v) cruise_enter(&pack->of[v], &tracks[v]);
    FOR_ROLLED (int length = 1; live && step < until; step += length) {
        if (TRACK_STEPS > 1) length = lesser(TRACK_STEPS - step % TRACK_STEPS, until - step);
        EACH_VECTOR (v)
            EACH_UNROLLED (i, STATES) {
                tracks[v].y[i][0] = pack->of[v].member.state.y[i];
                TRACK_SLOPES(&tracks[v], i)[0] = pack->of[v].course.slope[i];
            }
        EACH (k, length) {
            int j = TRACK_STEPS > 1 ? k : 0;
            if (order == 8)
                EACH_VECTOR (v) cruise_predict_and_correct(&pack->of[v], &tracks[v], 8, step + j, j);
            else
                EACH_VECTOR (v) cruise_predict_and_correct(&pack->of[v], &tracks[v], 7, step + j, j);
            EACH_VECTOR (v) cruise_evaluate(&pack->of[v], &tracks[v], step + j, j);
        }
        EACH_VECTOR (v) live &= cruise_take(&pack->of[v], &tracks[v], step, length);
    }
    EACH_VECTOR (v) cruise_leave(&pack->of[v], &tracks[v], step);
    pack->step = step;
}
