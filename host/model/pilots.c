#include "model/pilots.h"
#include "support/files.h"
#include "support/hash.h"
#include <string.h>

// From 0 to 1, both included, in an order of the name's own.
static double share_of(const char *name, int pilot) {
    return (double)latin_stratum(hash_bytes(name, strlen(name), 0), pilot, PILOTS) / (PILOTS - 1);
}

static void read_row(const Model *model, int64_t row, int count, double *values) {
    int64_t bytes = model->ensemble.table_columns * (int64_t)sizeof(double);
    if (!file_read_at(model->ensemble.table, values, (size_t)(count * bytes), row * bytes))
        fail(model->graph->cx, LAGSWARM_FAILED, "cannot read the table's temporary copy");
}

// Those at the ends of the first columns, and others spread evenly.
static int64_t *choose_rows(const Model *model) {
    enum { BLOCK = 256 };
    Context *cx = model->graph->cx;
    int columns = model->ensemble.table_columns, ends = 2 * MIN(columns, PILOTS / 4);
    int64_t *rows = NEW(cx, int64_t, PILOTS), total = model->ensemble.samples;
    double *block = NEW(cx, double, BLOCK *columns), *best = NEW(cx, double, ends);
    for (int pilot = ends; pilot < PILOTS; pilot++) rows[pilot] = (pilot - ends) * total / (PILOTS - ends);
    for (int64_t row = 0; row < total; row++) {
        if (row % BLOCK == 0) read_row(model, row, (int)MIN(BLOCK, total - row), block);
        EACH (k, ends) {
            double value = (k % 2 ? 1 : -1) * block[row % BLOCK * columns + k / 2];
            if (!row || value > best[k]) best[k] = value, rows[k] = row;
        }
    }
    return rows;
}

Pilots *pilots_new(const Model *model, double reach, bool scans) {
    Pilots *pilots = NEW(model->graph->cx, Pilots, 1);
    *pilots = (Pilots){model, reach, scans, NEW(model->graph->cx, double *, model->parameters.count), NULL};
    return pilots;
}

static double drawn_value(const Pilots *pilots, const Parameter *p, const Tape *arguments, double share, int pilot) {
    double own[LENGTH(p->arguments)];
    EACH (k, LENGTH(own)) own[k] = tape_root(arguments, k)[pilot];
    double value = distribution_quantile(p->distribution, own, erfc(pilots->reach * (1 - 2 * share) * M_SQRT1_2) / 2);
    return p->choices.count ? tape_root(arguments, LENGTH(own) + (int)value)[pilot] : value;
}

static double *own_values(Pilots *pilots, const Parameter *p) {
    const Model *model = pilots->model;
    Context *cx = model->graph->cx;
    if (p->kind == PARAMETER_GIVEN) return own_values(pilots, p->own);
    Exprs roots = {0};
    EACH (k, p->kind == PARAMETER_DRAWN ? LENGTH(p->arguments) : p->kind == PARAMETER_COMPUTED)
        PUSH(cx, roots, p->arguments[k]);
    EACH (k, p->choices.count) PUSH(cx, roots, p->choices.at[k]);
    Tape *tape = pilots_tape(pilots, roots.at, roots.count, 0, PILOTS);
    tape_run(tape, PILOTS);
    if (p->kind == PARAMETER_TABLE && !pilots->rows) pilots->rows = choose_rows(model);
    double *values = NEW(cx, double, PILOTS), *row = NEW(cx, double, model->ensemble.table_columns);
    const char *name = parameter_name(cx, p);
    EACH (pilot, PILOTS) {
        double share = share_of(name, pilot);
        if (p->kind == PARAMETER_TABLE) read_row(model, pilots->rows[pilot], 1, row);
        values[pilot] = p->kind == PARAMETER_COMPUTED ? tape_root(tape, 0)[pilot]
                        : p->kind == PARAMETER_DRAWN  ? drawn_value(pilots, p, tape, share, pilot)
                        : p->kind == PARAMETER_TABLE
                            ? row[p->factor]
                            : sweep_value(&p->sweep, p->sweep.stride * llround(share * (double)(p->sweep.count - 1)));
    }
    return values;
}

static const double *values_of(Pilots *pilots, int parameter) {
    const Model *model = pilots->model;
    const Parameter *p = &model->parameters.at[parameter];
    if (pilots->values[parameter]) return pilots->values[parameter];
    double *values = p->name ? own_values(pilots, p) : NEW(model->graph->cx, double, PILOTS);
    EACH (pilot, p->name ? 0 : PILOTS) values[pilot] = p->fixed;
    EACH (s, p->overrides ? model->scenarios.count : 0) {
        const double *own = p->overrides[s] ? own_values(pilots, p->overrides[s]) : values,
                     *scenarios = values_of(pilots, SCENARIO_PARAMETER);
        EACH (pilot, PILOTS) values[pilot] = scenarios[pilot] == s ? own[pilot] : values[pilot];
    }
    for (int pilot = 0; pilots->scans && parameter == model->analysis.scanned && pilot < PILOTS; pilot += 2)
        values[pilot] = model->analysis.from + (model->analysis.to - model->analysis.from) * pilot / (PILOTS - 2);
    return pilots->values[parameter] = values;
}

// A tape on the host knows no arrays of parameters.
static Expr writing_rule(Rewriter *rewriter, Expr e) {
    return is_reduction(e) ? rewrite(rewriter, reduction_written_out(rewriter->graph, e->op, e->at, e->arg[0])) : NULL;
}

Tape *pilots_tape(Pilots *pilots, const Expr *roots, int root_count, int first, int count) {
    Graph *g = pilots->model->graph;
    Rewriter writer = {.graph = g, .rule = writing_rule};
    Exprs plain = {0};
    EACH (i, root_count) PUSH(g->cx, plain, rewrite(&writer, roots[i]));
    Tape *tape = tape_new(g->cx, plain.at, plain.count, count);
    int parameter = 0;
    double *row;
    for (int i = 0; (row = tape_parameter(tape, i, &parameter)); i++)
        memcpy(row, values_of(pilots, parameter) + first, sizeof(double) * (size_t)count);
    return tape;
}
