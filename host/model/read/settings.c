// The sections that describe the study rather than the model: time, ensemble, output and analysis.
#include "model/read/builder.h"
#include "support/sort.h"
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

static const double MAX_MEMBERS = 1e12, MAX_TIMES = 1e7, MAX_STEPS = 2e9;
enum { MAX_SOBOL_FACTORS = 256, MAX_QUANTILES = 1000, USUAL_PARTICLES = 4096 };
const char *const DESIGN_NAMES[] = {"random", "lhs", "sobol", "saltelli"};

static const Value *section(Builder *b, const char *name, const char *const *keys, int count) {
    const Value *map = value_map(b->cx, b->model->document, name);
    value_allow_keys(b->cx, map, keys, count);
    return map;
}

static double number_or(Builder *b, const Value *map, const char *key, double otherwise) {
    const Value *value = value_find(map, key);
    return value ? read_number(b, value) : otherwise;
}

static double positive_or(Builder *b, const Value *map, const char *key, double otherwise) {
    double value = number_or(b, map, key, otherwise);
    if (value_find(map, key) && value <= 0)
        FAIL_AT(b->cx, value_find(map, key)->place, "'%s' must be greater than zero", key);
    return value;
}

static int64_t count_or(Builder *b, const Value *map, const char *key, int64_t otherwise, double least, double most) {
    const Value *value = value_find(map, key);
    return value ? read_count(b, value, least, most) : otherwise;
}

static void read_time(Builder *b) {
    static const char *const keys[] = {"end",       "start",   "transient", "tolerance",  "absolute_tolerance",
                                       "max_steps", "step",    "accuracy",  "spot_check", "origin",
                                       "method",    "dynamics"},
                             *const methods[] = {"auto", "explicit", "implicit"},
                             *const precisions[] = {"double", "single"};
    TimeSettings *time = &b->model->time;
    const Value *map = section(b, "time", keys, LENGTH(keys)), *precision = value_find(b->model->document, "precision");
    time->single = precision && value_choice(b->cx, precision, precisions, LENGTH(precisions));
    if (!map) return;
    time->given = true;
    const Value *end = value_find(map, "end");
    if (!end) FAIL_AT(b->cx, map->key_place, "'time' needs an 'end'");
    const Value *start = value_find(map, "start");
    b->model->parameters.at[START_PARAMETER].fixed = time->start = start ? read_time_value(b, start) : 0;
    time->end = read_time_value(b, end);
    double span = time->end - time->start, tightest = time->single ? 1e-6 : 1e-14;
    if (!(span > 1e-10 * fabs(time->start)) || !isfinite(span))
        FAIL_AT(b->cx, end->place, "the end (%g) must come after the start (%g)", time->end, time->start);
    time->transient = number_or(b, map, "transient", 0);
    if (time->transient < 0 || !(time->start + time->transient < time->end))
        FAIL_AT(b->cx, value_find(map, "transient")->place,
                "the transient (%g) must be at least 0 and shorter than the run (%g)", time->transient, span);
    time->tolerance = positive_or(b, map, "tolerance", time->single ? 1e-5 : 1e-6);
    if (time->tolerance < tightest || time->tolerance > 0.1)
        FAIL_AT(b->cx, value_find(map, "tolerance")->place,
                "the tolerance must be between %g and 0.1 in %s precision%s", tightest, precisions[time->single],
                time->single ? "; use precision: double for a tighter one" : "");
    time->absolute_tolerance = number_or(b, map, "absolute_tolerance", 0);
    if (time->absolute_tolerance < 0)
        FAIL_AT(b->cx, value_find(map, "absolute_tolerance")->place, "'absolute_tolerance' cannot be negative");
    const Value *method = value_find(map, "method");
    time->method = method ? (Method)value_choice(b->cx, method, methods, LENGTH(methods)) : METHOD_AUTO;
    if (method && time->method == METHOD_IMPLICIT && b->model->densities.count)
        FAIL_AT(b->cx, method->place,
                "'method: implicit' does not go with 'age_structure', whose classes take explicit steps; use 'auto'");
    time->step = positive_or(b, map, "step", 0);
    time->accuracy = positive_or(b, map, "accuracy", 0);
    time->spot_check = read_yes(b, value_find(map, "spot_check"), true);
    time->max_steps = (int64_t)fmin((double)count_or(b, map, "max_steps", 10000000, 1, 1e18), MAX_STEPS);
}

static uint64_t read_seed(Builder *b, const Value *seed) {
    const char *text = value_text(b->cx, seed);
    if (!*text || text[strspn(text, "0123456789")]) return (uint64_t)read_count(b, seed, 0, 9e15);
    errno = 0;
    uint64_t value = strtoull(text, NULL, 10);
    if (errno) FAIL_AT(b->cx, seed->place, "the seed must fit in 64 bits");
    return value;
}

static void check_design(Builder *b, const Value *design) {
    const EnsembleSettings *ensemble = &b->model->ensemble;
    if (ensemble->design == DESIGN_SALTELLI && b->model->purpose == PURPOSE_FIT)
        FAIL_AT(b->cx, design->place, "a fit does not go with the saltelli design, since its draws are correlated");
    if (ensemble->design == DESIGN_SALTELLI && ensemble->table_columns)
        FAIL_AT(b->cx, design->place, "the saltelli design makes its own rows, so it cannot take a table");
    if (ensemble->design == DESIGN_SALTELLI && !ensemble->factors)
        FAIL_AT(b->cx, design->place, "the saltelli design needs at least one parameter with a distribution");
    if (ensemble->design >= DESIGN_SOBOL && (ensemble->factors > MAX_SOBOL_FACTORS || ensemble->samples > 1LL << 32))
        FAIL_AT(b->cx, design->place, "this design has a limit of %d drawn parameters and 2^32 samples",
                MAX_SOBOL_FACTORS);
}

static void read_ensemble(Builder *b) {
    static const char *const keys[] = {"samples", "seed", "design", "table"};
    Model *model = b->model;
    EnsembleSettings *ensemble = &model->ensemble;
    const Value *map = section(b, "ensemble", keys, LENGTH(keys)), *design = value_find(map, "design"),
                *seed = value_find(map, "seed"), *samples = value_find(map, "samples");
    int64_t rows = ensemble->samples;
    if (samples && read_number(b, samples) > MAX_MEMBERS)
        FAIL_AT(b->cx, samples->place, "more members than the limit of %g", MAX_MEMBERS);
    ensemble->samples =
        count_or(b, map, "samples", model->purpose == PURPOSE_FIT ? USUAL_PARTICLES : MAX(rows, 1), 1, MAX_MEMBERS);
    if (samples && rows && ensemble->samples != rows)
        FAIL_AT(b->cx, samples->place,
                "the table has %lld rows, a sample each, but 'samples' is %lld; remove 'samples' (set it to null)",
                (long long)rows, (long long)ensemble->samples);
    ensemble->seed = seed ? read_seed(b, seed) : 0;
    EACH (i, model->parameters.count)
        if (model->parameters.at[i].kind == PARAMETER_DRAWN) model->parameters.at[i].factor = ensemble->factors++;
    if (design) {
        ensemble->design = (Design)value_choice(b->cx, design, DESIGN_NAMES, LENGTH(DESIGN_NAMES));
        check_design(b, design);
        if (model->purpose >= PURPOSE_FIT) ensemble->design = DESIGN_RANDOM;
    }
    if (samples && ensemble->samples > 1 && model->purpose == PURPOSE_RUN && !ensemble->factors && !rows &&
        !model_has_chance(model))
        WARN_AT(b->cx, samples->place, "no parameter has a distribution, so all samples are the same");
    ensemble->per_point = ensemble->samples * (ensemble->design == DESIGN_SALTELLI ? ensemble->factors + 2 : 1);
    ensemble->points = 1;
    for (int i = model->parameters.count; i--;) {
        Parameter *p = &model->parameters.at[i];
        double count = p->kind == PARAMETER_SWEPT ? (double)p->sweep.count : 1;
        if (count * (double)ensemble->points * (double)ensemble->per_point > MAX_MEMBERS)
            FAIL_AT(b->cx, p->place, "more members than the limit of %g", MAX_MEMBERS);
        p->sweep.stride = ensemble->points;
        ensemble->points *= (int64_t)count;
    }
    ensemble->members = ensemble->points * ensemble->per_point;
}

// A list's items, or a single value as a list of one.
static const Value *const *items_of(const Value *const *value, int *count) {
    *count = !*value ? 0 : (*value)->kind == VALUE_LIST ? (*value)->items.count : 1;
    return *value && (*value)->kind == VALUE_LIST ? (const Value *const *)(*value)->items.at : value;
}

// Returns the names listed. A definition among them becomes observed.
static Strings read_observed(Builder *b, const Value *observe) {
    Strings names = {0};
    int count = 0;
    const Value *const *items = items_of(&observe, &count);
    EACH (i, count) {
        Subscripted item = subscripted(b->cx, value_text(b->cx, items[i]));
        const Symbol *symbol = name_expect(
            b, item.name, items[i]->place,
            ~(1U << NAME_PARAMETER | 1U << NAME_LOOKUP | 1U << NAME_INDEX | 1U << NAME_NOISE), "a definition");
        EACH (k, item.subscripts.count)
            if (!name_find(b, item.subscripts.at[k]) || name_find(b, item.subscripts.at[k])->kind != NAME_INDEX)
                FAIL_AT(b->cx, items[i]->place,
                        "an array is summarised whole; for one element, define a name for it and list that");
        PUSH(b->cx, names, symbol->name);
        if (symbol->kind == NAME_DEFINITION || symbol->kind == NAME_FORCING)
            model_observe(b, symbol, (Spot){items[i], 0});
    }
    return names;
}

static void read_quantiles(Builder *b, const Value *quantiles) {
    static const double usual[] = {0.05, 0.5, 0.95};
    OutputSettings *output = &b->model->output;
    int count = 0;
    const Value *const *items = items_of(&quantiles, &count);
    if (!quantiles)
        EACH (i, LENGTH(usual)) PUSH(b->cx, output->quantiles, usual[i]);
    EACH (i, count) {
        double level = read_number(b, items[i]);
        if (level < 0 || level > 1) FAIL_AT(b->cx, items[i]->place, "a quantile lies between 0 and 1");
        if (i >= MAX_QUANTILES) FAIL_AT(b->cx, items[i]->place, "more quantiles than the limit of %d", MAX_QUANTILES);
        EACH (j, i)
            if (output->quantiles.at[j] == level) FAIL_AT(b->cx, items[i]->place, "this quantile is listed twice");
        PUSH(b->cx, output->quantiles, level);
    }
    if (count) qsort(output->quantiles.at, (size_t)count, sizeof(double), compare_doubles);
}

static void read_times(Builder *b, const Value *times) {
    const TimeSettings *run = &b->model->time;
    OutputSettings *output = &b->model->output;
    const Value *const *items = items_of(&times, &output->times);
    if (!output->times) FAIL_AT(b->cx, times->place, "'times' needs at least one time");
    EACH (i, output->times) {
        double time = read_time_value(b, items[i]), slack = 1e-12 * (run->end - run->start);
        if (time < run->start - slack || time > run->end + slack)
            FAIL_AT(b->cx, items[i]->place, "this time (%g) lies outside the run, from %g to %g", time, run->start,
                    run->end);
        time = fmin(fmax(time, run->start), run->end);
        if (i && time <= output->listed_times.at[i - 1])
            FAIL_AT(b->cx, items[i]->place, "the times must increase, but %g follows %g", time,
                    output->listed_times.at[i - 1]);
        PUSH(b->cx, output->listed_times, time);
    }
}

static void read_output(Builder *b) {
    static const char *const keys[] = {"observe",      "interval", "quantiles", "trajectories",
                                       "age_interval", "members",  "variables", "times"};
    Model *model = b->model;
    OutputSettings *output = &model->output;
    const Value *map = section(b, "output", keys, LENGTH(keys));
    read_observed(b, value_find(map, "observe"));
    const Value *variables = value_find(map, "variables");
    output->variables = read_observed(b, variables);
    if (variables && !output->variables.count)
        FAIL_AT(b->cx, variables->place, "'variables' needs at least one name; leave it out to summarise all");
    read_quantiles(b, value_find(map, "quantiles"));
    output->rows = MIN(count_or(b, map, "members", model->ensemble.members, 0, MAX_MEMBERS), model->ensemble.members);
    output->interval = positive_or(b, map, "interval", 0);
    output->age_interval = positive_or(b, map, "age_interval", 0);
    output->trajectories = MIN(count_or(b, map, "trajectories", 0, 0, MAX_MEMBERS), model->ensemble.members);
    const Value *times = value_find(map, "times");
    if (output->trajectories && !output->interval && !times)
        FAIL_AT(b->cx, value_find(map, "trajectories")->key_place,
                "trajectories need output.interval, the spacing of their times, or output.times");
    if (output->age_interval && (!model->densities.count || !output->trajectories))
        WARN_AT(b->cx, value_find(map, "age_interval")->key_place,
                "age_interval applies to the densities of output.trajectories, and there are none");
    if (!model->time.given) output->trajectories = 0;
    if (model->time.given && times) read_times(b, times);
    if (!model->time.given || times || !output->interval) return;
    double intervals = (model->time.end - model->time.start) / output->interval;
    if (intervals >= MAX_TIMES)
        FAIL_AT(b->cx, value_find(map, "interval")->place, "more output times than the limit of %g", MAX_TIMES);
    output->times = (int)ceil(intervals * (1 - 1e-12)) + 1; // the last is the end itself
}

static void read_scan(Builder *b, const Value *scan) {
    AnalysisSettings *analysis = &b->model->analysis;
    const Value *range = value_count(scan) == 1 ? scan->items.at[0] : NULL;
    if (!range || range->kind != VALUE_LIST || range->items.count != 2)
        FAIL_AT(b->cx, scan->place, "a scan takes one parameter and its range, as in {tau: [0, 5]}");
    const Symbol *symbol = name_expect(b, base_name(b, range->key, range->key_place), range->key_place,
                                       1U << NAME_PARAMETER, "a parameter");
    if (symbol->entries->shape.rank || !same(symbol->name, range->key))
        FAIL_AT(b->cx, range->key_place,
                "a scan takes a parameter without subscripts; scan one of its own, and use that in the array");
    analysis->scanned = symbol->index;
    double from = read_number(b, range->items.at[0]), to = read_number(b, range->items.at[1]);
    if (from == to) FAIL_AT(b->cx, range->place, "the ends of a scan must differ");
    analysis->from = fmin(from, to);
    analysis->to = fmax(from, to);
}

static void read_guess(Builder *b, const Value *guesses, const Value *guess) {
    Model *model = b->model;
    const Symbol *symbol =
        name_expect(b, base_name(b, guess->key, guess->key_place), guess->key_place,
                    1U << NAME_STATE | 1U << NAME_UNKNOWN | 1U << NAME_DENSITY, "a variable of the model");
    const Entries *entries = entries_about(b, guesses, symbol->entries);
    if (entries_first(entries) != guess) return;
    if (symbol->kind != NAME_DENSITY) {
        Variable *variable = &(symbol->kind == NAME_STATE ? model->states.at : model->unknowns.at)[symbol->index];
        variable->guess = entries_value(b, entries, 0, variable->initial);
        return;
    }
    Expr totals = entries_value(b, entries, 0, NULL);
    EACH (position, shape_size(entries->shape))
        if (entries->owners[position] >= 0)
            model->densities.at[symbol->index + position].guess = array_nth(b->g, totals, position);
}

static void read_analysis(Builder *b) {
    static const char *const keys[] = {"equilibrium", "scan", "lyapunov", "max_switches"};
    Model *model = b->model;
    AnalysisSettings *analysis = &model->analysis;
    const Value *map = section(b, "analysis", keys, LENGTH(keys)), *guesses = value_find(map, "equilibrium"),
                *scan = value_map(b->cx, map, "scan"), *lyapunov = value_find(map, "lyapunov");
    bool wanted = guesses && (guesses->kind != VALUE_TEXT ? value_map(b->cx, map, "equilibrium") != NULL
                                                          : read_yes(b, value_find(map, "equilibrium"), false));
    *analysis = (AnalysisSettings){
        .stability = wanted || scan, .scanned = -1, .place = map ? map->key_place : model->document->place};
    analysis->max_switches = (int)count_or(b, map, "max_switches", 16, 1, 10000);
    analysis->lyapunov = read_yes(b, value_find(map, "lyapunov"), false);
    if (analysis->lyapunov && !model->time.given)
        FAIL_AT(b->cx, lyapunov->key_place, "the Lyapunov exponent is measured along a solution, so it needs 'time'");
    if (scan) read_scan(b, scan);
    EACH (i, value_count(guesses)) read_guess(b, guesses, guesses->items.at[i]);
}

void settings_read(Builder *b) {
    read_time(b);
    read_ensemble(b);
    read_output(b);
    read_analysis(b);
    if (b->model->purpose != PURPOSE_EQUILIBRIA && !b->model->time.given && !b->model->analysis.stability)
        FAIL_AT(b->cx, b->model->document->place,
                "there is nothing to do: add 'time: {end: ...}', or 'analysis' with an 'equilibrium'");
}
