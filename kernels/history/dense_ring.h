// The dense ring: each member's past as a ring of records, one segment each. Adaptive steps read every lag from it.
//
// Records are numbered from the start, and a record's slot is its number modulo the ring's length. Record 0 is a
// constant that stands before the start, so that there is always something to extrapolate. The head is the record of
// the step being tried. A ring that is about to overwrite what a lag still needs is exchanged for a longer one.
#pragma once
#include "step/segment.h"

// A lag of a few dozen steps needs no longer ring than its first. A large model saves its memory, and grows one.
enum { FIRST_SLOTS = REMEMBERED > 256 ? 8 : 64 };
enum { KEPT_TERMS = BY_LINES ? 2 : QUARTIC_TERMS };

typedef struct {
    double due, events;
    int transition;
} Completion;

// Lanes read different records, so each member's ring lies in one piece.
typedef struct {
    double span[2];
#if ROUGH_PAST
    struct {
        double time;
        int order;
    } breakpoint; // not this record's: see breakpoints.h
#endif
#if COMPLETIONS
    Completion completion; // nor is this: see chance/queue.h
#endif
    scalar terms[SOME(REMEMBERED * KEPT_TERMS)];
} Record;

typedef struct {
    Stored(Record *) records[LANES];
    Stored(wide) settled; // where the head starts, to rounding
    Stored(wide) reach;   // how far back the ring must go
#if ROUGH_PAST
    Stored(wide) leeway; // by which a step may miss a jump in what its lags read
    Stored(wide) lean;   // a lookup takes the record that holds its time plus this
#endif
    Stored(wide) cursor_end[SOME(LOOKUPS)];
    Stored(whole) last_slot, head;
    Stored(whole) first;                       // the oldest record that came over when the ring last grew
    Stored(whole) newest;                      // the head once an attempt is written there, else the one before
    Stored(whole) cursor[SOME(LOOKUPS)];       // where each lookup last was
    Stored(whole) anchor[SOME(STAGE_LOOKUPS)]; // where it was at the end of the last accepted step
    Stored(mask) overlapped;                   // a lookup fell inside the step being tried
    Stored(mask) overflowed;                   // a lookup wanted a record that is overwritten
#if LANES > 1
    Record spare[2]; // for lanes that have no member, since a vector reads and writes in all of them
#endif
} History;

#define LONG_AGO 1e29 // record 0 starts here; a lag of zero looks further back still, and ignores what it finds

typedef struct {
    Record *of[LANES];
    wide from, to;
    real fraction;
} Lookup;

INLINE Lookup history_slot(const History *h, whole number) {
    Lookup lookup;
    whole slot = number & h->last_slot;
    EACH_FIXED (lane, LANES) lookup.of[lane] = h->records[lane] + LANE(slot, lane);
    return lookup;
}

#define LANE_POINTERS(type, name, lookup, field)                                                                       \
    type *name[LANES];                                                                                                 \
    EACH_FIXED (lane, LANES) (name)[lane] = (lookup).of[lane]->field

INLINE Lookup history_record(const History *h, whole number) {
    Lookup lookup = history_slot(h, number);
    LANE_POINTERS(double, spans, lookup, span);
    wide_gather_pair(spans, 0, &lookup.from, &lookup.to);
    return lookup;
}

// With a slot to spare for the head.
INLINE whole history_oldest(const History *h) {
    whole oldest = h->head + WHOLE(1) - h->last_slot;
    return whole_choose(oldest > h->first, oldest, h->first);
}

// Moves a lookup from the record `*at` to the one that holds `time`.
RARE void history_search(History *h, const Launch *launch, wide time, whole *at, Lookup *lookup) {
    mask wanted = wide_less(W(-LONG_AGO), time);
    whole oldest = history_oldest(h);
    for (mask went_back = NONE;;) { // no lane turns forward again, so the search ends whatever the records hold
        mask later = wide_at_most(lookup->to, time), earlier = wide_less(time, lookup->from);
        whole next = *at + one_if(later & no(went_back)) - one_if(earlier & (*at > WHOLE(0)));
        WHOLE_SET(next, (*at < oldest) | (next < oldest), oldest);
        WHOLE_SET(next, (*at > h->newest) | (next > h->newest), h->newest);
        if (!any(wanted & (next != *at))) {
            h->overflowed |= earlier & wide_at_most(W(launch->start), time);
            return;
        }
        went_back |= earlier & (*at >= oldest) & (*at <= h->newest);
        WHOLE_SET(*at, wanted, next);
        *lookup = history_record(h, *at);
    }
}

// In lengths of the newest record, when a lag is shorter than the step. A noisy past has no trend to follow.
#define LONGEST_EXTRAPOLATION (NOISES ? 1 : 4)

// Where the past jumps, what is evaluated at a step's end must read the side before, and anything else the side after.
INLINE void history_lean(History *h, wide time, wide step_end) {
#if ROUGH_PAST
    h->lean = wide_choose(wide_less(time, step_end), h->leeway, -h->leeway);
#endif
}

// A step lands where a constant lag meets a jump to within rounding, and a varying one to within the tolerance.
INLINE void history_allow_for_step(History *h, const Launch *launch, wide end, real step, mask lanes) {
#if ROUGH_PAST
    WIDE_SET(h->leeway, lanes,
             W(2) * time_slack(launch, end) + W(SITES > CONSTANT_SITES ? 0.1 * launch->tolerance : 0) * widen(step));
#endif
}

INLINE Lookup history_find(History *h, const Launch *launch, int site, wide asked) {
#if ROUGH_PAST
    wide time = wide_maximum(asked + h->lean, wide_minimum(asked, W(launch->start))); // the history has its own switch
#else
    wide time = asked;
#endif
    whole at = h->cursor[site];
    // In some lane the time has usually moved on by one record. Guessing so spares a vector the search.
    if (LANES > 1) at += one_if(wide_at_most(h->cursor_end[site], time) & (at < h->newest));
    Lookup lookup = history_record(h, at);
    mask wanted = wide_less(W(-LONG_AGO), time), later = wide_at_most(lookup.to, time) & (at < h->newest);
    if (SELDOM(any(wanted & (later | wide_less(time, lookup.from) | (at > h->newest))))) {
        whole found = at;
        Lookup searched = lookup;
        history_search(h, launch, time, &found, &searched);
        at = found;
        lookup = searched;
    }
    h->cursor[site] = at;
    h->cursor_end[site] = lookup.to;
    h->overlapped |= wide_less(h->settled, asked);
    // A varying lag may grow, so the ring keeps twice the longest seen.
    if (VARYING_LAGS) WIDE_SET(h->reach, wanted, wide_maximum(W(2) * (h->settled - time), h->reach));
    lookup.fraction =
        clamp(narrow(asked - lookup.from) / narrow(lookup.to - lookup.from), R(0), R(LONGEST_EXTRAPOLATION));
    return lookup;
}

INLINE Quartic history_curve(Lookup lookup, int remembered) {
    Quartic p = {{R(0)}};
    LANE_POINTERS(scalar, terms, lookup, terms + remembered * KEPT_TERMS);
    gather_pair(terms, 0, &p.c[0], &p.c[1]);
    if (BY_LINES) return p;
    gather_pair(terms, 2, &p.c[2], &p.c[3]);
    gather_pair(terms, 3, &p.c[3], &p.c[4]);
    return p;
}

INLINE real history_value(Lookup lookup, int remembered) {
    Quartic p = history_curve(lookup, remembered);
    return BY_LINES ? fused(p.c[1], lookup.fraction, p.c[0]) : quartic_value(&p, lookup.fraction);
}

INLINE real history_slope(Lookup lookup, int remembered) {
    Quartic p = history_curve(lookup, remembered);
    return quartic_slope(&p, lookup.fraction) / narrow(lookup.to - lookup.from);
}

// Bounds on a past value from one time to another. Its speed is per unit of time.
APART Enclosure history_enclose(History *h, const Launch *launch, int site, int remembered, wide from, wide to) {
    Enclosure all = {R(UNBOUNDED), R(-UNBOUNDED), R(0)};
    history_lean(h, from, W(UNBOUNDED));
    Lookup lookup = history_find(h, launch, site, from);
    whole at = h->cursor[site];
    for (mask lanes = ALL;; lookup = history_record(h, at)) {
        wide first = wide_maximum(from, lookup.from), length = lookup.to - lookup.from;
        real duration = narrow(wide_minimum(to, lookup.to) - first);
        Quartic part = quartic_part(history_curve(lookup, remembered), narrow((first - lookup.from) / length),
                                    maximum(duration / narrow(length), R(0)));
        Enclosure e = quartic_enclosure(&part);
        SET(all.low, lanes, minimum(e.low, all.low));
        SET(all.high, lanes, maximum(e.high, all.high));
        SET(all.speed, lanes & (duration > R(0)), maximum(e.speed / duration, all.speed));
        lanes &= wide_less(lookup.to, to) & (at < h->newest);
        if (!any(lanes)) return all;
        at += one_if(lanes);
    }
}

INLINE void history_put(History *h, whole number, const Segment *segment) {
    Lookup place = history_slot(h, number);
    LANE_POINTERS(double, spans, place, span);
    wide_scatter_pair(spans, 0, segment->start, segment->end);
    EACH_UNROLLED (r, REMEMBERED) {
        Quartic curve = segment->of[REMEMBERED_STATE(r)];
        const real *c = curve.c;
        LANE_POINTERS(scalar, terms, place, terms + r * KEPT_TERMS);
        scatter_pair(terms, 0, c[0], c[1]);
        if (BY_LINES) continue;
        scatter_pair(terms, 2, c[2], c[3]);
        scatter_pair(terms, 3, c[3], c[4]);
    }
}

// Every lane writes its head, but only these may read it.
INLINE void history_write(History *h, const Segment *segment, mask lanes) {
    if (!LOOKUPS) return;
    history_put(h, h->head, segment);
    WHOLE_SET(h->newest, lanes, h->head);
}

// Keeps the head, which ends at `end`, and opens the next.
INLINE void history_keep(History *h, const Launch *launch, wide end, mask lanes) {
    h->head += one_if(lanes);
    WIDE_SET(h->settled, lanes, end + time_slack(launch, end));
}

// Forgets the head, and the last `kept` records before it. The past then ends at `end`.
INLINE void history_forget(History *h, const Launch *launch, int kept, wide end, mask lanes) {
    WHOLE_SET(h->head, lanes, h->head - WHOLE(kept));
    WHOLE_SET(h->newest, lanes, h->head - WHOLE(1));
    if (kept) WIDE_SET(h->settled, lanes, end + time_slack(launch, end));
}

// An attempt's lookups start from their anchors, so that how far they go is a property of the step alone.
INLINE void history_begin_attempt(History *h) {
    h->overlapped = NONE;
    EACH_UNROLLED (site, STAGE_LOOKUPS) {
        WIDE_SET(h->cursor_end[site], h->cursor[site] != h->anchor[site], W(UNBOUNDED));
        h->cursor[site] = h->anchor[site];
    }
}

INLINE void history_anchor(History *h, mask lanes) {
    EACH_UNROLLED (site, STAGE_LOOKUPS) WHOLE_SET(h->anchor[site], lanes, h->cursor[site]);
}

// The lanes whose attempt read across more than `most` records at some lag.
INLINE mask history_crossed(const History *h, int most) {
    mask lanes = NONE;
    EACH_UNROLLED (site, STAGE_LOOKUPS) {
        whole moved = h->cursor[site] - h->anchor[site];
        lanes |= (moved > WHOLE(most)) | (moved < WHOLE(-most));
    }
    return lanes;
}

INLINE void history_reach_back(History *h, wide lag, mask lanes) {
    WIDE_SET(h->reach, lanes, wide_maximum(lag, h->reach));
}

// The lanes that cannot take this many more records without losing one that is within reach.
INLINE mask history_is_full(const History *h, int records) {
    whole last_lost = h->head + WHOLE(records + 1) - h->last_slot;
    mask wrapped = last_lost > h->first;
    if (!LOOKUPS || !any(wrapped)) return NONE;
    wide oldest_read = h->settled - h->reach;
#if ROUGH_PAST
    oldest_read -= W(2) * h->leeway;
#endif
    return wrapped & wide_at_most(oldest_read, history_record(h, last_lost).to);
}

INLINE void history_place(History *h, int lane, void *ring, int slots) {
    h->records[lane] = (Record *)ring;
    LANE(h->last_slot, lane) = slots - 1;
}

// Copies one member's records to a longer ring, and goes on there.
INLINE void history_grow(History *h, int lane, void *ring, int slots) {
    const Record *old = h->records[lane];
    whole oldest = history_oldest(h);
    int head = (int)LANE(h->head, lane), last_slot = (int)LANE(h->last_slot, lane);
    LANE(h->first, lane) = LANE(oldest, lane);
    EACH (site, LOOKUPS) // the slots of older records hold nothing now
        if (LANE(h->cursor[site], lane) < LANE(oldest, lane)) LANE(h->cursor[site], lane) = LANE(oldest, lane);
    EACH (site, STAGE_LOOKUPS)
        if (LANE(h->anchor[site], lane) < LANE(oldest, lane)) LANE(h->anchor[site], lane) = LANE(oldest, lane);
    FOR_ROLLED (int number = (int)LANE(oldest, lane); number <= head; number++)
        ((Record *)ring)[number & (slots - 1)] = old[number & last_slot];
    history_place(h, lane, ring, slots);
}

// Lets go of a lane's ring, which the host may then free.
INLINE void history_release(History *h, int lane) {
#if LANES > 1
    history_place(h, lane, h->spare, 2);
    LANE(h->head, lane) = LANE(h->newest, lane) = LANE(h->first, lane) = 0;
#endif
}

// The ring must be in place. `y` is the state at the start.
INLINE void history_start(History *h, const Launch *launch, ConstRow y, wide reach) {
    Segment before = {W(launch->start - LONG_AGO), W(launch->start)};
    h->head = WHOLE(1);
    h->newest = h->first = WHOLE(0);
    h->settled = before.end + time_slack(launch, before.end);
    h->reach = reach;
    h->overlapped = h->overflowed = NONE;
    history_allow_for_step(h, launch, before.end, R(0), ALL);
    history_lean(h, before.end, W(UNBOUNDED));
    EACH (site, LOOKUPS) h->cursor[site] = WHOLE(0);
    EACH (site, LOOKUPS) h->cursor_end[site] = W(UNBOUNDED);
    history_anchor(h, ALL);
    EACH_SELDOM (i, TRACKED) {
        Quartic constant = {{y[i]}};
        PUT(before.of, i, constant);
    }
    if (LOOKUPS) history_put(h, WHOLE(0), &before);
}

// Multiplies the past of the values from `first` on, in each lane by its own factor.
INLINE void history_scale(History *h, int first, real factor) {
    EACH_LANE (lane)
        EACH (slot, LANE(factor, lane) != 1 ? (int)LANE(h->last_slot, lane) + 1 : 0)
            EACH (term, REMEMBERED * KEPT_TERMS)
                if (REMEMBERED_STATE(term / KEPT_TERMS) >= first)
                    (h->records[lane] + slot)->terms[term] *= LANE(factor, lane);
}
