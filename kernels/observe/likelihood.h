// The log-likelihood: each datum's log density, added as the member passes its time. A set of data is a table with a
// row for each time and a column for each element.
#pragma once
#include "observe/series.h"

#if DATA
#include "observe/log_densities.h"

#define DATUM_ERROR 10 // in tolerances, of a value that the dense output gives

typedef struct {
    Stored(wide) total;
    Stored(whole) row[DATA]; // the next of each set
} Likelihood;

INLINE void likelihood_start(Likelihood *l) {
    l->total = W(0);
    EACH_SELDOM (which, DATA) l->row[which] = WHOLE(0);
}

// It is infinite after the last row.
INLINE wide likelihood_next_time(const Likelihood *l, const Launch *launch, int which) {
    return lookup_entry(launch->forcing + DATA_TIMES(which), counted(l->row[which]));
}

// A mean such as C - C(t - 7) may pass zero by the error of its terms, and then counts as zero. So may p pass 1.
INLINE wide centre_within_bounds(const Launch *launch, int kind, wide centre, wide terms) {
    wide error = W(DATUM_ERROR) * (W(launch->tolerance) * terms + W(launch->absolute_tolerance));
    if (kind >= LIKELIHOOD_POISSON) WIDE_SET(centre, wide_less(centre, W(0)) & wide_at_most(-error, centre), W(0));
    if (kind == LIKELIHOOD_BINOMIAL)
        WIDE_SET(centre, wide_less(W(1), centre) & wide_at_most(centre, W(1) + error), W(1));
    return centre;
}

// For `lognormal`, the table holds the datum's logarithm.
INLINE wide log_density(int kind, wide y, const wide *a) {
#define IS_KIND(name) (LIKELIHOODS >> LIKELIHOOD_##name & 1 && kind == LIKELIHOOD_##name)
    if (IS_KIND(POISSON)) return -half_deviance(y, a[DATUM_CENTRE]);
    if (IS_KIND(BINOMIAL)) return log_binomial(y, a[DATUM_CENTRE], a[DATUM_SPREAD]);
    wide density = IS_KIND(NEGBIN)    ? log_negative_binomial(y, a[DATUM_CENTRE], a[DATUM_SPREAD])
                   : IS_KIND(STUDENT) ? log_student(y, a[DATUM_CENTRE], a[DATUM_SPREAD], a[DATUM_FREEDOM])
                                      : log_normal(y, a[DATUM_CENTRE], a[DATUM_SPREAD]);
    return wide_choose(wide_less(W(0), a[DATUM_SPREAD]) & wide_less(W(0), a[DATUM_FREEDOM]), density, W(-UNBOUNDED));
}

INLINE void likelihood_keep_arguments(const Observation *o, int which, wide cell, const wide *arguments, mask lanes) {
    EACH_LANE (lane)
        EACH_FIXED (k, DATUM_ARGUMENTS)
            if (LANE(lanes, lane))
                *series_cell(o->launch, (int)LANE(o->member, lane),
                             (FIRST_DATUM(which) + (int)LANE(cell, lane)) * DATUM_ARGUMENTS + k) =
                    LANE(arguments[k], lane);
}

RARE void likelihood_add_row(Likelihood *l, const Observation *o, const Block *block, int which, wide time,
                             mask lanes) {
    const Launch *launch = o->launch;
    int size = DATA_SIZE(which);
    wide row = counted(l->row[which]);
    ARRAY(y, TRACKED);
    ARRAY_OF(wide, values, (DATUM_ARGUMENTS + 1) * LARGEST_DATA);
    block_values(block, time, y);
    history_lean(&o->model->history, time, W(UNBOUNDED));
    model_data(launch, o->model, which, time, row, y, values);
    EACH (element, size) {
        int kind = LIKELIHOOD_OF(FIRST_DATA_ELEMENT(which) + element);
        wide cell = row * W(size) + W(element), datum = lookup_entry(launch->forcing + DATA_VALUES(which), cell),
             arguments[DATUM_ARGUMENTS];
        EACH_FIXED (k, DATUM_ARGUMENTS) arguments[k] = values[k * size + element];
        arguments[DATUM_CENTRE] =
            centre_within_bounds(launch, kind, arguments[DATUM_CENTRE], values[DATUM_ARGUMENTS * size + element]);
        mask present = lanes & wide_at_most(datum, datum);
        if (any(present)) WIDE_SET(l->total, present, l->total + log_density(kind, datum, arguments));
        if (SELDOM(launch->predicts)) likelihood_keep_arguments(o, which, cell, arguments, lanes);
    }
    l->row[which] += one_if(lanes);
}

INLINE void likelihood_add_until(Likelihood *l, const Observation *o, const Block *block, wide until) {
    EACH (which, DATA)
        for (mask lanes = o->lanes & (o->member >= WHOLE(0));;) {
            wide time = likelihood_next_time(l, o->launch, which);
            if (!any(lanes &= wide_at_most(time, until))) break;
            likelihood_add_row(l, o, block, which, wide_maximum(wide_minimum(time, block->end), block->start), lanes);
        }
}

INLINE void likelihood_add(Likelihood *l, const Observation *o, const Block *block) {
    likelihood_add_until(l, o, block, last_settled_time(o->launch, block));
}

// A member that stopped before its last datum has not explained it.
INLINE void likelihood_report(const Likelihood *l, const Launch *launch, const Extremes *extremes,
                              const Report *report) {
    mask possible = wide_less(wide_magnitude(l->total), W(UNBOUNDED));
    EACH (which, DATA) possible &= no(wide_less(likelihood_next_time(l, launch, which), W(UNBOUNDED)));
    report_column(report, RESULT_LIKELIHOOD,
                  wide_choose(possible, l->total + W(launch->forcing[DATA_CONSTANT]), W(-UNBOUNDED)));
}
#endif
