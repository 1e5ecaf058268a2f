// The passes for `require`: one judges each member by its results, and the other takes the rejected out of a sheet.
#pragma once
#include "draw/quadrature.h"
#include "reduce/sheet.h"

typedef struct {
    SharedTape tape;
    const Keeping *inputs, *conditions;
    int input_count, condition_count;
    Sheet table;
    int status_row, accepted_row;
    int likelihood_row; // or -1
} Screening;

// A member that failed meets no condition.
PORTABLE void screen_pass(const Screening *s, int first, int end) {
    Interpreter in = shared_tape_begin(&s->tape, first);
    int columns = ON_GPU ? 1 : end - first;
    first += s->tape.offset;
    EACH (k, s->input_count)
        EACH (j, columns) *value_at(&in, s->inputs[k].place + j) = sheet_column(s->table, s->inputs[k].row)[first + j];
    EACH (i, s->tape.step_count) i -= outer_step_run(&in, &s->tape.steps[i], columns);
    EACH (j, columns) {
        bool finished = sheet_column(s->table, s->status_row)[first + j] <= VERDICT_STOPPED, accepted = finished;
        EACH (k, s->condition_count) {
            bool holds = finished && *value_at(&in, s->conditions[k].place + j) != 0;
            sheet_column(s->table, s->conditions[k].row)[first + j] = holds;
            accepted = accepted && holds;
        }
        sheet_column(s->table, s->accepted_row)[first + j] = accepted;
        if (!accepted && s->likelihood_row >= 0) sheet_column(s->table, s->likelihood_row)[first + j] = -INFINITY;
    }
}

typedef struct {
    Selection cells;
    int width;
    const double *accepted; // by member
} Blanking;

PORTABLE void blank_pass(const Blanking *b, int first, int end) {
    EACH (k, b->width) {
        double *column = selected_column(&b->cells, k);
        EACH_ITEM(i, first, column ? end : first)
        if (b->accepted[i] == 0) column[selected_place(&b->cells, i)] = NAN;
    }
}
