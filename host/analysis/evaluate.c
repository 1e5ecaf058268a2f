#include "analysis/equations.h"
#include <math.h>
#include <string.h>

enum { JACOBIAN_COLUMNS = 32 };

// A tape, with the rows of its inputs looked up once.
struct Probe {
    Tape *tape;
    int width;
    double **arguments, **frozen_lags, **directions[DERIVATIVES], *scanned;
};

static double **rows_of(Context *cx, const Tape *tape, const Exprs *leaves) {
    double **rows = NEW(cx, double *, leaves->count);
    EACH (i, leaves->count) rows[i] = tape_row(tape, leaves->at[i]);
    return rows;
}

static Probe *probe_new(Context *cx, const Equations *q, const Exprs *roots, int width) {
    Probe *p = NEW(cx, Probe, 1);
    p->tape = tape_new(cx, roots->at, roots->count, width);
    p->width = width;
    p->arguments = NEW(cx, double *, q->arguments.count);
    EACH (i, q->arguments.count) p->arguments[i] = tape_row(p->tape, q->arguments.at[i].leaf);
    p->frozen_lags = rows_of(cx, p->tape, &q->frozen_lags);
    EACH (level, DERIVATIVES) p->directions[level] = rows_of(cx, p->tape, &q->directions[level]);
    p->scanned = tape_row(p->tape, q->scanned);
    return p;
}

static void fill(double *row, int width, double value) {
    EACH (i, width) row[i] = value;
}

static void probe_place(const EquationTapes *e, const Probe *p, const double *x) {
    const Equations *q = e->equations;
    EACH (i, q->plain_arguments) fill(p->arguments[i], p->width, x[q->arguments.at[i].variable]);
    EACH (i, q->lag_count) fill(p->frozen_lags[i], p->width, e->lags[i]);
    fill(p->scanned, p->width, e->scanned);
}

EquationTapes *equation_tapes_new(Context *cx, const Equations *q) {
    EquationTapes *e = NEW(cx, EquationTapes, 1);
    Exprs shown = {0};
    EACH (i, 2 * q->shown.count)
        PUSH(cx, shown, i < q->shown.count ? q->shown.at[i] : q->shown_derivatives.at[i - q->shown.count]);
    *e = (EquationTapes){.equations = q,
                         .values = probe_new(cx, q, &q->values, 1),
                         .shown = probe_new(cx, q, &shown, 2),
                         .guesses = probe_new(cx, q, &q->guesses, 1),
                         .profiles = probe_new(cx, q, &q->profiles, 1)};
    EACH (level, DERIVATIVES)
        e->derivatives[level] = probe_new(cx, q, &q->derivatives[level],
                                          level ? 2 << level : MIN(q->plain_arguments + 1, JACOBIAN_COLUMNS));
    e->residual = NEW(cx, double, 2 * q->size + q->lag_count);
    e->terms = e->residual + q->size;
    e->lags = e->terms + q->size;
    e->matrices = NEW(cx, double, (size_t)(q->lag_count + 1) * (size_t)q->size * (size_t)q->size);
    e->by_parameter = NEW(cx, double, q->size);
    return e;
}

void evaluator_set_member(EquationTapes *e, const double *parameters) {
    const Probe *probes[] = {e->values, e->derivatives[0], e->derivatives[1], e->derivatives[2],
                             e->shown,  e->guesses,        e->profiles};
    int scanned = e->equations->system->model->analysis.scanned, parameter = 0;
    double *row;
    EACH (p, LENGTH(probes))
        for (int i = 0; (row = tape_parameter(probes[p]->tape, i, &parameter)); i++)
            fill(row, probes[p]->width, parameters[parameter]);
    e->scanned = scanned < 0 ? 0 : parameters[scanned];
}

// A density is given its guessed total, in the shape that its mortality would leave.
static void shape_densities(EquationTapes *e, double *x) {
    const Equations *q = e->equations;
    const Tape *tape = e->profiles->tape;
    probe_place(e, e->profiles, x);
    tape_run(e->profiles->tape, 1);
    EACH (d, q->system->model->densities.count) {
        double wanted = 0, total = 0;
        EACH (i, q->states)
            if (q->system->states.at[i].density == d) {
                wanted += *tape_root(tape, q->states + i) * x[i];
                total += *tape_root(tape, q->states + i) * *tape_root(tape, i);
            }
        EACH (i, q->states)
            if (q->system->states.at[i].density == d && total > 0 && isfinite(total))
                x[i] = *tape_root(tape, i) * wanted / total;
    }
}

void evaluate_guess(EquationTapes *e, double *x) {
    const Equations *q = e->equations;
    *e->guesses->scanned = e->scanned;
    tape_run(e->guesses->tape, 1);
    EACH (i, q->size) x[i] = *tape_root(e->guesses->tape, i);
    EACH (i, q->lag_count) e->lags[i] = 0;
    if (q->system->model->densities.count) shape_densities(e, x);
}

bool evaluate_values(EquationTapes *e, const double *x) {
    const Equations *q = e->equations;
    EACH (i, q->lag_count) e->lags[i] = 0; // at a constant solution the lags do not matter
    probe_place(e, e->values, x);
    tape_run(e->values->tape, 1);
    bool finite = true;
    EACH (i, q->values.count) finite &= isfinite(e->residual[i] = *tape_root(e->values->tape, i)) != 0;
    return finite;
}

bool evaluate_jacobians(EquationTapes *e, const double *x) {
    const Equations *q = e->equations;
    const Probe *p = e->derivatives[0];
    size_t n = (size_t)q->size;
    bool finite = true;
    probe_place(e, p, x);
    for (int first = 0; first <= q->plain_arguments; first += p->width) {
        int count = MIN(p->width, q->plain_arguments + 1 - first);
        EACH (c, count) p->directions[0][first + c < q->plain_arguments ? first + c : q->arguments.count][c] = 1;
        tape_run(p->tape, count);
        EACH (c, count) {
            const Argument *a = first + c < q->plain_arguments ? &q->arguments.at[first + c] : NULL;
            double *column = a ? e->matrices + ((size_t)(a->lag + 1) * n + (size_t)a->variable) * n : e->by_parameter;
            EACH (i, q->size) column[i] = tape_root(p->tape, i)[c];
            EACH (i, q->size) finite = finite && (!a || isfinite(column[i]));
        }
        EACH (c, count) p->directions[0][first + c < q->plain_arguments ? first + c : q->arguments.count][c] = 0;
    }
    return finite;
}

// The tapes are real and the forms multilinear, so each column takes one choice of real and imaginary parts.
static void set_direction(const EquationTapes *e, const Probe *p, int level, const Mode *mode) {
    const Equations *q = e->equations;
    EACH (i, q->arguments.count + 1) {
        const Argument *a = i < q->arguments.count ? &q->arguments.at[i] : NULL;
        Complex value = !a           ? mode->parameter
                        : a->lag < 0 ? mode->vector[a->variable]
                                     : mode->vector[a->variable] * cexp(-mode->rate * e->lags[a->lag]);
        EACH (order, a ? a->order : 0) value *= mode->rate;
        EACH (column, p->width) p->directions[level][i][column] = column >> level & 1 ? cimag(value) : creal(value);
    }
}

void evaluate_form(EquationTapes *e, const double *x, const Mode *modes, int count, Complex *result) {
    const Complex powers_of_i[] = {1, I, -1, -I};
    const Probe *p = e->derivatives[count - 1];
    probe_place(e, p, x);
    EACH (level, count) set_direction(e, p, level, &modes[level]);
    tape_run(p->tape, p->width);
    EACH (i, e->equations->size) {
        result[i] = 0;
        EACH (column, p->width)
            result[i] += powers_of_i[__builtin_popcount((unsigned)column)] * tape_root(p->tape, i)[column];
    }
}

void evaluate_shown(EquationTapes *e, const double *x, double *values, const Mode *along, Complex *changes) {
    const Probe *p = e->shown;
    int count = e->equations->shown.count;
    probe_place(e, p, x);
    if (along) set_direction(e, p, 0, along);
    tape_run(p->tape, p->width);
    EACH (i, count) {
        if (values) values[i] = *tape_root(p->tape, i);
        if (along) changes[i] = tape_root(p->tape, count + i)[0] + I * tape_root(p->tape, count + i)[1];
    }
}
