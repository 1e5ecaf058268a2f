// The dense history: a ring of past steps' polynomials, for lags that do not fit the step.
// Record 0 is a constant that stands before the start, so that there is always something to extrapolate.

// Lanes read different records, so each lane's lies in one piece. The ring is [slot][lane].
typedef struct {
    double span[2];
    scalar terms[HISTORY_TERMS(SOME(REMEMBERED), sizeof(scalar))]; // [remembered state][term]
} Past;

typedef struct {
    Past *records;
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
    Past (*of[LANES])[GROUP_LANES]; // each lane's slot
    real fraction;
} Lookup;

INLINE Lookup history_at(const History *h, whole number) {
    Lookup lookup;
    whole slot = number & WHOLE(h->slots - 1);
    EACH_FIXED (lane, LANES) lookup.of[lane] = (Past(*)[GROUP_LANES])h->records + LANE(slot, lane);
    return lookup;
}

#define LANE_POINTERS(type, name, lookup, field)                                                                       \
    type *name[LANES];                                                                                                 \
    EACH_FIXED (lane, LANES) (name)[lane] = (*(lookup).of[lane])[lane].field

INLINE Lookup history_find(History *h, const Launch *launch, int site, wide time) {
    whole at = h->cursor[site];
    // In some lane the time has usually moved on by one record. Guessing so spares a vector the search's branch.
    if (LANES > 1) at += one_if(wide_at_most(h->cursor_end[site], time));
    mask wanted = wide_less(W(-1e29), time); // a lag of zero looks further back still, and ignores what it finds
    Lookup lookup;
    wide from, to;
    for (mask went_back = NONE;;) { // no lane turns forward again, so the search ends whatever the records hold
        lookup = history_at(h, at);
        LANE_POINTERS(double, spans, lookup, span);
        wide_gather_pair(spans, 0, &from, &to);
        mask later = wide_at_most(to, time), earlier = wide_less(time, from);
        if (!SELDOM(any(wanted & (later | earlier | (at > h->newest))))) break;
        whole oldest = h->head - WHOLE(h->slots - 2),
              next = at + one_if(later & no(went_back)) - one_if(earlier & (at > WHOLE(0)));
        WHOLE_SET(next, (at < oldest) | (next < oldest), oldest);
        WHOLE_SET(next, (at > h->newest) | (next > h->newest), h->newest);
        if (!any(wanted & (next != at))) {
            h->overflowed |= earlier & wide_at_most(W(launch->start), time);
            break;
        }
        went_back |= earlier & (at >= oldest) & (at <= h->newest);
        WHOLE_SET(at, wanted, next);
    }
    h->cursor[site] = at;
    h->cursor_end[site] = to;
    h->overlapped |= wide_less(h->settled, time);
    lookup.fraction = clamp(narrow(time - from) / narrow(to - from), R(0), R(4));
    return lookup;
}

INLINE real history_value(Lookup lookup, int remembered) {
    Quartic p;
    LANE_POINTERS(scalar, terms, lookup, terms + remembered * POLYNOMIAL_TERMS);
    gather_pair(terms, 0, &p.c[0], &p.c[1]);
    gather_pair(terms, 2, &p.c[2], &p.c[3]);
    gather_pair(terms, 3, &p.c[3], &p.c[4]);
    return quartic_value(&p, lookup.fraction);
}

INLINE void history_put(History *h, whole number, wide from, wide to, const Quartic *of) {
    Lookup place = history_at(h, number);
    LANE_POINTERS(double, spans, place, span);
    wide_scatter_pair(spans, 0, from, to);
    EACH_UNROLLED (r, REMEMBERED) {
        const real *c = of[REMEMBERED_STATE[r]].c;
        LANE_POINTERS(scalar, terms, place, terms + r * POLYNOMIAL_TERMS);
        scatter_pair(terms, 0, c[0], c[1]);
        scatter_pair(terms, 2, c[2], c[3]);
        scatter_pair(terms, 3, c[3], c[4]);
    }
}

// Every lane writes its head, but only these may read it.
INLINE void history_write(History *h, const Step *step, wide end, mask lanes) {
    if (!SITES) return;
    history_put(h, h->head, step->start, end, step->of);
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
    Quartic constant[TRACKED];
    EACH_UNROLLED (i, TRACKED)
        EACH_FIXED (k, POLYNOMIAL_TERMS) constant[i].c[k] = k ? R(0) : y[i];
    history_put(h, WHOLE(0), W(launch->start - 1e29), W(launch->start), constant);
}
