// The largest Lyapunov exponent: the least-squares slope, over the window, of the tangent's log size.
#pragma once
#include "model/tangent.h"
#include "observe/observation.h"

// Integrals over time.
typedef struct {
    Stored(wide) span, time, time_squared, size, size_by_time;
    Stored(mask) begun;
} Lyapunov;

INLINE void lyapunov_start(Lyapunov *l) {
    if (!TANGENT) return;
    l->span = l->time = l->time_squared = l->size = l->size_by_time = W(0);
    l->begun = NONE;
}

INLINE void lyapunov_add(Lyapunov *l, const Observation *o, const Block *block) {
    if (!TANGENT) return;
    ARRAY(y, TRACKED);
    block_values(block, block->end, y);
    wide weight = wide_choose(o->in_window, block->end - block->start, W(0)),
         log_size = wide_choose(o->in_window, tangent_log_size(o->model, y), W(0)),
         time = wide_choose(o->in_window, block->end - W(o->launch->window), W(0));
    l->span += weight;
    l->time += weight * time;
    l->time_squared += weight * time * time;
    l->size += weight * log_size;
    l->size_by_time += weight * log_size * time;
    l->begun |= o->in_window;
}

INLINE void lyapunov_report(const Lyapunov *l, const Launch *launch, const Extremes *extremes, const Report *report) {
    wide exponent = W(NOT_A_NUMBER);
    if (TANGENT)
        WIDE_SET(exponent, l->begun,
                 (l->span * l->size_by_time - l->time * l->size) / (l->span * l->time_squared - l->time * l->time));
    report_column(report, RESULT_LYAPUNOV, exponent);
}
