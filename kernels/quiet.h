// A CPU cruises several steps ahead, and then reads the track in passes: far fewer operations than a step at a time.
// The passes take only quiet steps. A neighbour can cut their stretch short, so they give the bits that stride.h would.
enum { TRACK_STEPS = LANES > 1 && SMALL_MODEL ? FLUSH_STEPS : 1 };

// Step j goes from point j to j + 1.
typedef struct {
    real y[STATES][TRACK_STEPS + 1];
    real slopes[STATES][LAST_STAGE + TRACK_STEPS + 1]; // those of six earlier points come first
    real difference[STATES][TRACK_STEPS];
    mask singular[GUARDS ? TRACK_STEPS : 1];
    real delayed[SOME(CHANNELS)]; // of the latest step
} Track;

#define TRACK_SLOPES(t, i) ((t)->slopes[i] + LAST_STAGE)
#define EACH_STEP(j) PARTLY_UNROLLED for (int j = from; j < to; j++)

// A series of yes and no, a bit for each point, with the latest lowest.
INLINE whole bits_with(whole bits, mask latest) { return bits + bits + one_if(latest); }

// The steps up to `to` that are marked in some lane. Going through them costs less than a branch on every step.
#define EACH_MARKED(j, marks)                                                                                          \
    FOR_ROLLED (int left = in_any_lane(marks), j; left && (j = to - 1 - highest_bit(left), 1);                         \
                left ^= 1 << (to - 1 - j))

INLINE int highest_bit(int bits) { return 31 - leading_zeros(bits); }

INLINE int in_any_lane(whole marks) {
    int all = 0;
    EACH_FIXED (lane, LANES) all |= (int)LANE(marks, lane);
    return all;
}

// One value over a stretch, without its first point.
typedef struct {
    real sum, squares, low, high;
    whole falling; // with the first point
} Tally;

INLINE Tally tally_start(const Sums *s, real slope) {
    Tally tally = {s->sum, s->squares, R(UNBOUNDED), R(-UNBOUNDED), one_if(slope < R(0))};
    return tally;
}

INLINE void tally_reach(Tally *tally, real value, real slope) {
    tally->low = minimum(value, tally->low);
    tally->high = maximum(value, tally->high);
    tally->falling = bits_with(tally->falling, slope < R(0));
}

INLINE void tally_finish(Tally t, Sums *s, const real *y, const real *slopes, int from, int to, mask lanes) {
    whole turns =
        (t.falling ^ (whole)bits_down(t.falling, 1)) & whole_choose(lanes, WHOLE((1 << (to - from)) - 1), WHOLE(0));
    EACH_MARKED (j, turns) {
        real turn = hermite_turn(y[j], slopes[j], y[j + 1], slopes[j + 1]);
        t.low = minimum(turn, t.low);
        t.high = maximum(turn, t.high);
    }
    SET(s->sum, lanes, t.sum);
    SET(s->squares, lanes, t.squares);
    SET(s->low, lanes, minimum(t.low, s->low));
    SET(s->high, lanes, maximum(t.high, s->high));
}

// Returns the lanes whose errors surely set no record. A state that is NaN stays so, to the last step.
INLINE mask quiet_tally(const Fitted *f, const Track *t, int from, int to, Tally *tallies) {
    mask within = ALL;
    EACH (i, STATES) {
        const real *y = t->y[i], *slopes = TRACK_SLOPES(t, i), shift = f->course.sums[i].shift;
        Tally tally = tally_start(&f->course.sums[i], slopes[from]);
        real error = R(0);
        EACH_STEP (j) {
            real next = loaded(y[j + 1]), d = next - shift;
            tally_reach(&tally, next, slopes[j + 1]);
            tally.sum += d;
            tally.squares = fused(d, d, tally.squares);
            error = maximum(error, magnitude(t->difference[i][j]));
        }
        within &= (error <= f->course.worst * maximum(tally.low, -tally.high)) & is_finite(y[to] + slopes[to]);
        tallies[i] = tally;
    }
    return within;
}

RARE int quiet_errors_end(const Fitted *f, const Track *t, int from, int to) {
    FOR_ROLLED (int j = from; j < to; j++) {
        mask within = ALL;
        EACH_UNROLLED (i, STATES)
            within &= magnitude(t->difference[i][j]) <=
                      f->course.worst * error_scale(t->y[i][j + 1], TRACK_SLOPES(t, i)[j + 1]);
        if (any(f->member.state.live & no(within))) return j;
    }
    return to;
}

// Follows the trends up to the first step that needs the dense output, and returns that step.
INLINE int quiet_trends_end(Fitted *f, const Track *t, int from, int to, mask summed) {
    Member *m = &f->member;
    Trends trends = f->trends;
    Sums sums[SOME(SIGNALS)];
    Tally tallies[SOME(SIGNALS)];
    real values[SOME(SIGNALS)][TRACK_STEPS + 1], slopes[SOME(SIGNALS)][TRACK_STEPS + 1];
    EACH_UNROLLED (i, SIGNALS) {
        sums[i] = m->record->sums[WATCHED + i];
        values[i][from] = trends.value[i];
        tallies[i] = tally_start(&sums[i], slopes[i][from] = trends.slope[i]);
    }
    real y[STATES], y_slopes[STATES];
    Glance g;
    FOR_ROLLED (int j = from + 1; SIGNALS && j <= to; j++) { // apart, so that its divisions overlap
        EACH_UNROLLED (i, STATES) y[i] = t->y[i][j];
        EACH_UNROLLED (i, STATES) y_slopes[i] = TRACK_SLOPES(t, i)[j];
        glance_at_signals(m, y, y_slopes, &g);
        EACH_UNROLLED (i, SIGNALS) values[i][j] = g.value[i];
        EACH_UNROLLED (i, SIGNALS) slopes[i][j] = g.slope[i];
    }
    int j = from;
    FOR_ROLLED (; j < to; j++) {
        EACH_UNROLLED (i, STATES) y[i] = t->y[i][j + 1];
        EACH_UNROLLED (i, SIGNALS) g.value[i] = values[i][j + 1];
        EACH_UNROLLED (i, SIGNALS) g.slope[i] = slopes[i][j + 1];
        if (SELDOM(trends_glance(&trends, m, y, summed, &g))) break;
        trends_pass_margins(&trends, m, &g);
        EACH_UNROLLED (i, SIGNALS) {
            sums_add_hermite(&sums[i], trends.value[i], trends.slope[i], g.value[i], g.slope[i], f->h, ALL);
            tally_reach(&tallies[i], g.value[i], g.slope[i]);
        }
        trends_pass_signals(&trends, &g);
    }
    f->trends = trends;
    EACH_UNROLLED (i, SIGNALS) {
        tallies[i].sum = sums[i].sum;
        tallies[i].squares = sums[i].squares;
        tally_finish(tallies[i], &m->record->sums[WATCHED + i], values[i], slopes[i], from, j, summed);
    }
    return j;
}

INLINE real track_mixture(const Track *t, int point, int of_slopes) {
    real values[STATES];
    EACH_UNROLLED (i, STATES) values[i] = of_slopes ? TRACK_SLOPES(t, i)[point] : t->y[i][point];
    return mixture(values);
}

INLINE void quiet_peaks(Fitted *f, const Track *t, int first_step, int from, int to, mask summed) {
    whole rising = one_if(f->member.state.rising);
    EACH_STEP (j) rising = bits_with(rising, track_mixture(t, j + 1, 1) > R(0));
    f->member.state.rising = (rising & WHOLE(1)) == WHOLE(1);
    whole peaks = whole_choose(summed, (whole)bits_down(rising, 1) & ~rising, WHOLE(0));
    EACH_MARKED (j, peaks)
        peaks_add(&f->member.record->peaks, track_mixture(t, j, 0), track_mixture(t, j, 1), track_mixture(t, j + 1, 0),
                  track_mixture(t, j + 1, 1), grid_time(f, first_step + j), f->step,
                  (peaks & WHOLE(1 << (to - 1 - j))) != WHOLE(0));
}

RARE void quiet_outputs(Fitted *f, const Track *t, int first_step, int to) {
    for (int step; (step = f->course.alarm) - first_step < to; fitted_await_output(f, step)) {
        Step dense;
        dense.start = grid_time(f, step);
        dense.size = f->step;
        EACH (i, STATES) {
            int j = step - first_step;
            Slopes s;
            EACH_FIXED (k, STAGES) s.k[k] = t->slopes[i][j + 1 + k];
            dense.of[i] = stride_quartic(t->y[i][j], TRACK_SLOPES(t, i)[j], t->y[i][j + 1], &s, BY_ADAMS);
        }
        series_write(&f->member, &dense, grid_time(f, step + 1.0), 0, f->member.state.live);
    }
}

// Takes the quiet steps from `from` on, and returns the first other one. The track starts at `first_step`.
RARE int quiet_take(Fitted *f, const Track *t, int first_step, int from, int to) {
    Course *c = &f->course;
    mask live = f->member.state.live, summed = c->open & live;
    to = lesser(FITTED_RECORD(f)->milestone - first_step, to);
    if (GUARDS)
        FOR_ROLLED (int j = from; j < to; j++)
            if (SELDOM(any(live & t->singular[j]))) to = j;
    Tally tallies[STATES];
    for (int tallied = 0, checked = 0; tallied != to; checked = 1) {
        if (to <= from) return from;
        mask within = quiet_tally(f, t, from, tallied = to, tallies);
        if (!checked && any(live & no(within))) to = quiet_errors_end(f, t, from, to);
        if (!checked && HAS_TRENDS) to = quiet_trends_end(f, t, from, to, summed);
    }
    if (to <= from) return from;
    EACH (i, STATES) {
        tally_finish(tallies[i], &c->sums[i], t->y[i], TRACK_SLOPES(t, i), from, to, summed);
        f->member.state.y[i] = t->y[i][to];
        c->slope[i] = TRACK_SLOPES(t, i)[to];
    }
    quiet_peaks(f, t, first_step, from, to, summed);
    if (c->alarm - first_step < to) quiet_outputs(f, t, first_step, to);
    return to;
}
