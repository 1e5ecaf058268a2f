// The pass that writes the integrator's verdicts and results into the batch's table, as the output has them.
#pragma once
#include "reduce/sheet.h"

// The table's rows from its status on, which the results follow, and from its cause on.
enum { ROW_STATUS, ROW_END_TIME, ROW_STEP_SIZE, STATUS_ROWS };
enum { ROW_CAUSE, ROW_ERROR_ESTIMATE, ROW_CULPRIT }; // the last two only if something is integrated

typedef struct {
    Sheet table;
    int status_row, cause_row, columns;
    int likelihood_column; // or -1
    const Verdict *verdicts;
    const double *results;
    // The shown variable that a verdict's culprit stands for, from the culprit -1 on.
    const int *blamed_guards, *blamed_values;
} Tabulation;

PORTABLE void tabulate_pass(const Tabulation *t, int first, int end) {
    double *status = sheet_column(t->table, t->status_row), *cause = sheet_column(t->table, t->cause_row);
    int64_t row = t->table.capacity;
    EACH_ITEM(i, first, end) {
        Verdict v = t->verdicts[i];
        if (v.code == VERDICT_BAND_CANCELLED) // and classes cannot run this model
            v.code = VERDICT_STEP_LIMIT, v.cause = CAUSE_TOO_MANY_STEPS, v.culprit = -1;
        if (v.code == VERDICT_SLIDES) v.code = VERDICT_STEP_LIMIT, v.cause = CAUSE_CHATTER, v.culprit = -1;
        bool failed = v.code > VERDICT_STOPPED;
        status[ROW_STATUS * row + i] = v.code;
        status[ROW_END_TIME * row + i] = v.reached;
        status[ROW_STEP_SIZE * row + i] = is_bounded(v.step) ? v.step : NAN;
        cause[ROW_CAUSE * row + i] = failed ? v.cause : CAUSE_NONE;
        cause[ROW_ERROR_ESTIMATE * row + i] = NAN;
        cause[ROW_CULPRIT * row + i] =
            failed ? (v.cause == CAUSE_CONSTRAINT ? t->blamed_guards : t->blamed_values)[v.culprit + 1] : -1;
    }
    EACH (k, t->columns) {
        double *to = status + (STATUS_ROWS + k) * row, missing = k == RESULT_REGIME          ? (double)REGIME_NONE
                                                                 : k == t->likelihood_column ? -INFINITY
                                                                                             : NAN;
        EACH_ITEM(i, first, end)
        to[i] = status[i] > VERDICT_STOPPED ? missing : t->results[(int64_t)i * t->columns + k];
    }
}
