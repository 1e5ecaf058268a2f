// A jump in some derivative comes back one lag later, one derivative smoother. Steps land on those that would
// cost the method its order. The queue is bounded: error control alone deals with any that don't fit.
enum { KINKS = 96, SMOOTHEST_KINK = 4 };

typedef struct {
    wide time[KINKS];
    whole order[KINKS]; // the derivative that jumps
    whole count;
    whole cursor[SOME(ACTIVE_SITES)]; // the next kink that each delayed time will pass
    wide site_time[SOME(ACTIVE_SITES)], site_speed[SOME(ACTIVE_SITES)];
} Kinks;

#define KINK(field, index) LANE(k->field[(index) % KINKS], lane)

INLINE void kinks_start(Kinks *k, const Launch *launch) {
    k->time[0] = W(launch->start);
    k->order[0] = WHOLE(0);
    k->count = WHOLE(1);
    EACH (site, ACTIVE_SITES) {
        k->cursor[site] = WHOLE(0);
        k->site_speed[site] = W(1);
    }
}

INLINE void kinks_add(Kinks *k, int lane, double time, int order, double slack) {
    int count = (int)LANE(k->count, lane);
    if (order > SMOOTHEST_KINK) return;
    if (time - KINK(time, count - 1) <= slack) {
        if (order < KINK(order, count - 1)) KINK(order, count - 1) = order;
        return;
    }
    EACH (site, ACTIVE_SITES)
        if (count - LANE(k->cursor[site], lane) >= KINKS) return;
    KINK(time, count) = time;
    KINK(order, count) = order;
    LANE(k->count, lane)++;
}

// Passes the kinks that the delayed times have reached by `now`, and returns when the next is due.
// `order` is that of a kink at `now` from another cause; it comes back as that of the roughest one there.
INLINE double kinks_update(Kinks *k, int lane, double now, double slack, double step, int *order) {
    EACH (site, ACTIVE_SITES) { // the first sites have constant lags; for the others, a landing is a prediction
        double reach = LANE(k->site_time[site], lane) +
                       (site < CONSTANT_SITES ? slack : 1e-3 * step * LANE(k->site_speed[site], lane));
        for (; LANE(k->cursor[site], lane) < LANE(k->count, lane) && KINK(time, LANE(k->cursor[site], lane)) <= reach;
             LANE(k->cursor[site], lane)++)
            if (KINK(order, LANE(k->cursor[site], lane)) < *order)
                *order = (int)KINK(order, LANE(k->cursor[site], lane)) + 1;
    }
    kinks_add(k, lane, now, *order, slack);
    double next = UNBOUNDED;
    EACH (site, ACTIVE_SITES) {
        if (LANE(k->cursor[site], lane) == LANE(k->count, lane)) continue;
        double wait = (KINK(time, LANE(k->cursor[site], lane)) - LANE(k->site_time[site], lane)) /
                      LANE(k->site_speed[site], lane);
        if (wait <= slack && site < CONSTANT_SITES)
            LANE(k->cursor[site], lane)++; // a lag of zero has just met its own kink
        else if (wait > slack && now + wait < next)
            next = now + wait;
    }
    return next;
}
