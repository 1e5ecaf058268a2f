// The delayed completions that are under way: a binary heap for each member. It lies in the slots of the dense ring,
// and so grows as that does.
#pragma once
#include "history/dense_ring.h"

#if COMPLETIONS
typedef struct {
    Stored(wide) soonest;
    Stored(real) length;
} Queue;

#define HEAP(place) (h->records[lane] + (place))->completion

INLINE void queue_start(Queue *q) {
    q->soonest = W(UNBOUNDED);
    q->length = R(0);
}

INLINE mask queue_lacks_room(const Queue *q, const History *h, real more) {
    return q->length + more > counted(h->last_slot) + R(1);
}

INLINE void queue_add(Queue *q, History *h, int lane, Completion c) {
    int place = (int)LANE(q->length, lane);
    LANE(q->length, lane) = place + 1;
    for (; place && c.due < HEAP((place - 1) / 2).due; place = (place - 1) / 2) HEAP(place) = HEAP((place - 1) / 2);
    HEAP(place) = c;
    if (!place) LANE(q->soonest, lane) = c.due;
}

INLINE Completion queue_take(Queue *q, History *h, int lane) {
    int length = (int)LANE(q->length, lane) - 1, place = 0;
    Completion first = HEAP(0), last = HEAP(length);
    for (int child = 1; child < length; place = child, child = 2 * child + 1) {
        child += HEAP(child + 1).due < HEAP(child).due; // past the end it finds `last`, and stops
        if (!(HEAP(child).due < last.due)) break;
        HEAP(place) = HEAP(child);
    }
    HEAP(place) = last;
    LANE(q->length, lane) = length;
    LANE(q->soonest, lane) = length ? HEAP(0).due : UNBOUNDED;
    return first;
}

// After the ring has grown from `old`.
INLINE void queue_move(const Queue *q, History *h, int lane, const Record *old) {
    EACH (place, (int)LANE(q->length, lane)) HEAP(place) = old[place].completion;
}
#endif
