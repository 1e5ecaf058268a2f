#include "run/line.h"
#include <math.h>
#include <string.h>

Line *line_new(Context *cx, Engine *engine, int worker, int capacity, int ages) {
    const Program *program = engine->program;
    Launch settings = launch_settings(program);
    settings.ages = ages;
    Device *device = engine->open(cx, engine, worker, settings, capacity);
    Line *line = NEW(cx, Line, 1);
    *line = (Line){.device = device,
                   .members = members_new(cx, program->system, device->capacity),
                   .numbers = NEW(cx, int64_t, device->capacity),
                   .verdicts = NEW(cx, Verdict, device->capacity),
                   .estimates = NEW(cx, Estimate, device->capacity),
                   .simulator = simulator_new(cx, program, device)};
    line->checker = checker_new(cx, line->simulator, device);
    line->members->drawer = (Drawer){device->methods->draw, device};
    return line;
}

void line_fill(Line *line, int64_t first, int count) {
    members_make(line->members, first, count);
    EACH (i, count) line->numbers[i] = first + i;
}

void line_put(Line *line, int place, int64_t number) {
    Members *members = line->members;
    if (!line->one) line->one = members_new(members->cx, members->system, 1);
    members_make(line->one, number, 1);
    EACH (p, members->system->model->parameters.count)
        members_column(members, p)[place] = *members_column(line->one, p);
    members->broken[place] = line->one->broken[0];
    members->count = place + 1;
    line->numbers[place] = number;
}

static double *results_of(const Line *line, int place) {
    return line->device->results + (size_t)place * (size_t)line->device->engine->program->result_columns;
}

void line_run(Line *line, bool checked) {
    simulate(line->simulator, line->members, line->verdicts);
    if (checked) check_accuracy(line->checker, line->numbers, line->members->count, line->verdicts, line->estimates);
    EACH (place, line->members->count)
        if (line->verdicts[place].code > VERDICT_STOPPED)
            EACH (column, line->device->engine->program->result_columns)
                results_of(line, place)[column] = column == RESULT_REGIME ? (double)REGIME_NONE : NAN;
}

void line_copy(Line *to, int to_place, const Line *from, int from_place, double *cells) {
    to->verdicts[to_place] = from->verdicts[from_place];
    to->estimates[to_place] = from->estimates[from_place];
    memcpy(results_of(to, to_place), results_of(from, from_place),
           sizeof(double) * (size_t)to->device->engine->program->result_columns);
    if (!to->device->launch.times) return;
    from->device->methods->read_series(from->device, from_place, cells);
    to->device->methods->write_series(to->device, to_place, cells);
}
