// The macros and tables that kernels/model/sizes.h describes.
#include "codegen/generator.h"

static bool starts_with_jump(const System *system) {
    Graph *g = system->graph;
    EACH (i, system->states.count) {
        const SystemState *state = &system->states.at[i];
        if (state->kind != STATE_PLAIN) continue;
        if (!state->rate ||
            state->initial != substitute(g, state->history, time_now(g), leaf(g, OP_PARAMETER, START_PARAMETER)))
            return true;
    }
    // Births need not continue the initial density, and no transition is under way before the start.
    return system->model->densities.count || model_has_completions(system->model);
}

static bool has_varying_lags(const Lowering *l) {
    EACH (i, l->past_times.count)
        if (!constant_lag(l->graph, array_element(l->past_times.at[i]))) return true;
    return false;
}

static void add_condition_tables(const Generator *gen, Text *text) {
    const Lowering *l = gen->l;
    const NamedList *signals = &gen->system->signals;
    Table first_modes = {0}, margin_counts = {0}, first_signals = {0};
    EACH (i, l->sets.count) {
        PUSH(gen->cx, first_modes, l->sets.at[i]->first_mode);
        PUSH(gen->cx, margin_counts, exprs_size(gen->g, &l->sets.at[i]->margins));
    }
    PUSH(gen->cx, first_modes, conditions_end(l->sets.at[l->sets.count - 1]));
    EACH (i, signals->count + 1) PUSH(gen->cx, first_signals, named_size(gen->g, signals, i));
    add_table(text, "FIRST_MODE", first_modes.at, first_modes.count);
    add_table(text, "MARGIN_COUNT", margin_counts.at, margin_counts.count);
    add_table(text, "FIRST_SIGNAL", first_signals.at, first_signals.count);
    add_table(text, "IS_BOUNDED", gen->is_bounded.at, gen->is_bounded.count);
    add_table(text, "LIMIT_VERDICT", gen->limit_verdicts.at, gen->limits.count);
}

static void add_state_tables(const Generator *gen, Text *text) {
    const Tables *t = &gen->tables;
    Table band_states = {0}, open_bands = {0}, remembered = {0}, enclosed = {0}, channel_sites = {0}, neutral = {0};
    EACH (i, gen->system->bands.count) {
        PUSH(gen->cx, band_states, t->slot_of[gen->system->bands.at[i].state]);
        PUSH(gen->cx, open_bands, !gen->system->bands.at[i].mortality);
    }
    EACH (i, t->remembered.arrays.count) {
        Expr state = t->remembered.arrays.at[i];
        EACH (k, array_size(gen->g, state)) PUSH(gen->cx, remembered, t->slot_of[array_element(state)->index] + k);
    }
    EACH (i, gen->by_slot.count) {
        int state = gen->by_slot.at[i];
        EACH (k, array_size(gen->g, gen->system->states.at[state].initial))
            PUSH(gen->cx, enclosed, t->is_enclosed[state]);
    }
    EACH (i, gen->l->channels.count) {
        Expr sites = gen->l->channels.at[i].site;
        const double *numbers = model_fixed_array(gen->system->model, sites);
        EACH (k, array_size(gen->g, sites)) PUSH(gen->cx, channel_sites, (int)numbers[k]);
    }
    EACH (i, gen->l->sites.arrays.count) {
        Expr site = gen->l->sites.arrays.at[i];
        EACH (k, array_size(gen->g, site)) PUSH(gen->cx, neutral, exprs_find(&gen->l->neutral_sites, site) >= 0);
    }
    add_table(text, "IS_NEUTRAL", neutral.at, neutral.count);
    add_table(text, "BAND_STATE", band_states.at, band_states.count);
    add_table(text, "BAND_IS_OPEN", open_bands.at, open_bands.count);
    add_table(text, "REMEMBERED_STATE", remembered.at, remembered.count);
    add_table(text, "IS_ENCLOSED", enclosed.at, enclosed.count);
    add_table(text, "CHANNEL_SITE", channel_sites.at, channel_sites.count);
}

static void add_slowest_filters(const Generator *gen, Text *text) {
    text_add(text, "#define SLOWEST_FILTER(i) (");
    EACH (k, gen->by_slot.count) {
        const SystemState *state = &gen->system->states.at[gen->by_slot.at[k]];
        int first = gen->tables.slot_of[gen->by_slot.at[k]];
        if (state->kind == STATE_FILTER && !state->tangent)
            text_add(text, "(i) < %d ? (i) - ((i) - %d) %% %d : ", first + array_size(gen->g, state->initial), first,
                     state->modes);
    }
    text_add(text, "0)\n");
}

const char *generate_sizes(const Generator *gen, const Program *program) {
    const System *system = gen->system;
    const Model *model = system->model;
    const Lowering *l = gen->l;
    Graph *g = gen->g;
    int largest_block = 0, margins = 0;
    EACH (i, system->unknowns.count) largest_block = MAX(largest_block, system->unknowns.at[i].count);
    EACH (i, l->sets.count) margins = MAX(margins, exprs_size(g, &l->sets.at[i]->margins));
    const Size sizes[] = {{"STATES", gen->states},
                          {"SHOWN_STATES", variables_size(g, &model->states)},
                          {"FIRST_TALLY", gen->first_tally},
                          {"FIRST_FILTER", gen->first_filter},
                          {"FIRST_FLOW", gen->first_flow},
                          {"INTEGRALS", gen->integrals},
                          {"TANGENT", system->tangent},
                          {"SIGNALS", named_size(g, &system->signals, system->signals.count)},
                          {"SIGNAL_SETS", system->signals.count},
                          {"CONSTANTS", program->places.count},
                          {"ELEMENTS", gen->tables.constants.arrays.size},
                          {"TEMPORARIES", gen->tables.temporaries},
                          {"READS_TIME", gen->reads_time},
                          {"SITES", l->sites.size},
                          {"CONSTANT_SITES", l->constant_sites},
                          {"LOOKUPS", gen->tables.lookups.size},
                          {"STAGE_LOOKUPS", gen->stage_lookups},
                          {"FETCHED", gen->tables.fetched.count},
                          {"RATES_READ_PAST", gen->rates_read_past},
                          {"VARYING_LAGS", has_varying_lags(l)},
                          {"STARTS_WITH_JUMP", starts_with_jump(system)},
                          {"ROUGH_PAST", gen->tables.lookups.size && (system->jumps.count || l->reads_slopes ||
                                                                      model_has_random_transitions(model))},
                          {"REMEMBERED", gen->tables.remembered.size},
                          {"HAS_GRID", program->has_grid},
                          {"CHANNELS", l->delayed_terms.size},
                          {"COSTLY_CHANNELS", gen->costly_channels},
                          {"GRID_KEEPS_PAST", gen->samples_read_past || l->switches->modes.size || system->jumps.count},
                          {"GRID_COST", gen->grid_cost},
                          {"HAS_EXPLICIT", model->time.method != METHOD_IMPLICIT || !program->jacobian},
                          {"HAS_IMPLICIT", program->jacobian != NULL},
                          {"IMPLICIT_COST", gen->implicit_cost},
                          {"PARTIALS", gen->partials},
                          {"SKYLINE_ROWS", gen->skyline.rows},
                          {"SKYLINE_ENTRIES", (int)gen->skyline.entries},
                          {"SKYLINE_TABLES", gen->skyline.tables},
                          {"SWITCHES", l->switches->modes.size},
                          {"HANDS_ON_SLIDING", program->hands_on_sliding},
                          {"MODES", conditions_end(l->sets.at[l->sets.count - 1])},
                          {"MARGINS", margins},
                          {"EVENTS", exprs_size(g, &system->events)},
                          {"FIRST_STOP", named_size(g, &model->events, model->first_stop)},
                          {"UNKNOWNS", exprs_size(g, &gen->unknowns)},
                          {"LARGEST_BLOCK", largest_block},
                          {"GUARDS", gen->guards},
                          {"LIMITS", gen->limits.count},
                          {"BANDS", system->bands.count},
                          {"BAND_SUMS", system->band_weights.count / MAX(system->bands.count, 1)},
                          {"DENSITIES", system->densities.count / (1 + system->tangent)},
                          {"AGE_CUTS", system->cuts.count}};
    Text text = {.cx = gen->cx};
    add_sizes(&text, sizes, LENGTH(sizes));
    add_condition_tables(gen, &text);
    add_state_tables(gen, &text);
    add_slowest_filters(gen, &text);
    add_jump_sizes(gen, &text);
    add_chance_sizes(gen, &text);
    add_data_sizes(gen, &text);
    return text.data;
}
