#include "run/screen.h"
#include "ensemble/shared_tape.h"

struct Screen {
    const Members *members;
    Screening screening;
    int most_threads;
};

static int add_input(Tape *tape, Keepings *inputs, int row) {
    PUSH(tape->cx, *inputs, (Keeping){tape_add_row(tape), row});
    return inputs->at[inputs->count - 1].place;
}

// The model's parameters, and then the results that the conditions read.
static int *place_parameters(const Layout *layout, Tape *tape, Keepings *inputs) {
    const Model *model = layout->model;
    int *places = NEW(tape->cx, int, model->parameters.count + model->criteria.result_size), row = 0;
    EACH (i, model->parameters.count)
        places[i] = model->parameters.at[i].varies ? add_input(tape, inputs, row++)
                                                   : tape_add_number(tape, model->parameters.at[i].fixed);
    EACH (i, model->criteria.result_size)
        places[model->parameters.count + i] = add_input(tape, inputs, layout->judged_rows[i]);
    return places;
}

Screen *screen_new(const Layout *layout, const Members *members) {
    Device *d = members->device;
    const Model *model = layout->model;
    Tape *tape = shared_tape_new(d, members->table.capacity);
    Keepings inputs = {0}, conditions = {0};
    tape->parameter_places = place_parameters(layout, tape, &inputs);
    EACH (k, model->criteria.conditions.count)
        PUSH(d->cx, conditions,
             (Keeping){tape_add(tape, model->criteria.conditions.at[k]), layout->accepted_row + 1 + k});
    Screen *s = NEW(d->cx, Screen, 1);
    s->members = members;
    s->screening = (Screening){.inputs = SHARED_LIST(d, inputs),
                               .conditions = SHARED_LIST(d, conditions),
                               .input_count = inputs.count,
                               .condition_count = conditions.count,
                               .table = members->table,
                               .status_row = layout->status_row,
                               .accepted_row = layout->accepted_row,
                               .likelihood_row = layout->likelihood_row};
    s->screening.tape.in.parameter_rows = device_share(
        d, tape->parameter_places, sizeof(int) * (size_t)(model->parameters.count + model->criteria.result_size));
    s->most_threads = tape_share(d, tape, members->table.capacity, &s->screening.tape);
    return s;
}

void screen_run(Screen *s) {
    shared_tape_pass(s->members->device, PASS_screen, &s->screening, &s->screening.tape, s->most_threads,
                     s->members->count);
}
