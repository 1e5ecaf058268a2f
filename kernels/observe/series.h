// The shown variables at the output times, for the bands and the kept trajectories.
#pragma once
#include "model/age.h"
#include "observe/observation.h"

typedef struct {
    Stored(wide) next_time;
    Stored(whole) written;
} Series;

INLINE void series_start(Series *s) {
    s->next_time = W(-UNBOUNDED);
    s->written = WHOLE(0);
}

INLINE double *series_cell(const Launch *launch, int member, unsigned cell) {
    enum { STRIP = LANES > 1 ? CPU_STRIP : WARP };
    return launch->series + ((long long)(cell / STRIP) * launch->capacity + member) * STRIP + cell % STRIP;
}

INLINE double series_time(const Launch *launch, int index) {
    if (launch->listed_times) return launch->listed_times[index];
    return index < launch->times - 1 ? launch->start + index * launch->interval : launch->end;
}

INLINE void series_write(Series *s, const Observation *o, const Block *block, wide until) {
    const Launch *launch = o->launch;
    if (!launch->times) return;
    if (HAS_JUMPS || launch->listed_times) s->next_time = wide_maximum(s->next_time, W(series_time(launch, 0)));
    for (mask lanes = o->lanes & (o->member >= WHOLE(0)); any(lanes &= wide_at_most(s->next_time, until));) {
        wide time = wide_maximum(s->next_time, block->start);
        ARRAY(y, TRACKED);
        ARRAY(shown, SHOWN);
        block_values(block, time, y);
        shown_values(launch, o->model, time, y, shown);
#if DENSITIES
        if (launch->ages) age_write_densities(launch, o->model, time, o->member, s->written, lanes);
#endif
        EACH_LANE (lane) {
            if (!LANE(lanes, lane)) continue;
            int member = (int)LANE(o->member, lane), done = (int)LANE(s->written, lane),
                left = launch->times - done - 1, width = launch->series_width;
            LANE(s->next_time, lane) = left ? series_time(launch, done + 1) : UNBOUNDED;
            EACH_UNROLLED (i, SHOWN)
                if (launch->series_places[i] >= 0)
                    *series_cell(launch, member, done * width + launch->series_places[i]) = LANE(shown[i], lane);
            if (left) PREFETCH(series_cell(launch, member, (done + 2) * width - 1));
        }
        s->written += one_if(lanes);
    }
}

// A jump may follow the block, and an output at its time is the value after it.
INLINE wide last_settled_time(const Launch *launch, const Block *block) {
    return HAS_JUMPS ? block->end - W(2) * time_slack(launch, block->end) : block->end;
}

INLINE void series_add(Series *s, const Observation *o, const Block *block) {
    series_write(s, o, block, last_settled_time(o->launch, block));
}

// The times that a member did not reach have no value.
INLINE void series_report(const Series *s, const Launch *launch, const Extremes *extremes, const Report *report) {
    EACH_LANE (lane) {
        int member = (int)LANE(report->member, lane), width = launch->series_width;
        FOR_ROLLED (int cell = (int)LANE(s->written, lane) * width; member >= 0 && cell < launch->times * width; cell++)
            *series_cell(launch, member, cell) = NOT_A_NUMBER;
    }
}
