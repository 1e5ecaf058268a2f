#include "model/tape.h"
#include "model/age_span.h"
#include "model/quadrature.h"
#include <math.h>
#include <string.h>

typedef struct {
    Op op;
    int index;
    double *result;
    const double *arg[3];
    Tape *integrand, *bounds; // of an OP_AGE_SUM
} Instruction;

typedef struct {
    double *inner;
    const double *outer;
} Link;

struct Tape {
    int width;
    NodeMap rows;
    double *values, *ages[2]; // the second is the end of a span of ages
    const double **roots;
    LIST(Instruction) instructions, parameters;
    LIST(Link) links; // an integrand's constants, which the outer tape computes
};

double *tape_row(const Tape *tape, Expr e) {
    const NodeEntry *entry = map_find(&tape->rows, e);
    return tape->values + (size_t)(entry ? entry->number : 0) * (size_t)tape->width;
}

const double *tape_root(const Tape *tape, int root) { return tape->roots[root]; }

static bool is_parameter(Expr e) { return e->op == OP_PARAMETER; }

// An inner tape takes from the outer one the nodes for which `linked` holds.
static Tape *build(Context *cx, const Expr *roots, int count, int width, const Tape *outer, bool (*linked)(Expr)) {
    Exprs nodes = nodes_under(cx, roots, count, linked);
    Tape *tape = NEW(cx, Tape, 1);
    tape->width = width;
    tape->ages[0] = tape->ages[1] = tape->values = NEW(cx, double, (size_t)(nodes.count + 1) * (size_t)width);
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        map_add(cx, &tape->rows, e)->number = i + 1;
        Instruction instruction = {.op = e->op, .index = e->index, .result = tape_row(tape, e)};
        EACH (j, 3) instruction.arg[j] = e->arg[j] ? tape_row(tape, e->arg[j]) : tape->values;
        if (e->op == OP_NUMBER) {
            EACH (column, width) instruction.result[column] = e->value;
        } else if (outer && linked(e)) {
            PUSH(cx, tape->links, (Link){instruction.result, tape_row(outer, e)});
        } else if (e->op == OP_PARAMETER) {
            PUSH(cx, tape->parameters, instruction);
        } else if (e->op == OP_AGE) {
            tape->ages[e->index] = instruction.result;
        } else if (e->arg[0] && (outer || !(e->uses & USES_AGE))) {
            if (e->op == OP_AGE_SUM) {
                Expr bounds[SPAN_ROOTS];
                age_span_bounds(cx, e->arg[0], bounds);
                instruction.integrand = build(cx, e->arg, 1, QUADRATURE_POINTS, tape, is_constant);
                instruction.bounds = build(cx, bounds, SPAN_ROOTS, 1, tape, is_parameter);
            }
            PUSH(cx, tape->instructions, instruction);
        }
    }
    tape->roots = NEW(cx, const double *, count);
    EACH (i, count) tape->roots[i] = tape_row(tape, roots[i]);
    return tape;
}

Tape *tape_new(Context *cx, const Expr *roots, int count, int width) {
    return build(cx, roots, count, width, NULL, NULL);
}

double *tape_parameter(const Tape *tape, int n, int *parameter) {
    if (n >= tape->parameters.count) return NULL;
    *parameter = tape->parameters.at[n].index;
    return tape->parameters.at[n].result;
}

static const double *evaluate_integrand(void *data, const double *ages) {
    Tape *integrand = ((const Instruction *)data)->integrand;
    memcpy(integrand->ages[0], ages, QUADRATURE_POINTS * sizeof(double));
    tape_run(integrand, QUADRATURE_POINTS);
    return integrand->roots[0];
}

static bool may_hide(void *data, double from, double to, double negligible) {
    enum { RESOLVED_VARIATION = 4 }; // a panel has some four times the nodes of a step
    Tape *bounds = ((const Instruction *)data)->bounds;
    *bounds->ages[0] = from;
    *bounds->ages[1] = to;
    tape_run(bounds, 1);
    return *bounds->roots[SPAN_VARIATION] > RESOLVED_VARIATION && !(*bounds->roots[SPAN_SIZE] <= negligible);
}

static void run_age_sum(const Instruction *sum, int columns) {
    Tape *integrand = sum->integrand;
    const double *from = sum->arg[1], *to = sum->arg[2];
    EACH (column, columns) {
        bool as_before = column && from[column] == from[column - 1] && to[column] == to[column - 1];
        EACH (i, integrand->links.count) {
            const Link *link = &integrand->links.at[i];
            as_before = as_before && link->outer[column] == link->inner[0];
            EACH (point, QUADRATURE_POINTS) link->inner[point] = link->outer[column];
        }
        EACH (i, sum->bounds->links.count) *sum->bounds->links.at[i].inner = sum->bounds->links.at[i].outer[column];
        Integrand function = {evaluate_integrand, may_hide, (void *)sum};
        sum->result[column] = as_before ? sum->result[column - 1] : quadrature(&function, from[column], to[column]);
    }
}

void tape_run(Tape *tape, int columns) {
    EACH (i, tape->instructions.count) {
        const Instruction *instruction = &tape->instructions.at[i];
        double *restrict result = instruction->result;
        const double *a = instruction->arg[0], *b = instruction->arg[1], *c = instruction->arg[2];
        switch (instruction->op) {
        case OP_ADD:
            EACH (j, columns) result[j] = a[j] + b[j];
            break;
        case OP_SUBTRACT:
            EACH (j, columns) result[j] = a[j] - b[j];
            break;
        case OP_MULTIPLY:
            EACH (j, columns) result[j] = a[j] * b[j];
            break;
        case OP_DIVIDE:
            EACH (j, columns) result[j] = a[j] / b[j];
            break;
        case OP_LESS:
            EACH (j, columns) result[j] = a[j] < b[j] ? 1 : 0;
            break;
        case OP_LESS_EQUAL:
            EACH (j, columns) result[j] = a[j] <= b[j] ? 1 : 0;
            break;
        case OP_ABS:
            EACH (j, columns) result[j] = fabs(a[j]);
            break;
        case OP_AGE_SUM: run_age_sum(instruction, columns); break;
        default: EACH (j, columns) result[j] = apply_op(instruction->op, a[j], b[j], c[j]);
        }
    }
}
