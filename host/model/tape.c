#include "model/tape.h"
#include "model/quadrature.h"
#include <math.h>
#include <string.h>

typedef struct {
    Op op;
    int index;
    double *result;
    const double *arg[3];
    Tape *integrand; // of an OP_AGE_SUM
} Instruction;

typedef struct {
    double *inner;
    const double *outer;
} Link;

struct Tape {
    int width;
    NodeMap rows;
    double *values, *age;
    const double **roots;
    LIST(Instruction) instructions, parameters;
    LIST(Link) links; // an integrand's constants, which the outer tape computes
};

double *tape_row(const Tape *tape, Expr e) {
    const NodeEntry *entry = map_find(&tape->rows, e);
    return tape->values + (size_t)(entry ? entry->number : 0) * (size_t)tape->width;
}

const double *tape_root(const Tape *tape, int root) { return tape->roots[root]; }

static Tape *build(Context *cx, const Expr *roots, int count, int width, const Tape *outer) {
    Exprs nodes = nodes_under(cx, roots, count, outer ? is_constant : NULL);
    Tape *tape = NEW(cx, Tape, 1);
    tape->width = width;
    tape->age = tape->values = NEW(cx, double, (size_t)(nodes.count + 1) * (size_t)width);
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        map_add(cx, &tape->rows, e)->number = i + 1;
        Instruction instruction = {.op = e->op, .index = e->index, .result = tape_row(tape, e)};
        EACH (j, 3) instruction.arg[j] = e->arg[j] ? tape_row(tape, e->arg[j]) : tape->values;
        if (e->op == OP_NUMBER) {
            EACH (column, width) instruction.result[column] = e->value;
        } else if (outer && is_constant(e)) {
            PUSH(cx, tape->links, (Link){instruction.result, tape_row(outer, e)});
        } else if (e->op == OP_PARAMETER) {
            PUSH(cx, tape->parameters, instruction);
        } else if (e->op == OP_AGE) {
            tape->age = instruction.result;
        } else if (e->arg[0] && (outer || !(e->uses & USES_AGE))) {
            if (e->op == OP_AGE_SUM) instruction.integrand = build(cx, e->arg, 1, QUADRATURE_POINTS, tape);
            PUSH(cx, tape->instructions, instruction);
        }
    }
    tape->roots = NEW(cx, const double *, count);
    EACH (i, count) tape->roots[i] = tape_row(tape, roots[i]);
    return tape;
}

Tape *tape_new(Context *cx, const Expr *roots, int count, int width) { return build(cx, roots, count, width, NULL); }

double *tape_parameter(const Tape *tape, int n, int *parameter) {
    if (n >= tape->parameters.count) return NULL;
    *parameter = tape->parameters.at[n].index;
    return tape->parameters.at[n].result;
}

static const double *evaluate_integrand(void *data, const double *ages) {
    Tape *integrand = data;
    memcpy(integrand->age, ages, QUADRATURE_POINTS * sizeof(double));
    tape_run(integrand, QUADRATURE_POINTS);
    return integrand->roots[0];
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
        sum->result[column] =
            as_before ? sum->result[column - 1] : quadrature(evaluate_integrand, integrand, from[column], to[column]);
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
