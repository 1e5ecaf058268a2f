// The tables of observers. Nothing that an observer does feeds back into a step.
//
// Each line names an observer's prefix, its state, and the first field of that state that is not `wide`.
// An observer of values is handed each state and signal in the window, one at a time:
//     PREFIX_start(state)
//     PREFIX_add(state, launch, index, samples, lanes)
//     PREFIX_report(state, launch, report)
// An observer of blocks is handed each block of the run, before its values are:
//     PREFIX_start(state)
//     PREFIX_add(state, observation, block)
//     PREFIX_report(state, launch, extremes, report)
#pragma once
#include "observe/cancellation.h"
#include "observe/extremes.h"
#include "observe/likelihood.h"
#include "observe/lyapunov.h"
#include "observe/moments.h"
#include "observe/regime.h"
#include "observe/series.h"

#define VALUE_OBSERVERS(X)                                                                                             \
    X(moments, Moments, origin)                                                                                        \
    X(extremes, Extremes, low)

#if DATA
#define DATA_OBSERVER(X) X(likelihood, Likelihood, row)
#else
#define DATA_OBSERVER(X)
#endif

#define BLOCK_OBSERVERS(X)                                                                                             \
    X(regime, Regime, peaks.height)                                                                                    \
    X(series, Series, written)                                                                                         \
    X(lyapunov, Lyapunov, begun)                                                                                       \
    X(cancellation, Cancellation, past_size)                                                                           \
    DATA_OBSERVER(X)

#define OBSERVERS(X) VALUE_OBSERVERS(X) BLOCK_OBSERVERS(X)

#define OBSERVER_STATE(name, Type, first_narrow) Type name;
typedef struct {
    OBSERVERS(OBSERVER_STATE)
} Observers;

INLINE void observers_start(Observers *o) {
#define START(name, Type, first_narrow) name##_start(&o->name);
    OBSERVERS(START)
}

INLINE void observers_add_value(Observers *o, const Launch *launch, int index, const Samples *samples, mask lanes) {
#define ADD_VALUE(name, Type, first_narrow) name##_add(&o->name, launch, index, samples, lanes);
    VALUE_OBSERVERS(ADD_VALUE)
}

INLINE void observers_add_block(Observers *o, const Observation *observation, const Block *block) {
#define ADD_BLOCK(name, Type, first_narrow) name##_add(&o->name, observation, block);
    BLOCK_OBSERVERS(ADD_BLOCK)
}

// For those that take the solution at times of their own, where no whole block is observed.
INLINE void observers_sample(Observers *o, const Observation *observation, const Block *block, wide until) {
    series_write(&o->series, observation, block, until);
#if DATA
    likelihood_add_until(&o->likelihood, observation, block, until);
#endif
}

INLINE void observers_report(const Observers *o, const Launch *launch, const Report *report) {
#define REPORT_VALUES(name, Type, first_narrow) name##_report(&o->name, launch, report);
#define REPORT_BLOCKS(name, Type, first_narrow) name##_report(&o->name, launch, &o->extremes, report);
    VALUE_OBSERVERS(REPORT_VALUES)
    BLOCK_OBSERVERS(REPORT_BLOCKS)
}
