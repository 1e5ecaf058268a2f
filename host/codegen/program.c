// Generates the model's sizes and functions. Everything else in a kernel is a file under kernels/.
#include "codegen/program.h"
#include "codegen/emit.h"

enum { LARGEST_UNROLLED_MODEL = 16, MAX_SITES = 256 };

typedef struct {
    const System *system;
    Context *cx;
    Graph *g;
    Lowering *l;
    Tables tables;
    Text text;
    Program *program;
    int states, integrals, tracked, active_unknowns, guards;
    Exprs rates, determinants, births, losses, limits; // held
    LIST(int) limit_verdicts, is_plain;
    int plain_signals;
    bool rates_read_history, samples_read_history, history_varies, awkward_margins;
} Generator;

static Exprs mapped(Generator *gen, const Exprs *values, Expr (*form)(Lowering *, Expr)) {
    Exprs result = {0};
    EACH (i, values->count) PUSH(gen->cx, result, values->at[i] ? form(gen->l, values->at[i]) : NULL);
    return result;
}

static Expr held_for_stage(Lowering *l, Expr e) { return for_stage(l, lower_held(l, e)); }
static Expr held_for_fitted(Lowering *l, Expr e) { return for_fitted(l, lower_held(l, e)); }
static Expr free_for_sample(Lowering *l, Expr e) { return for_sample(l, lower_free(l, e)); }
static Expr unlocked_for_sample(Lowering *l, Expr e) {
    return for_sample(l, substitute(l->graph, e, leaf(l->graph, OP_UNLOCKED, 0), number(l->graph, 1)));
}

static Emitter begin(Generator *gen, const char *name, const char *arguments) {
    text_add(&gen->text, "\nGENERATED void model_%s(Model *m%s%s) {\n", name, *arguments ? ", " : "", arguments);
    return (Emitter){.tables = &gen->tables, .text = &gen->text, .lower = free_for_sample};
}

static void end(Generator *gen, const Emitter *e) {
    text_add(&gen->text, "}\n");
    gen->samples_read_history = gen->samples_read_history || (e->reads_history && !e->in_stage);
}

static void assign_slots(Generator *gen) {
    const System *system = gen->system;
    gen->tables.slot_of = NEW(gen->cx, int, system->states.count);
    EACH (pass, 4) { // states, integrals, and the same again for the tangent
        EACH (i, system->states.count)
            if (system->states.at[i].tangent == pass / 2 && (system->states.at[i].rate == NULL) == pass % 2)
                gen->tables.slot_of[i] = gen->tracked++;
        if (pass == 0) gen->states = gen->tracked;
        if (pass == 1) gen->integrals = gen->tracked - gen->states;
    }
}

static Exprs by_slot(Generator *gen, bool initial) {
    Exprs values = {NEW(gen->cx, Expr, gen->tracked), gen->tracked, gen->tracked};
    EACH (i, gen->tracked) {
        const SystemState *state = &gen->system->states.at[i];
        values.at[gen->tables.slot_of[i]] = initial       ? state->initial
                                            : state->rate ? state->rate
                                                          : leaf(gen->g, OP_STATE, i);
    }
    return values;
}

static void hold_equations(Generator *gen) {
    const System *system = gen->system;
    Context *cx = gen->cx;
    Graph *g = gen->g;
    Exprs all = by_slot(gen, false);
    gen->rates = mapped(gen, &all, lower_held);
    gen->determinants = mapped(gen, &system->determinants, lower_held);
    EACH (i, system->determinants.count) PUSH(cx, all, system->determinants.at[i]);
    EACH (i, system->states.count)
        if (system->states.at[i].integrand) PUSH(cx, all, system->states.at[i].integrand);
    for (; gen->active_unknowns < system->unknowns.count &&
           system->unknowns.at[gen->active_unknowns].origin == gen->active_unknowns;
         gen->active_unknowns++)
        PUSH(cx, all, system->unknowns.at[gen->active_unknowns].residual);
    EACH (d, system->densities.count) {
        PUSH(cx, gen->births, lower_held(gen->l, system->densities.at[d].birth));
        PUSH(cx, gen->losses, lower_held(gen->l, system->densities.at[d].loss));
        PUSH(cx, all, system->densities.at[d].birth);
        PUSH(cx, all, system->densities.at[d].loss);
    }
    EACH (i, system->limits.count) {
        PUSH(cx, all, system->limits.at[i].margin);
        PUSH(cx, gen->limits, lower_held(gen->l, system->limits.at[i].margin));
        PUSH(cx, gen->limit_verdicts, VERDICT_OUTSIDE_SERIES + system->limits.at[i].forcing);
    }
    all = mapped(gen, &all, lower_held);
    lowering_find_sites(gen->l, &all);
    if (gen->l->active_sites > MAX_SITES)
        FAIL_AT(cx, system->model->document->place, "more lags than the limit of %d", MAX_SITES);
    Expr slack = times(g, plus(g, unary(g, OP_ABS, time_now(g)), number(g, 1e-3)),
                       number(g, gen->program->single ? 1e-5 : 1e-7));
    for (int site = gen->l->constant_sites; site < gen->l->active_sites; site++) {
        PUSH(cx, gen->limits, plus(g, minus(g, time_now(g), gen->l->sites.at[site]), slack));
        PUSH(cx, gen->limit_verdicts, VERDICT_INVALID);
    }
}

static void emit_equations(Generator *gen, Emitter *e, Expr (*form)(Lowering *, Expr)) {
    const System *system = gen->system;
    e->in_stage = true;
    emit_line(e, "const wide t = point->time;");
    emit_line(e, "const real *y = point->y;");
    Exprs rates = mapped(gen, &gen->rates, form), modes = mapped(gen, &gen->l->switches.conditions, form),
          guards = mapped(gen, &gen->determinants, form);
    emit_array(e, "out->rate", &rates, AS_REAL);
    emit_array(e, "out->mode", &modes, AS_REAL);
    emit_array(e, "out->guard", &guards, AS_REAL);
    gen->guards = guards.count;
    EACH (i, gen->active_unknowns) {
        emit_line(e, "out->unknown[%d] = %s;", i, emit_value(e, leaf(gen->g, OP_UNKNOWN, i), AS_REAL));
        if (system->unknowns.at[i].guarded && system->unknowns.at[i].first == i)
            emit_line(e, "out->guard[%d] = %s;", gen->guards++, emit_determinant(e, i));
    }
}

static void generate_rates(Generator *gen) {
    Emitter e = begin(gen, "rates", "const Point *point, Rates *out");
    e.lower = held_for_stage;
    e.fetches_ahead = true;
    emit_equations(gen, &e, for_stage);
    Exprs sites = mapped(gen, &gen->l->sites, for_stage), limits = mapped(gen, &gen->limits, for_stage);
    Exprs births = mapped(gen, &gen->births, for_stage), losses = mapped(gen, &gen->losses, for_stage);
    emit_array(&e, "out->site_time", &sites, AS_WIDE);
    emit_array(&e, "out->limit", &limits, AS_REAL);
    emit_array(&e, "out->birth", &births, AS_REAL);
    if (losses.count) emit_losses(&e, &losses);
    end(gen, &e);
    gen->rates_read_history = e.reads_history;
    e = begin(gen, "fetch", "const Point *point, real *past");
    e.in_stage = true;
    emit_line(&e, "const wide t = point->time;");
    emit_array(&e, "past", &gen->tables.fetched, AS_REAL);
    end(gen, &e);
    e = begin(gen, "lags", "wide *lags");
    emit_array(&e, "lags", &gen->l->lags, AS_WIDE);
    end(gen, &e);
}

// A switch on time alone is sure to come, and would only send every member back to the general path.
static bool can_fit(const Generator *gen) {
    const Lowering *l = gen->l;
    EACH (i, l->switches.conditions.count)
        if (!(l->switches.conditions.at[i]->uses & USES_SOLUTION)) return false;
    return l->constant_sites && l->constant_sites == l->active_sites && l->constant_sites <= MAX_FITTED_LAGS &&
           !gen->system->densities.count && !gen->system->tangent && !gen->limits.count;
}

// In multiply-adds, roughly.
static double work_under(Context *cx, const Exprs *roots) {
    Exprs nodes = nodes_under(cx, roots->at, roots->count, is_constant);
    double work = 0;
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        if (is_constant(e) || !e->arg[0]) continue;
        bool divides = e->op == OP_SQRT || (e->op == OP_DIVIDE && !is_constant(e->arg[1]));
        work += e->op == OP_POWER ? 100 : e->op >= OP_EXP && e->op <= OP_TANH ? 50 : divides ? 6 : 1;
    }
    return work;
}

// A prediction needs the rates, but not the terms for the rings. Output settings must not count here.
static double cruise_cost(Generator *gen, const Exprs *channels) {
    Exprs roots = mapped(gen, &gen->rates, for_fitted);
    double rates = work_under(gen->cx, &roots);
    EACH (i, channels->count) PUSH(gen->cx, roots, channels->at[i]);
    double whole = work_under(gen->cx, &roots);
    return (rates + whole + 30 * gen->states + 20) / (6 * whole + 70 * gen->states + 30);
}

static void generate_fitted(Generator *gen) {
    Lowering *l = gen->l;
    mapped(gen, &gen->rates, for_fitted);
    mapped(gen, &gen->determinants, for_fitted);
    mapped(gen, &l->switches.conditions, for_fitted);
    EACH (i, gen->active_unknowns) held_for_fitted(l, gen->system->unknowns.at[i].residual);
    Exprs now = {0}, history = {0};
    gen->tables.channel_place = NEW(gen->cx, int, l->channels.count);
    EACH (lag, l->constant_sites)
        EACH (i, l->channels.count)
            if (l->channels.at[i].lag == lag) {
                gen->tables.channel_place[i] = now.count;
                gen->program->channels[lag]++;
                gen->history_varies = gen->history_varies || !is_constant(l->channels.at[i].history);
                PUSH(gen->cx, now, l->channels.at[i].now);
                PUSH(gen->cx, history, l->channels.at[i].history);
            }
    gen->program->cruise_cost = cruise_cost(gen, &now);
    Emitter e = begin(gen, "fitted_rates", "const Point *point, Rates *out");
    e.lower = held_for_fitted;
    emit_equations(gen, &e, for_fitted);
    emit_array(&e, "out->channel", &now, AS_REAL);
    end(gen, &e);
    e = begin(gen, "channel_history", "wide t, real *channels");
    emit_array(&e, "channels", &history, AS_REAL);
    end(gen, &e);
}

static void generate_margins(Generator *gen, const char *name, const Switches *switches) {
    Emitter e = begin(gen, name, "wide t, const real *y, real *margins");
    Exprs margins = mapped(gen, &switches->margins, for_sample);
    EACH (i, margins.count) gen->awkward_margins |= !uses_only(margins.at[i], USES_STATE | USES_MODE);
    emit_array(&e, "margins", &margins, AS_REAL);
    end(gen, &e);
}

static void generate_samples(Generator *gen) {
    const System *system = gen->system;
    Exprs held = mapped(gen, &system->events, lower_event), holds = mapped(gen, &held, unlocked_for_sample),
          modes = {0}, signals = {0}, terms = {0};
    generate_margins(gen, "switch_margins", &gen->l->switches);
    generate_margins(gen, "event_margins", &gen->l->event_switches);
    EACH (i, gen->l->switches.conditions.count) PUSH(gen->cx, modes, NULL);
    EACH (i, gen->l->event_switches.conditions.count)
        PUSH(gen->cx, modes, unlocked_for_sample(gen->l, gen->l->event_switches.conditions.at[i]));
    Emitter e = begin(gen, "events", "wide t, const real *y, real *modes, mask *holds");
    emit_array(&e, "modes", &modes, AS_REAL);
    emit_array(&e, "holds", &holds, AS_MASK);
    end(gen, &e);
    EACH (i, system->signals.count) {
        PUSH(gen->cx, signals, free_for_sample(gen->l, system->signals.at[i].expr));
        PUSH(gen->cx, terms, term_size(gen->g, signals.at[i]));
    }
    e = begin(gen, "signals", "wide t, const real *y, real *signals, real *terms");
    emit_array(&e, "signals", &signals, AS_REAL);
    emit_array(&e, "terms", &terms, AS_REAL);
    end(gen, &e);
}

static bool is_plain(Generator *gen, Expr e) {
    Exprs nodes = nodes_under(gen->cx, &e, 1, is_constant);
    EACH (i, nodes.count) {
        Op op = nodes.at[i]->op;
        if (!is_constant(nodes.at[i]) &&
            (nodes.at[i]->boolean || op == OP_FLOOR || op == OP_MIN || op == OP_MAX || op == OP_ABS))
            return false;
    }
    return uses_only(e, USES_STATE);
}

static Expr slope_of_state(Rewriter *direction, Expr e) {
    return e->op == OP_STATE ? leaf(direction->graph, OP_INPUT, e->index) : NULL;
}

static void generate_plain_signals(Generator *gen) {
    Rewriter direction = {.graph = gen->g, .rule = slope_of_state};
    Exprs values = {0}, slopes = {0}, terms = {0};
    EACH (i, gen->system->signals.count) {
        Expr signal = gen->system->signals.at[i].expr;
        bool plain = is_plain(gen, signal);
        PUSH(gen->cx, gen->is_plain, plain);
        PUSH(gen->cx, values, plain ? signal : NULL);
        PUSH(gen->cx, slopes, plain ? derive(&direction, signal) : NULL);
        PUSH(gen->cx, terms, plain ? term_size(gen->g, signal) : NULL);
        gen->plain_signals += plain;
    }
    Emitter e =
        begin(gen, "plain_signals", "const real *y, const real *slopes, real *values, real *changes, real *terms");
    emit_array(&e, "values", &values, AS_REAL);
    emit_array(&e, "changes", &slopes, AS_REAL);
    emit_array(&e, "terms", &terms, AS_REAL);
    end(gen, &e);
}

static void generate_initial(Generator *gen) {
    Exprs initial = by_slot(gen, true), guesses = {0};
    EACH (i, gen->active_unknowns) PUSH(gen->cx, guesses, gen->system->unknowns.at[i].guess);
    Emitter e = begin(gen, "initial", "real *y, real *guesses");
    emit_array(&e, "y", &initial, AS_REAL);
    emit_array(&e, "guesses", &guesses, AS_REAL);
    end(gen, &e);
}

static void generate_age(Generator *gen) {
    const System *system = gen->system;
    Exprs tails = {0}, totals = {0}, masses = {0};
    EACH (d, system->densities.count) {
        PUSH(gen->cx, tails, system->densities.at[d].tail);
        PUSH(gen->cx, totals, system->densities.at[d].total);
        PUSH(gen->cx, masses, times(gen->g, system->densities.at[d].initial, leaf(gen->g, OP_DENSITY, d)));
    }
    Emitter e = begin(gen, "age_cuts", "wide t, const real *y, real *cuts");
    emit_array(&e, "cuts", &system->cuts, AS_REAL);
    end(gen, &e);
    e = begin(gen, "age_limits", "real *oldest, real *cuts, real *tails, real *totals");
    emit_line(&e, "*oldest = %s;", emit_value(&e, system->oldest, AS_REAL));
    emit_array(&e, "cuts", &system->initial_cuts, AS_REAL);
    emit_array(&e, "tails", &tails, AS_REAL);
    emit_array(&e, "totals", &totals, AS_REAL);
    end(gen, &e);
    e = begin(gen, "initial_densities", "");
    emit_losses(&e, &masses);
    end(gen, &e);
}

static const char *generate_sizes(Generator *gen) {
    const System *system = gen->system;
    const Lowering *l = gen->l;
    const Program *program = gen->program;
    int largest_block = 0, first_channel[MAX_FITTED_LAGS + 1] = {0},
        fitted_lags = program->can_fit ? l->constant_sites : 0;
    EACH (i, system->unknowns.count) largest_block = MAX(largest_block, system->unknowns.at[i].count);
    EACH (i, fitted_lags) first_channel[i + 1] = first_channel[i] + program->channels[i];
    const struct {
        const char *name;
        int value;
    } sizes[] = {{"STATES", gen->states},
                 {"INTEGRALS", gen->integrals},
                 {"TANGENT", system->tangent},
                 {"SMALL_MODEL", program->small},
                 {"SHOWN_STATES", system->model->states.count},
                 {"SIGNALS", system->signals.count},
                 {"PLAIN_SIGNALS", gen->plain_signals},
                 {"PLAIN_MARGINS", !gen->awkward_margins},
                 {"CONSTANTS", gen->tables.places.count},
                 {"SITES", gen->tables.lookups.count},
                 {"FETCHED", gen->tables.fetched.count},
                 {"RATES_READ_HISTORY", gen->rates_read_history},
                 {"ACTIVE_SITES", l->active_sites},
                 {"CONSTANT_SITES", l->constant_sites},
                 {"REMEMBERED", program->remembered},
                 {"FITTED_LAGS", fitted_lags},
                 {"CAN_CRUISE", !program->uses_time},
                 {"CHANNELS", l->channels.count},
                 {"HISTORY_VARIES", gen->history_varies},
                 {"FITTED_NEEDS_HISTORY", gen->samples_read_history},
                 {"SWITCHES", l->switches.conditions.count},
                 {"MODES", l->switches.conditions.count + l->event_switches.conditions.count},
                 {"SWITCH_MARGINS", l->switches.margins.count},
                 {"EVENT_MARGINS", l->event_switches.margins.count},
                 {"EVENTS", system->events.count},
                 {"FIRST_STOP", system->model->first_stop},
                 {"UNKNOWNS", gen->active_unknowns},
                 {"LARGEST_BLOCK", largest_block},
                 {"GUARDS", gen->guards},
                 {"LIMITS", gen->limits.count},
                 {"DENSITIES", system->densities.count / (1 + system->tangent)},
                 {"AGE_CUTS", system->cuts.count}};
    Text text = {.cx = gen->cx};
    EACH (i, LENGTH(sizes)) text_add(&text, "#define %s %d\n", sizes[i].name, sizes[i].value);
    source_add_table(&text, "REMEMBERED_STATE", gen->tables.remembered.at, program->remembered);
    source_add_table(&text, "FIRST_CHANNEL", first_channel, fitted_lags + 1);
    source_add_table(&text, "IS_PLAIN_SIGNAL", gen->is_plain.at, gen->is_plain.count);
    source_add_table(&text, "LIMIT_VERDICT", gen->limit_verdicts.at, gen->limits.count);
    return text.data;
}

Program *program_build(const System *system) {
    Context *cx = system->graph->cx;
    const Model *model = system->model;
    Program *program = NEW(cx, Program, 1);
    Generator generator = {.system = system,
                           .cx = cx,
                           .g = system->graph,
                           .l = lowering_new(system),
                           .text.cx = cx,
                           .program = program},
              *gen = &generator;
    gen->tables.lowering = gen->l;
    program->system = system;
    program->single = model->time.single;
    assign_slots(gen);
    hold_equations(gen);
    program->uses_time = model_depends_on_time(model) != NULL;
    program->can_fit = can_fit(gen);
    generate_initial(gen);
    generate_rates(gen);
    if (program->can_fit) generate_fitted(gen);
    generate_samples(gen);
    generate_plain_signals(gen);
    if (system->densities.count) generate_age(gen);
    program->small = gen->tracked + system->signals.count <= LARGEST_UNROLLED_MODEL;
    program->remembered = gen->tables.remembered.count;
    program->needs_history[KERNEL_FITTED] = gen->samples_read_history;
    program->needs_history[KERNEL_GENERAL] = gen->tables.lookups.count > 0;
    program->shown = model->states.count + system->signals.count;
    program->result_columns = RESULT_SUMMARIES + SUMMARY_KINDS * program->shown + system->events.count;
    program->shared = gen->tables.shared;
    program->varying = gen->tables.varying;
    program->lags = gen->l->lags;
    program->places = gen->tables.places.at;
    program->functions = gen->text.data;
    program->size = (int)gen->text.size;
    program->sizes = generate_sizes(gen);
    return program;
}
