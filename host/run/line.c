#include "run/line.h"
#include "ensemble/settings.h"

Line *line_new(Device *device, const Layout *layout, int capacity, Trace trace) {
    const Program *program = device->engine->program;
    Launch settings = launch_settings(program);
    settings.ages = trace == TRACE_DENSITIES ? layout->ages : 0;
    settings.times = trace == TRACE_SERIES || trace == TRACE_DENSITIES ? settings.times : 0;
    settings.predicts = trace == TRACE_PREDICTIONS;
    settings.capacity = capacity;
    settings.series_width = layout->selected.size;
    settings.series_places = device_share(device, layout->selected_places, sizeof(int) * (size_t)layout->shown.size);
    Line *line = NEW(device->cx, Line, 1);
    Simulator *s = simulator_new(device, settings, layout->rows);
    *line = (Line){.layout = layout, .trace = trace, .members = s->members, .simulator = s, .checker = checker_new(s)};
    line->tabulation = (Tabulation){.table = s->members->table,
                                    .status_row = layout->status_row,
                                    .cause_row = layout->cause_row,
                                    .columns = program->result_columns,
                                    .likelihood_column = program->likelihood_column,
                                    .verdicts = (const Verdict *)s->verdicts.at,
                                    .results = s->results.at,
                                    .blamed_guards = SHARED_LIST(device, program->blamed_guards),
                                    .blamed_values = SHARED_LIST(device, program->blamed_values)};
    line->estimates = mover_new(device, line->checker->most, 2, false);
    return line;
}

// A member's estimate and its culprit lie on neighbouring rows.
static void store_estimates(Line *line) {
    Checker *c = line->checker;
    double *values = mover_values(&line->estimates);
    int count = 0;
    EACH (k, c->count) {
        const Estimate *estimate = &c->estimates[c->checked[k]];
        if (isnan(estimate->error)) continue;
        *values++ = estimate->error;
        *values++ = estimate->column < 0 ? -1 : layout_result_culprit(line->layout, estimate->column);
        c->checked[count++] = c->checked[k];
    }
    mover_store(&line->estimates,
                (Selection){line->members->table, c->checked, NULL, line->layout->cause_row + ROW_ERROR_ESTIMATE},
                count);
}

void line_run(Line *line, bool checked) {
    simulate(line->simulator);
    if (checked) check_accuracy(line->checker);
    device_pass(line->members->device, PASS_tabulate, &line->tabulation, line->members->count);
    if (checked) store_estimates(line);
}
