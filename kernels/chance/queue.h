// The delayed completions that are under way. They lie in the slots of the dense ring, and so have more room as that
// grows. Where all have one delay they come nearly in order, and are kept in a sorted ring. Otherwise they are a heap.
#pragma once
#include "history/dense_ring.h"

#if COMPLETIONS
typedef struct {
    Stored(wide) soonest;
    Stored(whole) length;
    Stored(whole) front; // its slot
} Queue;

// One member's. Its counters stay out of the vectors while it is worked on.
typedef struct {
    Record *slots;
    int last_slot, length, front;
} Waiting;
#define WAITING(w, place) (w)->slots[ONE_DELAY ? ((w)->front + (place)) & (w)->last_slot : (place)].completion

INLINE void queue_start(Queue *q) {
    q->soonest = W(UNBOUNDED);
    q->length = q->front = WHOLE(0);
}

INLINE mask queue_lacks_room(const Queue *q, const History *h, real more) {
    return truncated(minimum(more, R(1e9))) + q->length > h->last_slot + WHOLE(1);
}

INLINE Waiting queue_open(const Queue *q, const History *h, int lane) {
    Waiting w = {h->records[lane], (int)LANE(h->last_slot, lane), (int)LANE(q->length, lane),
                 (int)LANE(q->front, lane)};
    return w;
}

INLINE double waiting_soonest(const Waiting *w) { return w->length ? WAITING(w, 0).due : UNBOUNDED; }

INLINE void queue_close(Queue *q, int lane, const Waiting *w) {
    LANE(q->length, lane) = w->length;
    LANE(q->front, lane) = w->front;
    LANE(q->soonest, lane) = waiting_soonest(w);
}

// The place that must be due no later than this one.
INLINE int place_before(int place) { return ONE_DELAY ? place - 1 : (place - 1) / 2; }

INLINE void queue_add(Queue *q, const History *h, int lane, Completion c) {
    Waiting w = queue_open(q, h, lane);
    int place = w.length++;
    for (; place && c.due < WAITING(&w, place_before(place)).due; place = place_before(place))
        WAITING(&w, place) = WAITING(&w, place_before(place));
    WAITING(&w, place) = c;
    LANE(q->length, lane) = w.length;
    if (!place) LANE(q->soonest, lane) = c.due;
}

INLINE Completion waiting_take(Waiting *w) {
    int length = --w->length, place = 0;
    Completion first = WAITING(w, 0), last = WAITING(w, length);
    if (ONE_DELAY) {
        w->front = (w->front + 1) & w->last_slot;
        return first;
    }
    for (int child = 1; child < length; place = child, child = 2 * child + 1) {
        child += WAITING(w, child + 1).due < WAITING(w, child).due; // past the end it finds `last`, and stops
        if (!(WAITING(w, child).due < last.due)) break;
        WAITING(w, place) = WAITING(w, child);
    }
    WAITING(w, place) = last;
    return first;
}

// After the ring has grown from `old`.
INLINE void queue_move(Queue *q, History *h, int lane, Record *old, int old_slots) {
    Waiting now = queue_open(q, h, lane), before = {old, old_slots - 1, now.length, now.front};
    EACH (place, now.length) WAITING(&now, place) = WAITING(&before, place);
}
#endif
