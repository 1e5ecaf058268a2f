// A tape: expressions as a list of steps, each of which computes a row of values from earlier rows. The host runs one
// on many columns at a time, and a GPU thread on one.
#pragma once
#include "base/table.h"
#include "draw/operations.h"

// Steps beyond the graph's own operations.
enum {
    STEP_SPREAD = OP_NOT + 1, // copies one column of an outer row over a row of an integrand
    STEP_REPEAT,              // ends a loop: see step_repeat
    STEP_DRAW,                // index: the parameter, as for the rest
    STEP_SWEEP,
    STEP_TABLE,
    STEP_GIVEN // its argument serves while the caller has given no rows
};

// Rows are named by where they start among the tape's values.
typedef struct {
    int op, index; // the index of a number or a spread is its row's width
    int result, arguments[4];
    double value;
} Step;

// An integrand's steps. Those from `first` to `body` spread the outer column's constants.
typedef struct {
    int first, body, end;
    int ages[2], roots[2];
} Routine;

// An OP_AGE_SUM's integrand at a panel's nodes, and bounds on it between two ages.
enum { QUADRATURE_POINTS = 15 };
enum { SPAN_VARIATION, SPAN_SIZE, SPAN_ROOTS };
typedef struct {
    Routine integrand, bounds;
} AgeSum;

typedef struct {
    const Step *inner; // the routines' steps
    const AgeSum *sums;
    const double *tables;
    const int *parameter_rows; // for the elements of arrays that vary
    double *values;
    int spacing; // on a GPU, threads' values are interleaved
} Interpreter;

// A whole tape, as a pass takes it. A batch may be too large for one call, and then `offset` is the call's first
// member.
typedef struct {
    Interpreter in;
    const Step *numbers, *steps;
    int number_count, step_count;
    int offset;
} SharedTape;

// A row of the tape, and the row of the batch's table that it goes to or comes from.
typedef struct {
    int place, row;
} Keeping;

PORTABLE double *value_at(const Interpreter *in, int place) {
    return in->values + (ON_GPU ? (int64_t)place * in->spacing : place);
}

// `outer` is the column that a spread reads.
PORTABLE void step_run(const Interpreter *in, const Step *step, int columns, int outer) {
    double *__restrict__ result = value_at(in, step->result);
    const double *a = value_at(in, step->arguments[0]), *b = value_at(in, step->arguments[1]),
                 *c = value_at(in, step->arguments[2]);
    int64_t spacing = ON_GPU ? in->spacing : 1;
#define FILL(count, value)                                                                                             \
    for (int64_t j = 0; j < (count)*spacing; j += spacing) result[j] = (value);                                        \
    break
    switch (step->op) {
    case OP_NUMBER: FILL(step->index, step->value);
    case STEP_SPREAD: FILL(step->index, a[outer * spacing]);
    case OP_ADD: FILL(columns, a[j] + b[j]);
    case OP_SUBTRACT: FILL(columns, a[j] - b[j]);
    case OP_MULTIPLY: FILL(columns, a[j] * b[j]);
    case OP_DIVIDE: FILL(columns, a[j] / b[j]);
    case OP_LESS: FILL(columns, a[j] < b[j] ? 1.0 : 0.0);
    case OP_LESS_EQUAL: FILL(columns, a[j] <= b[j] ? 1.0 : 0.0);
    case OP_ABS: FILL(columns, fabs(a[j]));
    case OP_IF: FILL(columns, a[j] != 0 ? b[j] : c[j]);
    case OP_PLACE: FILL(columns, table_place(in->tables + step->index, a[j]));
    case OP_ENTRY: FILL(columns, table_entry(in->tables + step->index, a[j]));
    case OP_FIXED: FILL(columns, in->tables[step->index + (int)a[j]]);
    case OP_PARAMETER: FILL(columns, value_at(in, in->parameter_rows[step->index + (int)a[j]])[j]);
    default: FILL(columns, apply_op((Op)step->op, a[j], b[j], c[j]));
    }
#undef FILL
}

// Takes a term into a reduction, and counts the loop's index up to the step's value. The arguments are the index, the
// term and the operation. Returns how many steps to go back.
PORTABLE int step_repeat(const Interpreter *in, const Step *step, int columns) {
    double next = *value_at(in, step->arguments[0]) + 1;
    EACH (j, columns) {
        double *result = value_at(in, step->result + j), term = *value_at(in, step->arguments[1] + j);
        *result = next == 1                      ? term
                  : step->arguments[2] == OP_ADD ? *result + term
                                                 : apply_op((Op)step->arguments[2], *result, term, 0);
        *value_at(in, step->arguments[0] + j) = next;
    }
    return next < step->value ? step->index : 0;
}

PORTABLE_CALL void steps_run(Interpreter in, const Step *steps, int count, int columns, int outer) {
    EACH (i, count) step_run(&in, &steps[i], columns, outer);
}

// Returns the interpreter for a pass's items from `first` on, with the numbers in place.
PORTABLE Interpreter shared_tape_begin(const SharedTape *tape, int first) {
    Interpreter in = tape->in;
    if (ON_GPU) in.values += first;
    if (ON_GPU || !first) steps_run(in, tape->numbers, tape->number_count, 0, 0);
    return in;
}
