// Generates the model's sizes and functions. Everything else in a kernel is a file under kernels/.
#include "codegen/generator.h"

enum {
    LARGEST_UNROLLED_MODEL = 16,
    LARGEST_UNROLLED_BLOCK = 4, // of coupled constraints
    LONGEST_UNROLLED_LOOP = 32,
    MOST_GRID_CHANNELS = 256, // each has a window of some 3 KB in every member
    MOST_GRID_STATES = 2000,
    MOST_GRID_SITES = 64,
    TEXT_PER_OPERATION = 40
};

static void assign_slots(Generator *gen) {
    const System *system = gen->system;
    gen->tables.slot_of = NEW(gen->cx, int, system->states.count);
    gen->tables.is_enclosed = NEW(gen->cx, bool, system->states.count);
    enum { INTEGRAL = STATE_FLOW + 1, KINDS };
    EACH (pass, 2 * KINDS) { // each kind of state, the integrals, and the same again for the tangent
        if (pass == STATE_TALLY) gen->first_tally = gen->tracked;
        if (pass == STATE_FILTER) gen->first_filter = gen->tracked;
        if (pass == STATE_FLOW) gen->first_flow = gen->tracked;
        if (pass == INTEGRAL) gen->states = gen->tracked;
        if (pass == KINDS) gen->integrals = gen->tracked - gen->states;
        EACH (i, system->states.count) {
            const SystemState *state = &system->states.at[i];
            if (state->tangent != pass / KINDS || (state->rate ? (int)state->kind : INTEGRAL) != pass % KINDS) continue;
            PUSH(gen->cx, gen->by_slot, i);
            gen->tables.slot_of[i] = gen->tracked;
            gen->tracked += array_size(gen->g, state->initial);
        }
    }
}

static bool is_small(const Generator *gen) {
    const System *system = gen->system;
    bool small = gen->tracked + named_size(gen->g, &system->signals, system->signals.count) <= LARGEST_UNROLLED_MODEL &&
                 gen->tables.longest_loop <= LONGEST_UNROLLED_LOOP;
    EACH (i, system->unknowns.count) small = small && system->unknowns.at[i].count <= LARGEST_UNROLLED_BLOCK;
    return small;
}

// Without a lag, adaptive steps have no lookups to pay for, and are as fast.
static bool suits_grid(Generator *gen) {
    Lowering *l = gen->l;
    if (gen->system->model->time.method == METHOD_IMPLICIT || model_has_chance(gen->system->model) ||
        !l->constant_sites || l->constant_sites < l->sites.size || l->constant_sites > MOST_GRID_SITES ||
        gen->states > MOST_GRID_STATES || gen->system->densities.count || gen->system->tangent || gen->limits.count ||
        l->neutral_sites.count || gen->first_flow < gen->states)
        return false;
    in_form(gen, &gen->equations, for_grid);
    if (l->delayed_terms.size <= MOST_GRID_CHANNELS) return true;
    l->delayed_terms.size = l->channels.count = 0;
    return false;
}

// Each element of one of the model's algebraic variables.
static void blame_guards(const Generator *gen, Program *program, int variable) {
    const Model *model = gen->system->model;
    int first = variables_size(gen->g, &model->states);
    EACH (i, variable) first += array_size(gen->g, model->unknowns.at[i].equation);
    EACH (k, array_size(gen->g, model->unknowns.at[variable].equation))
        PUSH(gen->cx, program->blamed_guards, model->unknowns.at[variable].is_hidden ? -1 : first + k);
}

// Guards are the determinants, and then the guarded blocks. A tally stands for its transition's count, and any other
// value beyond the model's own states is a density's.
static void list_blame(const Generator *gen, Program *program) {
    const System *system = gen->system;
    const Model *model = system->model;
    int states = variables_size(gen->g, &model->states), unknowns = variables_size(gen->g, &model->unknowns),
        density = model->densities.count == 1 ? states + unknowns : -1;
    PUSH(gen->cx, program->blamed_guards, unknowns == 1 ? states : -1);
    EACH (i, system->determined.count) blame_guards(gen, program, system->determined.at[i]);
    EACH (i, system->unknowns.count)
        if (system->unknowns.at[i].guarded && system->unknowns.at[i].first == i)
            blame_guards(gen, program, system->unknowns.at[i].variable);
    int past_counts = program->shown + program->result_columns - (system->data.count > 0) - RESULT_SUMMARIES;
    for (int i = -1; i < gen->tracked; i++) {
        bool is_tally = i >= gen->first_tally && i < gen->first_filter;
        PUSH(gen->cx, program->blamed_values,
             i < states ? i
             : is_tally ? past_counts - (gen->first_filter - i)
                        : density);
    }
}

// The elements of each member's own arrays come first.
static void list_constants(const Generator *gen, Program *program) {
    const Constants *c = &gen->tables.constants;
    EACH (i, c->arrays.arrays.count)
        EACH (k, array_size(gen->g, c->arrays.arrays.at[i]))
            PUSH(gen->cx, program->varying, array_nth(gen->g, c->arrays.arrays.at[i], k));
    EACH (i, c->varying.count) PUSH(gen->cx, program->varying, c->varying.at[i]);
    EACH (i, c->places.count)
        PUSH(gen->cx, program->places, c->places.at[i] + (c->places.at[i] < 0 ? 0 : c->arrays.size));
    program->shared = c->shared;
}

Program *program_build(const System *system, bool hands_on_sliding) {
    Context *cx = system->graph->cx;
    const Model *model = system->model;
    Program *program = NEW(cx, Program, 1);
    Generator generator = {.system = system, .cx = cx, .g = system->graph, .l = lowering_new(system), .text.cx = cx},
              *gen = &generator;
    gen->tables.lowering = gen->l;
    gen->tables.constants.model = model;
    assign_slots(gen);
    hold_equations(gen);
    generate_rates(gen);
    *program = (Program){.system = system,
                         .has_grid = suits_grid(gen),
                         .uses_time = model_depends_on_time(model) != NULL,
                         .single = model->time.single,
                         .hands_on_sliding = hands_on_sliding,
                         .size = (int)fmin(fmax((double)gen->text.size, TEXT_PER_OPERATION * gen->work), INT32_MAX),
                         .shown = variables_size(gen->g, &model->states) +
                                  named_size(gen->g, &system->signals, system->signals.count)};
    if (program->has_grid) generate_grid(gen);
    generate_input_variation(gen);
    generate_conditions(gen);
    generate_jumps(gen);
    generate_chance(gen);
    generate_noise(gen);
    generate_data(gen);
    generate_start(gen);
    program->result_columns = RESULT_SUMMARIES + SUMMARY_KINDS * program->shown + exprs_size(gen->g, &system->events) +
                              jumps_size(&system->jumps) + transitions_size(model);
    program->likelihood_column = system->data.count ? program->result_columns++ : -1;
    program->tracked = gen->tracked;
    program->remembered = gen->tables.remembered.size;
    program->small = is_small(gen);
    program->longest_lag = number(gen->g, 0);
    EACH (i, gen->l->lags.count)
        program->longest_lag =
            binary(gen->g, OP_MAX, greatest_of_all(gen->g, gen->l->lags.at[i]), program->longest_lag);
    program->functions = gen->text.data;
    const TimeSettings *time = &model->time;
    if (!model_goes_by_events(model) &&
        (time->method == METHOD_IMPLICIT || (time->method == METHOD_AUTO && !time->step && !system->densities.count)))
        program->jacobian = generate_jacobian(gen);
    list_constants(gen, program);
    list_blame(gen, program);
    program->sizes = generate_sizes(gen, program);
    return program;
}
