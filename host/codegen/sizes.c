// The macros and tables that kernels/model/sizes.h describes.
#include "codegen/generator.h"

static bool starts_with_jump(const System *system) {
    Graph *g = system->graph;
    EACH (i, system->states.count) {
        const SystemState *state = &system->states.at[i];
        if (!state->rate ||
            state->initial != substitute(g, state->history, time_now(g), leaf(g, OP_PARAMETER, START_PARAMETER)))
            return true;
    }
    return system->model->densities.count > 0; // the births need not continue the initial density
}

static bool has_varying_lags(const Lowering *l) {
    EACH (i, l->past_times.count)
        if (!constant_lag(l->graph, l->past_times.at[i])) return true;
    return false;
}

static void add_tables(const Generator *gen, Text *text) {
    const Lowering *l = gen->l;
    LIST(int) first_modes = {0}, margin_counts = {0}, channel_sites = {0}, band_states = {0}, open_bands = {0};
    EACH (i, l->sets.count) {
        PUSH(gen->cx, first_modes, l->sets.at[i]->first_mode);
        PUSH(gen->cx, margin_counts, l->sets.at[i]->margins.count);
    }
    PUSH(gen->cx, first_modes, conditions_end(l->sets.at[l->sets.count - 1]));
    EACH (i, l->channels.count) PUSH(gen->cx, channel_sites, l->channels.at[i].site);
    EACH (i, gen->system->bands.count) {
        PUSH(gen->cx, band_states, gen->tables.slot_of[gen->system->bands.at[i].state]);
        PUSH(gen->cx, open_bands, !gen->system->bands.at[i].mortality);
    }
    add_table(text, "BAND_STATE", band_states.at, band_states.count);
    add_table(text, "BAND_IS_OPEN", open_bands.at, open_bands.count);
    add_table(text, "REMEMBERED_STATE", gen->tables.remembered.at, gen->tables.remembered.count);
    add_table(text, "CHANNEL_SITE", channel_sites.at, channel_sites.count);
    add_table(text, "FIRST_MODE", first_modes.at, first_modes.count);
    add_table(text, "MARGIN_COUNT", margin_counts.at, margin_counts.count);
    add_table(text, "IS_BOUNDED", gen->is_bounded.at, gen->is_bounded.count);
    add_table(text, "IS_ENCLOSED", gen->tables.is_enclosed, gen->tracked);
    add_table(text, "LIMIT_VERDICT", gen->limit_verdicts.at, gen->limits.count);
}

const char *generate_sizes(const Generator *gen, const Program *program) {
    const System *system = gen->system;
    const Lowering *l = gen->l;
    int largest_block = 0, margins = 0;
    EACH (i, system->unknowns.count) largest_block = MAX(largest_block, system->unknowns.at[i].count);
    EACH (i, l->sets.count) margins = MAX(margins, l->sets.at[i]->margins.count);
    const struct {
        const char *name;
        int value;
    } sizes[] = {{"STATES", gen->states},
                 {"SHOWN_STATES", system->model->states.count},
                 {"INTEGRALS", gen->integrals},
                 {"TANGENT", system->tangent},
                 {"SIGNALS", system->signals.count},
                 {"CONSTANTS", gen->tables.places.count},
                 {"READS_TIME", gen->reads_time},
                 {"SITES", l->sites.count},
                 {"CONSTANT_SITES", l->constant_sites},
                 {"LOOKUPS", gen->tables.lookups.count},
                 {"STAGE_LOOKUPS", gen->stage_lookups},
                 {"FETCHED", gen->tables.fetched.count},
                 {"RATES_READ_PAST", gen->rates_read_past},
                 {"VARYING_LAGS", has_varying_lags(l)},
                 {"STARTS_WITH_JUMP", starts_with_jump(system)},
                 {"REMEMBERED", gen->tables.remembered.count},
                 {"HAS_GRID", program->has_grid},
                 {"CHANNELS", l->channels.count},
                 {"COSTLY_CHANNELS", gen->costly_channels},
                 {"GRID_KEEPS_PAST", gen->samples_read_past || l->switches->modes.count},
                 {"GRID_COST", gen->grid_cost},
                 {"SWITCHES", l->switches->modes.count},
                 {"MODES", conditions_end(l->sets.at[l->sets.count - 1])},
                 {"MARGINS", margins},
                 {"EVENTS", system->events.count},
                 {"FIRST_STOP", system->model->first_stop},
                 {"UNKNOWNS", gen->unknowns},
                 {"LARGEST_BLOCK", largest_block},
                 {"GUARDS", gen->guards},
                 {"LIMITS", gen->limits.count},
                 {"BANDS", system->bands.count},
                 {"BAND_SUMS", system->band_weights.count / MAX(system->bands.count, 1)},
                 {"DENSITIES", system->densities.count / (1 + system->tangent)},
                 {"AGE_CUTS", system->cuts.count}};
    Text text = {.cx = gen->cx};
    EACH (i, LENGTH(sizes)) text_add(&text, "#define %s %d\n", sizes[i].name, sizes[i].value);
    add_tables(gen, &text);
    return text.data;
}
