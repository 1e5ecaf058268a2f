// Generates the model's sizes and functions. Everything else in a kernel is a file under kernels/.
#include "codegen/generator.h"

enum {
    LARGEST_UNROLLED_MODEL = 16,
    LARGEST_UNROLLED_BLOCK = 4, // of coupled constraints
    MOST_GRID_CHANNELS = 256,   // each has a window of some 3 KB in every member
    MOST_GRID_SITES = 16
};

static void assign_slots(Generator *gen) {
    const System *system = gen->system;
    gen->tables.slot_of = NEW(gen->cx, int, system->states.count);
    gen->tables.is_enclosed = NEW(gen->cx, int, system->states.count);
    EACH (pass, 4) { // states, integrals, and the same again for the tangent
        EACH (i, system->states.count)
            if (system->states.at[i].tangent == pass / 2 && (system->states.at[i].rate == NULL) == pass % 2)
                gen->tables.slot_of[i] = gen->tracked++;
        if (pass == 0) gen->states = gen->tracked;
        if (pass == 1) gen->integrals = gen->tracked - gen->states;
    }
}

static bool is_small(const Generator *gen) {
    bool small = gen->tracked + gen->system->signals.count <= LARGEST_UNROLLED_MODEL;
    EACH (i, gen->system->unknowns.count) small = small && gen->system->unknowns.at[i].count <= LARGEST_UNROLLED_BLOCK;
    return small;
}

// Without a lag, adaptive steps have no lookups to pay for, and are as fast.
static bool suits_grid(Generator *gen) {
    const Lowering *l = gen->l;
    if (!l->constant_sites || l->constant_sites < l->sites.count || l->constant_sites > MOST_GRID_SITES ||
        gen->system->densities.count || gen->system->tangent || gen->limits.count)
        return false;
    in_form(gen, &gen->equations, for_grid);
    return l->channels.count <= MOST_GRID_CHANNELS;
}

// Guards are the determinants, and then the guarded blocks. A value beyond the model's own states is a density's.
static void list_blame(const Generator *gen, Program *program) {
    const System *system = gen->system;
    const Model *model = system->model;
    int first = model->states.count, density = model->densities.count == 1 ? first + model->unknowns.count : -1;
    PUSH(gen->cx, program->blamed_guards, model->unknowns.count == 1 ? first : -1);
    EACH (i, system->determined.count) PUSH(gen->cx, program->blamed_guards, first + system->determined.at[i]);
    EACH (i, system->unknowns.count)
        if (system->unknowns.at[i].guarded && system->unknowns.at[i].first == i)
            PUSH(gen->cx, program->blamed_guards, first + system->unknowns.at[i].variable);
    for (int i = -1; i < gen->tracked; i++) PUSH(gen->cx, program->blamed_values, i < first ? i : density);
}

Program *program_build(const System *system) {
    Context *cx = system->graph->cx;
    const Model *model = system->model;
    Program *program = NEW(cx, Program, 1);
    Generator generator = {.system = system, .cx = cx, .g = system->graph, .l = lowering_new(system), .text.cx = cx},
              *gen = &generator;
    gen->tables.lowering = gen->l;
    assign_slots(gen);
    hold_equations(gen);
    generate_rates(gen);
    *program = (Program){.system = system,
                         .has_grid = suits_grid(gen),
                         .uses_time = model_depends_on_time(model) != NULL,
                         .single = model->time.single,
                         .small = is_small(gen),
                         .size = (int)gen->text.size,
                         .shown = model->states.count + system->signals.count};
    if (program->has_grid) generate_grid(gen);
    generate_input_variation(gen);
    generate_conditions(gen);
    generate_start(gen);
    program->result_columns = RESULT_SUMMARIES + SUMMARY_KINDS * program->shown + system->events.count;
    program->longest_lag = number(gen->g, 0);
    EACH (i, gen->l->lags.count)
        program->longest_lag = binary(gen->g, OP_MAX, gen->l->lags.at[i], program->longest_lag);
    program->shared = gen->tables.shared;
    program->varying = gen->tables.varying;
    program->places = gen->tables.places.at;
    program->functions = gen->text.data;
    list_blame(gen, program);
    program->sizes = generate_sizes(gen, program);
    return program;
}
