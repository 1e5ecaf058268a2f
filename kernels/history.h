// The dense history: a ring of past steps' polynomials, for lags that do not fit the step.
// Record 0 is a constant that stands before the start, so that there is always something to extrapolate.
#define HISTORY_RECORD (POLYNOMIAL_TERMS * REMEMBERED)

typedef struct {
    wide *times;  // [slot]: where each record starts
    real *values; // [slot][remembered state][term]
    int slots;
    whole head;   // the record of the step being tried
    whole newest; // the head once a trial is written there, else the one before
    whole cursor[SOME(SITES)];
    wide cursor_end[SOME(SITES)];
    wide settled;    // where the head starts, to rounding
    mask overlapped; // a lookup fell inside the step being tried
    mask overflowed; // a lookup wanted a record that is overwritten
} History;

typedef struct {
    whole offset;
    real fraction;
} Lookup;

INLINE Lookup history_find(History *h, const Launch *launch, int site, wide time) {
    whole wrap = WHOLE(h->slots - 1), oldest = h->head - WHOLE(h->slots - 2), at = h->cursor[site];
    // In some lane the time has usually moved on by one record. Guessing so spares a vector the search's branch.
    if (LANES > 1) at += one_if(wide_at_most(h->cursor_end[site], time));
    WHOLE_SET(at, at < oldest, oldest);
    WHOLE_SET(at, at > h->newest, h->newest);
    wide from, to;
    for (;;) {
        from = wide_gather(h->times, at & wrap);
        to = wide_gather(h->times, (at + WHOLE(1)) & wrap);
        mask later = wide_at_most(to, time) & (at < h->newest),
             earlier = wide_less(time, from) & (at > oldest) & (at > WHOLE(0));
        if (!SELDOM(any(later | earlier))) break;
        at += one_if(later) - one_if(earlier);
    }
    h->cursor[site] = at;
    h->cursor_end[site] = to;
    h->overflowed |= wide_less(time, from) & wide_at_most(W(launch->start), time);
    h->overlapped |= wide_less(h->settled, time);
    Lookup lookup = {(at & wrap) * WHOLE(HISTORY_RECORD), clamp(narrow(time - from) / narrow(to - from), R(0), R(4))};
    return lookup;
}

INLINE real history_value(const History *h, Lookup lookup, int remembered) {
    Quartic p;
    EACH_FIXED (k, POLYNOMIAL_TERMS) p.c[k] = gather(&AT(h->values, remembered * POLYNOMIAL_TERMS + k), lookup.offset);
    return quartic_value(&p, lookup.fraction);
}

INLINE void history_write(History *h, const Step *step, wide end, mask lanes) {
    if (!SITES) return;
    EACH_LANE (lane) {
        if (!LANE(lanes, lane)) continue;
        int slot = (int)LANE(h->head, lane) & (h->slots - 1);
        LANE(AT(h->times, (slot + 1) & (h->slots - 1)), lane) = LANE(end, lane);
        EACH_UNROLLED (r, REMEMBERED)
            EACH_FIXED (k, POLYNOMIAL_TERMS)
                LANE(AT(h->values, slot * HISTORY_RECORD + r * POLYNOMIAL_TERMS + k), lane) =
                    LANE(step->of[REMEMBERED_STATE[r]].c[k], lane);
    }
    WHOLE_SET(h->newest, lanes, h->head);
}

// Keeps the written trial in the lanes of `kept`, and forgets it in those of `dropped`.
INLINE void history_settle(History *h, const Launch *launch, wide end, mask kept, mask dropped) {
    h->head += one_if(kept);
    WHOLE_SET(h->newest, kept | dropped, h->head - WHOLE(1));
    WIDE_SET(h->settled, kept, end + time_slack(launch, end));
}

INLINE void history_start(History *h, const Launch *launch, const real *y) {
    h->head = WHOLE(1);
    h->newest = WHOLE(0);
    h->settled = W(launch->start) + time_slack(launch, W(launch->start));
    h->overlapped = h->overflowed = NONE;
    EACH_UNROLLED (site, SITES) h->cursor[site] = WHOLE(0);
    EACH_UNROLLED (site, SITES) h->cursor_end[site] = W(launch->start);
    if (!h->slots) return;
    AT(h->times, 0) = W(2 * launch->start - launch->end);
    AT(h->times, 1) = W(launch->start);
    EACH_UNROLLED (r, REMEMBERED)
        EACH_FIXED (k, POLYNOMIAL_TERMS) AT(h->values, r * POLYNOMIAL_TERMS + k) = k ? R(0) : y[REMEMBERED_STATE[r]];
}
