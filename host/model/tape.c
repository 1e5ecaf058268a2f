#include "model/tape.h"
#include "draw/quadrature.h"
#include "model/age_span.h"

static int reserve(Tape *tape, int width) {
    if (tape->size > INT32_MAX - width) fail(tape->cx, LAGSWARM_BAD_INPUT, "the model's expressions are too large");
    return (tape->size += width) - width;
}

int tape_add_row(Tape *tape) { return reserve(tape, tape->width); }

Tape *tape_begin(Context *cx, int width) {
    Tape *tape = NEW(cx, Tape, 1);
    *tape = (Tape){.cx = cx, .width = width};
    reserve(tape, MAX(width, QUADRATURE_POINTS)); // the spare row, which also stands for absent operands
    return tape;
}

static int add_number(Tape *tape, double value, int width) {
    Step step = {.op = OP_NUMBER, .index = width, .result = reserve(tape, width), .value = value};
    PUSH(tape->cx, tape->numbers, step);
    return step.result;
}

int tape_add_number(Tape *tape, double value) { return add_number(tape, value, tape->width); }

int tape_add_step(Tape *tape, Step step) {
    step.result = tape_add_row(tape);
    PUSH(tape->cx, tape->steps, step);
    return step.result;
}

static Step step_for(Tape *tape, Expr e) {
    if (e->tables) tape->tables = e->tables;
    return (Step){.op = (int)e->op, .index = e->index};
}

// A function of age that is being built. The outer tape computes its constants.
typedef struct {
    Tape *tape;
    int width;
    NodeMap places;
    Steps spreads, body;
    Routine routine;
} Inner;

static int inner_add(Inner *inner, Expr e) {
    Tape *tape = inner->tape;
    const NodeEntry *known = map_find(&inner->places, e);
    if (known) return known->number;
    if (e->op == OP_AGE) return inner->routine.ages[e->index];
    Step step = step_for(tape, e);
    if (e->op == OP_NUMBER) {
        step.result = add_number(tape, e->value, inner->width);
    } else if (is_constant(e)) {
        step = (Step){STEP_SPREAD, inner->width, reserve(tape, inner->width), .arguments = {0}};
        step.arguments[0] = tape_add(tape, e);
        PUSH(tape->cx, inner->spreads, step);
    } else {
        EACH (j, 3) step.arguments[j] = e->arg[j] ? inner_add(inner, e->arg[j]) : 0;
        step.result = reserve(tape, inner->width);
        PUSH(tape->cx, inner->body, step);
    }
    return map_add(tape->cx, &inner->places, e)->number = step.result;
}

static Routine add_routine(Tape *tape, const Expr *roots, int count, int width) {
    Inner inner = {.tape = tape, .width = width};
    EACH (i, LENGTH(inner.routine.ages)) inner.routine.ages[i] = reserve(tape, width);
    EACH (i, count) inner.routine.roots[i] = inner_add(&inner, roots[i]);
    inner.routine.first = tape->inner.count;
    EACH (i, inner.spreads.count) PUSH(tape->cx, tape->inner, inner.spreads.at[i]);
    inner.routine.body = tape->inner.count;
    EACH (i, inner.body.count) PUSH(tape->cx, tape->inner, inner.body.at[i]);
    inner.routine.end = tape->inner.count;
    return inner.routine;
}

static int add_age_sum(Tape *tape, Expr integrand) {
    AgeSum sum;
    sum.integrand = add_routine(tape, &integrand, 1, QUADRATURE_POINTS);
    Expr bounds[SPAN_ROOTS];
    age_span_bounds(tape->cx, tape->tables, integrand, bounds);
    sum.bounds = add_routine(tape, bounds, SPAN_ROOTS, 1);
    PUSH(tape->cx, tape->sums, sum);
    return tape->sums.count - 1;
}

static int keep_place(Tape *tape, Expr e, int place) {
    if (e->free) PUSH(tape->cx, tape->open, e);
    return map_add(tape->cx, &tape->places, e)->number = place;
}

static int known_place(const Tape *tape, Expr e) {
    const NodeEntry *known = map_find(&tape->places, e);
    return known ? known->number : -1;
}

static void forget_index(Tape *tape, Expr index) {
    int kept = 0;
    EACH (i, tape->open.count)
        if (tape->open.at[i]->free & index->free)
            map_find(&tape->places, tape->open.at[i])->number = -1;
        else
            tape->open.at[kept++] = tape->open.at[i];
    tape->open.count = kept;
}

static bool is_age_sum(Expr e) { return e->op == OP_AGE_SUM; }

// What the loop does not change comes before it.
static int add_reduction(Tape *tape, Expr e) {
    static const int operations[] = {[OP_SUM] = OP_ADD, [OP_PRODUCT] = OP_MULTIPLY, [OP_GREATEST] = OP_MAX};
    Exprs nodes = nodes_under(tape->cx, e->arg, 1, is_age_sum);
    EACH (i, nodes.count)
        if (!(nodes.at[i]->free & ~e->free)) tape_add(tape, nodes.at[i]);
    int outer = known_place(tape, e->at), counter = tape_add_step(tape, (Step){.op = OP_NUMBER, .index = tape->width}),
        first = tape->steps.count;
    forget_index(tape, e->at);
    keep_place(tape, e->at, counter);
    int term = tape_add(tape, e->arg[0]);
    forget_index(tape, e->at);
    if (outer >= 0) keep_place(tape, e->at, outer);
    return tape_add_step(tape, (Step){STEP_REPEAT, tape->steps.count + 1 - first,
                                      .arguments = {counter, term, operations[e->op]}, .value = e->at->value});
}

static int add_node(Tape *tape, Expr e) {
    Step step = step_for(tape, e);
    if (e->op == OP_NUMBER) return tape_add_number(tape, e->value);
    if (is_reduction(e)) return add_reduction(tape, e);
    if (e->at) {
        step.arguments[0] = tape_add(tape, e->at);
        return tape_add_step(tape, step);
    }
    if (e->op == OP_PARAMETER && tape->parameter_places) return tape->parameter_places[e->index];
    if (!e->arg[0]) {
        step.result = tape_add_row(tape);
        if (e->op == OP_PARAMETER) PUSH(tape->cx, tape->parameters, step);
        return step.result;
    }
    if (e->op == OP_AGE_SUM) step.index = add_age_sum(tape, e->arg[0]);
    for (int j = e->op == OP_AGE_SUM; j < 3 && e->arg[j]; j++) step.arguments[j] = tape_add(tape, e->arg[j]);
    return tape_add_step(tape, step);
}

int tape_add(Tape *tape, Expr e) {
    int place = known_place(tape, e);
    return place >= 0 ? place : keep_place(tape, e, add_node(tape, e));
}

static Interpreter interpreter_of(const Tape *tape) {
    static const double none[2]; // an empty table
    return (Interpreter){tape->inner.at, tape->sums.at, tape->tables ? tape->tables->at : none, NULL, tape->values, 1};
}

Tape *tape_new(Context *cx, const Expr *roots, int count, int width) {
    Tape *tape = tape_begin(cx, width);
    tape->roots = NEW(cx, int, count);
    EACH (i, count) tape->roots[i] = tape_add(tape, roots[i]);
    tape->values = NEW(cx, double, tape->size);
    steps_run(interpreter_of(tape), tape->numbers.at, tape->numbers.count, 0, 0);
    return tape;
}

double *tape_row(const Tape *tape, Expr e) { return tape->values + MAX(known_place(tape, e), 0); }

double *tape_parameter(const Tape *tape, int n, int *parameter) {
    if (n >= tape->parameters.count) return NULL;
    *parameter = tape->parameters.at[n].index;
    return tape->values + tape->parameters.at[n].result;
}

void tape_run(Tape *tape, int columns) {
    Interpreter in = interpreter_of(tape);
    EACH (i, tape->steps.count) i -= outer_step_run(&in, &tape->steps.at[i], columns);
}
