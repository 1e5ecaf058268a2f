// Where observers leave a member's results.
#pragma once
#include "storage/scratch.h"

enum {
    RESULT_EVENTS = RESULT_SUMMARIES + SHOWN * SUMMARY_KINDS,
    RESULT_JUMPS = RESULT_EVENTS + EVENTS,
    RESULT_TRANSITIONS = RESULT_JUMPS + JUMPS,
    RESULT_LIKELIHOOD = RESULT_TRANSITIONS + TRANSITIONS,
    RESULT_COLUMNS = RESULT_LIKELIHOOD + (DATA > 0)
};

typedef struct {
    double *rows[LANES]; // NULL for a lane that failed, or has no member
    whole member;        // its number in the batch, or -1
    wide span;           // of the summaries' window, up to any stop; negative if that came in the transient
    mask completed;      // the member ran to the end
    ARRAY(final, SHOWN);
} Report;

// Where a shown variable is among the summed values.
INLINE int summed_index(int shown) { return shown < SHOWN_STATES ? shown : shown - SHOWN_STATES + WATCHED; }

INLINE void report_column(const Report *report, int column, wide value) {
    EACH_FIXED (lane, LANES)
        if (report->rows[lane]) report->rows[lane][column] = LANE(value, lane);
}

// A window of no length has the summary `if_instant`, and one that was never reached has none.
INLINE void report_summary(const Report *report, int shown, int kind, wide value, wide if_instant) {
    WIDE_SET(value, no(wide_less(W(0), report->span)), if_instant);
    WIDE_SET(value, wide_less(report->span, W(0)), W(NOT_A_NUMBER));
    report_column(report, RESULT_SUMMARIES + shown * SUMMARY_KINDS + kind, value);
}
