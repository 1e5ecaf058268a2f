// The functions that evaluate the equations: at the start, at a stage of an adaptive step, and on the grid.
#include "codegen/generator.h"

enum { MAX_SITES = 256, MAX_SITE_ELEMENTS = 1 << 20 };
// Work, in multiply-adds.
enum { DIVISION_WORK = 6, FUNCTION_WORK = 50, POWER_WORK = 2 * FUNCTION_WORK };

Expr held_for_stage(Lowering *l, Expr e) { return for_stage(l, lower_held(l, e)); }
static Expr held_for_grid(Lowering *l, Expr e) { return for_grid(l, lower_held(l, e)); }

static Exprs by_slot(Generator *gen, bool initial) {
    Exprs values = {0};
    EACH (k, gen->by_slot.count) {
        const SystemState *state = &gen->system->states.at[gen->by_slot.at[k]];
        PUSH(gen->cx, values,
             initial       ? state->initial
             : state->rate ? state->rate
                           : leaf(gen->g, OP_STATE, gen->by_slot.at[k]));
    }
    return values;
}

static Expr hold(Generator *gen, Expr e) {
    PUSH(gen->cx, gen->equations, lower_held(gen->l, e));
    return gen->equations.at[gen->equations.count - 1];
}

// An array's limit is its least element.
static void add_limit(Generator *gen, Expr margin, int verdict) {
    Graph *g = gen->g;
    PUSH(gen->cx, gen->limits, negated(g, greatest_of_all(g, negated(g, array_element(margin)))));
    PUSH(gen->cx, gen->limit_verdicts, verdict);
}

// A delayed time may pass the present by rounding, or by an error of the state that it depends on.
static void limit_varying_lags(Generator *gen) {
    Graph *g = gen->g;
    const Exprs *sites = &gen->l->sites.arrays;
    Expr slack = times(g, plus(g, unary(g, OP_ABS, time_now(g)), number(g, 1e-3)),
                       number(g, gen->system->model->time.single ? 1e-5 : 1e-7));
    for (int i = gen->l->lags.count; i < sites->count; i++)
        add_limit(gen, plus(g, minus(g, time_now(g), array_element(sites->at[i])), slack), VERDICT_INVALID);
}

static void hold_constraints(Generator *gen) {
    const System *system = gen->system;
    gen->tables.guess_of = NEW(gen->cx, int, system->unknowns.count + 1);
    for (int i = 0; i < system->unknowns.count && system->unknowns.at[i].origin == i; i++) {
        Expr residual = hold(gen, system->unknowns.at[i].residual);
        lowering_find_echoes(gen->l, residual);
        PUSH(gen->cx, gen->unknowns, whole_variable(gen->g, OP_UNKNOWN, i, residual));
        gen->tables.guess_of[i + 1] = gen->tables.guess_of[i] + array_size(gen->g, residual);
    }
}

void hold_equations(Generator *gen) {
    const System *system = gen->system;
    Context *cx = gen->cx;
    Exprs rates = by_slot(gen, false);
    EACH (i, rates.count) PUSH(cx, gen->rates, hold(gen, rates.at[i]));
    EACH (i, rates.count)
        if (system->states.at[gen->by_slot.at[i]].kind == STATE_FLOW) lowering_find_echoes(gen->l, gen->rates.at[i]);
    EACH (i, system->determinants.count) PUSH(cx, gen->determinants, hold(gen, system->determinants.at[i]));
    EACH (i, system->states.count)
        if (system->states.at[i].integrand) hold(gen, system->states.at[i].integrand);
    hold_constraints(gen);
    EACH (d, system->densities.count) {
        PUSH(cx, gen->births, hold(gen, system->densities.at[d].birth));
        PUSH(cx, gen->losses, hold(gen, system->densities.at[d].loss));
    }
    EACH (i, system->limits.count)
        add_limit(gen, hold(gen, system->limits.at[i].margin), VERDICT_OUTSIDE_SERIES + system->limits.at[i].forcing);
    lowering_find_sites(gen->l, &gen->equations);
    if (gen->l->sites.arrays.count > MAX_SITES || gen->l->sites.size > MAX_SITE_ELEMENTS)
        FAIL_AT(cx, system->model->document->place, "more lags than the limit of %d, or of %d in arrays", MAX_SITES,
                MAX_SITE_ELEMENTS);
    limit_varying_lags(gen);
}

Emitter stage_function_begin(Generator *gen, const char *name, const char *arguments, Form *lower) {
    Emitter e = function_begin(gen, name, format(gen->cx, "const Point *point, %s", arguments));
    e.lower = lower;
    e.in_stage = true;
    emit_line(&e, "const wide t = point->time;");
    emit_line(&e, "const mask unlocked = point->unlocked;");
    emit_line(&e, "ConstRow y = point->y;");
    return e;
}

static void emit_rates(Generator *gen, Emitter *e, Form *form) {
    const System *system = gen->system;
    Exprs rates = in_form(gen, &gen->rates, form), guards = in_form(gen, &gen->determinants, form);
    emit_array(e, "out->rate", &rates, AS_REAL);
    emit_array(e, "out->guard", &guards, AS_REAL);
    gen->guards = exprs_size(gen->g, &guards);
    if (gen->unknowns.count) emit_line(e, "out->remote = NONE;");
    emit_array(e, "out->unknown", &gen->unknowns, AS_REAL);
    EACH (i, gen->unknowns.count) {
        if (!system->unknowns.at[i].guarded || system->unknowns.at[i].first != i) continue;
        emit_guards(e, i, gen->guards);
        gen->guards += array_size(gen->g, gen->unknowns.at[i]);
    }
}

static void rates_end(Generator *gen, Emitter *e, Form *form) {
    Exprs terms = {0};
    EACH (k, gen->by_slot.count)
        if (gen->tables.slot_of[gen->by_slot.at[k]] < gen->states)
            PUSH(gen->cx, terms, term_size(gen->g, form(gen->l, gen->rates.at[k])));
    emit_line(e, "if (!with_terms) return;");
    emit_array(e, "out->terms", &terms, AS_REAL);
    function_end(gen, e);
}

static double work_under(Graph *g, const Exprs *roots) {
    Exprs nodes = nodes_under(g->cx, roots->at, roots->count, is_constant);
    double work = 0;
    EACH (i, nodes.count) {
        Expr e = nodes.at[i];
        if (is_constant(e) || !e->arg[0]) continue;
        bool divides = e->op == OP_SQRT || (e->op == OP_DIVIDE && !is_constant(e->arg[1]));
        int each = e->op == OP_POWER                     ? POWER_WORK
                   : e->op >= OP_EXP && e->op <= OP_TANH ? FUNCTION_WORK
                   : divides                             ? DIVISION_WORK
                                                         : 1;
        work += each * indices_size(g, e->free | (binds_indices(e) ? e->at->free : 0));
    }
    return work;
}

void generate_rates(Generator *gen) {
    Emitter e = stage_function_begin(gen, "rates", "int with_terms, Rates *out", held_for_stage);
    e.fetches_ahead = true;
    emit_rates(gen, &e, for_stage);
    Exprs modes = in_form(gen, &gen->l->switches->modes.arrays, for_stage),
          sites = in_form(gen, &gen->l->sites.arrays, for_stage), limits = in_form(gen, &gen->limits, for_stage),
          births = in_form(gen, &gen->births, for_stage), losses = in_form(gen, &gen->losses, for_stage);
    emit_array(&e, "out->mode", &modes, AS_REAL);
    emit_array(&e, "out->site_time", &sites, AS_WIDE);
    emit_array(&e, "out->limit", &limits, AS_REAL);
    emit_array(&e, "out->birth", &births, AS_REAL);
    if (losses.count) emit_losses(&e, &losses);
    rates_end(gen, &e, for_stage);
    gen->rates_read_past = e.reads_history;
    e = function_begin(gen, "fetch", "const Point *point, Row past");
    e.in_stage = true;
    emit_line(&e, "const wide t = point->time;");
    emit_array(&e, "past", &gen->tables.fetched, AS_REAL);
    function_end(gen, &e);
    gen->stage_lookups = gen->tables.lookups.size;
    gen->work = work_under(gen->g, &gen->equations);
}

// The methods' own work is from profiles of the bundled models. Output settings must not count here.
static void estimate_grid_cost(Generator *gen, const Exprs *channels) {
    enum { ADAMS_STATE = 25, ADAMS_CHANNEL = 15, STAGES_STATE = 200, STAGES_SITE = 200, STAGES_STEP = 300 };
    Exprs roots = in_form(gen, &gen->rates, for_grid);
    double rates = work_under(gen->g, &roots);
    EACH (i, channels->count) PUSH(gen->cx, roots, channels->at[i]);
    double whole = work_under(gen->g, &roots);
    gen->costly_channels = whole - rates >= FUNCTION_WORK;
    gen->grid_cost =
        (int)(100.0 * (rates + whole + ADAMS_STATE * gen->states + ADAMS_CHANNEL * gen->l->delayed_terms.size) /
              (6.0 * whole + STAGES_STATE * gen->states + STAGES_SITE * gen->l->sites.size + STAGES_STEP));
}

void generate_grid(Generator *gen) {
    const Lowering *l = gen->l;
    Emitter e = stage_function_begin(gen, "grid_rates", "int with_terms, Rates *out", held_for_grid);
    emit_rates(gen, &e, for_grid);
    rates_end(gen, &e, for_grid);
    Exprs present = {0};
    EACH (i, l->channels.count) PUSH(gen->cx, present, l->channels.at[i].present);
    estimate_grid_cost(gen, &present);
    e = function_begin(gen, "channels", "wide t, ConstRow y, Row channels");
    emit_array(&e, "channels", &present, AS_REAL);
    function_end(gen, &e);
    Exprs terms = term_sizes(gen, &present);
    e = function_begin(gen, "channel_terms", "wide t, ConstRow y, Row terms");
    emit_array(&e, "terms", &terms, AS_REAL);
    function_end(gen, &e);
    e = function_begin(gen, "past_channel", "int which, wide t, real *value");
    EACH (i, l->channels.count) {
        Expr past = l->channels.at[i].past;
        Emitter own = element_case_begin(gen, numbering_find(&l->delayed_terms, l->delayed_terms.arrays.at[i]), past);
        emit_line(&own, "*value = %s;", emit_value(&own, array_element(past), AS_REAL));
        own.reads_history = false; // only the adaptive driver calls this
        function_end(gen, &own);
    }
    function_end(gen, &e);
}

static void generate_age(Generator *gen) {
    const System *system = gen->system;
    Exprs tails = {0}, totals = {0}, masses = {0};
    EACH (d, system->densities.count) {
        PUSH(gen->cx, tails, system->densities.at[d].tail);
        PUSH(gen->cx, totals, system->densities.at[d].total);
        PUSH(gen->cx, masses, times(gen->g, system->densities.at[d].initial, leaf(gen->g, OP_DENSITY, d)));
    }
    Emitter e = function_begin(gen, "age_cuts", "wide t, ConstRow y, real *cuts");
    emit_array(&e, "cuts", &system->cuts, AS_REAL);
    function_end(gen, &e);
    e = function_begin(gen, "age_limits", "real *oldest, real *cuts, real *tails, real *totals");
    emit_line(&e, "*oldest = %s;", emit_value(&e, system->oldest, AS_REAL));
    emit_array(&e, "cuts", &system->initial_cuts, AS_REAL);
    emit_array(&e, "tails", &tails, AS_REAL);
    emit_array(&e, "totals", &totals, AS_REAL);
    function_end(gen, &e);
    e = function_begin(gen, "initial_densities", "");
    emit_losses(&e, &masses);
    function_end(gen, &e);
}

static void generate_bands(Generator *gen) {
    const System *system = gen->system;
    Exprs mortalities = {0};
    EACH (i, system->bands.count)
        PUSH(gen->cx, mortalities, system->bands.at[i].mortality ? system->bands.at[i].mortality : number(gen->g, 0));
    Emitter e = function_begin(gen, "bands", "real *mortalities, real *weights");
    emit_array(&e, "mortalities", &mortalities, AS_REAL);
    emit_array(&e, "weights", &system->band_weights, AS_REAL);
    function_end(gen, &e);
}

void generate_start(Generator *gen) {
    Exprs initial = by_slot(gen, true), guesses = {0};
    EACH (i, gen->unknowns.count) PUSH(gen->cx, guesses, gen->system->unknowns.at[i].guess);
    Emitter e = function_begin(gen, "initial", "Row y, Row guesses");
    emit_array(&e, "y", &initial, AS_REAL);
    emit_array(&e, "guesses", &guesses, AS_REAL);
    function_end(gen, &e);
    Expr longest = number(gen->g, 0);
    EACH (i, gen->l->past_times.count) {
        Expr lag = constant_lag(gen->g, array_element(gen->l->past_times.at[i]));
        if (lag) longest = binary(gen->g, OP_MAX, greatest_of_all(gen->g, lag), longest);
    }
    e = function_begin(gen, "lags", "WideRow lags, wide *longest");
    emit_array(&e, "lags", &gen->l->lags, AS_WIDE);
    emit_line(&e, "*longest = %s;", emit_value(&e, longest, AS_WIDE));
    function_end(gen, &e);
    if (gen->system->densities.count) generate_age(gen);
    if (gen->system->bands.count) generate_bands(gen);
}
