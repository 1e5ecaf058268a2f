#include "model/lower/system.h"
#include "model/lower/noise.h"

static void limit_series(System *system, Expr series) {
    Graph *g = system->graph;
    const Model *model = system->model;
    const Forcing *forcing = &model->forcings.at[series->index];
    if (isinf(forcing->last)) return;
    double slack = 1e-12 * (forcing->last - forcing->first);
    Expr time = series->arg[1], lag = constant_lag(g, time), first = number(g, forcing->first - slack),
         last = number(g, forcing->last + slack);
    if (!lag && !is_constant(time)) {
        PUSH(g->cx, system->limits, (SeriesLimit){closure_of(g, minus(g, time, first)).array, series->index});
        PUSH(g->cx, system->limits, (SeriesLimit){closure_of(g, minus(g, last, time)).array, series->index});
        return;
    }
    Expr earliest = lag ? minus(g, number(g, model->time.start), lag) : time,
         latest = lag ? minus(g, number(g, model->time.end), lag) : time;
    const char *message = format(g->cx,
                                 "the series '%s' covers the times from %g to %g, but the run from %g to %g asks for "
                                 "it %soutside that range; 'outside: hold' or 'repeat' extends a series",
                                 forcing->name, forcing->first, forcing->last, model->time.start, model->time.end,
                                 lag && !is_number(lag, 0) ? "a lag earlier, " : "");
    PUSH(g->cx, system->requirements,
         (Requirement){
             holds_for_all(g, unary(g, OP_NOT, binary(g, OP_OR, less(g, earliest, first), less(g, last, latest)))),
             forcing->place, message, true});
}

static void limit_all_series(System *system) {
    Context *cx = system->graph->cx;
    const Model *model = system->model;
    Exprs roots = {0};
    EACH (i, system->states.count)
        if (i < model->states.count || system->states.at[i].kind != STATE_PLAIN)
            PUSH(cx, roots, system->states.at[i].rate);
    EACH (i, system->earliest_reads.count) PUSH(cx, roots, system->earliest_reads.at[i]);
    EACH (i, system->unknowns.count) PUSH(cx, roots, system->unknowns.at[i].residual);
    EACH (i, system->signals.count) PUSH(cx, roots, system->signals.at[i].expr);
    EACH (i, system->events.count) PUSH(cx, roots, system->events.at[i]);
    EACH (i, system->data.count)
        EACH (k, DATUM_ARGUMENTS) PUSH(cx, roots, system->data.at[i].arguments[k]);
    EACH (i, system->jumps.count) {
        const Jump *jump = &system->jumps.at[i];
        if (jump->condition) PUSH(cx, roots, jump->condition);
        EACH (k, jump->states.count) PUSH(cx, roots, jump->states.at[k].value);
    }
    EACH (i, model->densities.count) {
        PUSH(cx, roots, system_resolve(system, model->densities.at[i].birth));
        PUSH(cx, roots, system_resolve(system, model->densities.at[i].mortality));
    }
    Exprs nodes = nodes_under(cx, roots.at, roots.count, NULL);
    EACH (i, nodes.count)
        if (nodes.at[i]->op == OP_SERIES) limit_series(system, nodes.at[i]);
}

static void add_signal(System *system, Named signal, Expr e) {
    signal.expr = system_resolve(system, e);
    PUSH(system->graph->cx, system->signals, signal);
}

static Expr resolving_rule(Rewriter *rewriter, Expr e) { return system_resolve(rewriter->data, e); }

static void add_jumps(System *system) {
    Graph *g = system->graph;
    system->jumps =
        jumps_rewritten(&system->model->jumps, &(Rewriter){.graph = g, .rule = resolving_rule, .data = system});
    EACH (i, system->jumps.count)
        EACH (k, system->jumps.at[i].densities.count) {
            Assignment *a = &system->jumps.at[i].densities.at[k];
            const Density *density = &system->model->densities.at[a->target];
            a->value = age_with_pool(g, density, a->value);
            a->added = when(g, less(g, leaf(g, OP_AGE, 0), density->max_age), a->added, number(g, 0));
        }
}

static void add_tallies(System *system) {
    const Model *model = system->model;
    EACH (i, model->transitions.count) {
        Expr rate = system_resolve(system, model->transitions.at[i].rate),
             zeros = array_like(system->graph, rate, number(system->graph, 0));
        system_add_state(system,
                         (SystemState){rate, .history = zeros, .initial = zeros, .kind = STATE_TALLY, .density = -1});
    }
}

// Fixed steps of order two cannot follow fast filters, and leave no slopes to read.
static void refuse_with_fixed_steps(const System *system) {
    const Model *model = system->model;
    const char *what = model->noises.count ? "noise" : "'dynamics: leap'";
    if (system->convolutions.count)
        FAIL_AT(system->graph->cx, model->kernels.at[0].place,
                "%s does not go with a distributed delay in the equations; write it as a chain of stages", what);
    Exprs all = model_expressions(model), nodes = nodes_under(system->graph->cx, all.at, all.count, is_constant);
    EACH (i, nodes.count)
        if (nodes.at[i]->op == OP_SLOPE || system->recorded)
            FAIL_AT(system->graph->cx, value_find(model->document, "time")->key_place,
                    "%s does not go with neutral terms, or with constraints on their own past", what);
}

System *system_build(const Model *model, SystemKind kind, int spectral_nodes) {
    Graph *g = model->graph;
    Context *cx = g->cx;
    if (model->jumps.count && (kind == SYSTEM_ANALYSIS || model->analysis.lyapunov))
        FAIL_AT(cx, model->jumps.at[0].place,
                "analysis needs a model without jumps, and '%s' is one; set 'jumps' to null for it",
                model->jumps.at[0].name);
    System *system = NEW(cx, System, 1);
    *system = (System){
        .model = model, .graph = g, .kind = kind, .spectral_nodes = spectral_nodes, .convolve = filters_declare};
    system->recorded = constraints_recorded(model);
    system_start_resolving(system);
    system->tangent = kind == SYSTEM_SIMULATION && model->analysis.lyapunov;
    EACH (i, model->requirements.count) PUSH(cx, system->requirements, model->requirements.at[i]);
    EACH (i, model->states.count) {
        const Variable *state = &model->states.at[i];
        system_add_state(
            system, (SystemState){.history = state->history,
                                  .initial = kind == SYSTEM_ANALYSIS && state->guess ? state->guess : state->initial,
                                  .density = -1});
    }
    age_declare(system);
    constraints_solve(system);
    EACH (i, model->states.count) {
        Expr rate = system_resolve(system, model->states.at[i].equation);
        system->states.at[i].rate = rate;
    }
    EACH (i, model->unknowns.count)
        if (!model->unknowns.at[i].is_hidden)
            add_signal(system, variable_named(&model->unknowns.at[i]),
                       whole_variable(g, OP_UNKNOWN, i, model->unknowns.at[i].equation));
    EACH (i, model->densities.count) add_signal(system, density_named(&model->densities.at[i]), density_total(g, i));
    add_tallies(system);
    age_complete(system);
    system_resolve_all_pasts(system);
    filters_complete(system);
    system_finish_resolving(system);
    if (!system->states.count && !model->densities.count)
        FAIL_AT(cx, model->document->place,
                "the model has no 'equations' and no 'age_structure', and no constraint reads its own past");
    if (model->time.given && model_has_fixed_steps(model)) refuse_with_fixed_steps(system);
    if (model->time.given && model->noises.count) noise_correct_drift(system);
    if (system->tangent) tangent_add(system);
    if (kind == SYSTEM_ANALYSIS) return system;
    int solved = system->unknowns.count;
    EACH (i, model->events.count) PUSH(cx, system->events, system_resolve(system, model->events.at[i].expr));
    add_jumps(system);
    EACH (i, model->observed.count) add_signal(system, model->observed.at[i], model->observed.at[i].expr);
    system->data = data_rewritten(&model->data, &(Rewriter){.graph = g, .rule = resolving_rule, .data = system});
    EACH (i, solved) system->unknowns.at[i].origin = i; // the equations keep a guess for each of theirs
    if (model->time.given) limit_all_series(system);
    return system;
}
