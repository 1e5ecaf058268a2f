// A merged document to a Model: declares the names, then reads each section.
#include "model/read/builder.h"
#include <math.h>

enum { MAX_STATES = 1000, MAX_UNKNOWNS = 32, MAX_DENSITIES = 16, MAX_EVENTS = 256, LAG_SAMPLES = 16 };

static const Value *limited_map(Builder *b, const char *key, int limit, const char *what) {
    const Value *map = value_map(b->cx, b->model->document, key);
    if (value_count(map) > limit)
        FAIL_AT(b->cx, map->items.at[limit]->key_place, "more %s than the limit of %d", what, limit);
    return map;
}

// A drawn or swept history or initial value becomes a parameter, named as in the output.
static void declare_varied_starts(Builder *b, const char *section) {
    const Value *map = value_map(b->cx, b->model->document, section);
    EACH (i, value_count(map)) {
        const Value *entry = map->items.at[i];
        name_expect(b, entry->key, entry->key_place, 1U << NAME_STATE | 1U << NAME_UNKNOWN, "a state with an equation");
        if (!is_varied_value(b, entry)) continue;
        Value *renamed = NEW(b->cx, Value, 1);
        *renamed = *entry;
        renamed->key = format(b->cx, "%s_%s", entry->key, section);
        const Symbol *taken = name_find(b, renamed->key);
        if (taken)
            FAIL_AT(b->cx, taken->entry->key_place, "the name '%s' collides with the output for the %s of '%s'",
                    renamed->key, section, entry->key);
        parameter_declare(b, renamed);
    }
}

static void declare_names(Builder *b) {
    Model *model = b->model;
    const Value *states = limited_map(b, "equations", MAX_STATES, "states"),
                *unknowns = limited_map(b, "constraints", MAX_UNKNOWNS, "constraints");
    const Value *densities = limited_map(b, "age_structure", MAX_DENSITIES, "densities"),
                *definitions = value_map(b->cx, model->document, "define"),
                *series = value_map(b->cx, model->document, "forcing");
    if (!value_count(states) && !value_count(densities))
        FAIL_AT(b->cx, model->document->place, "the model has no 'equations' and no 'age_structure'");
    EACH (i, value_count(states)) {
        name_declare(b, states->items.at[i], NAME_STATE, i)->expr = leaf(b->g, OP_STATE, i);
        PUSH(b->cx, model->states,
             (Variable){.name = states->items.at[i]->key, .place = states->items.at[i]->key_place});
    }
    EACH (i, value_count(unknowns)) {
        name_declare(b, unknowns->items.at[i], NAME_UNKNOWN, i)->expr = leaf(b->g, OP_UNKNOWN, i);
        PUSH(b->cx, model->unknowns,
             (Variable){.name = unknowns->items.at[i]->key, .place = unknowns->items.at[i]->key_place});
    }
    EACH (i, value_count(densities)) {
        name_declare(b, densities->items.at[i], NAME_DENSITY, i)->expr = leaf(b->g, OP_DENSITY, i);
        PUSH(b->cx, model->densities,
             (Density){.name = densities->items.at[i]->key, .place = densities->items.at[i]->key_place});
    }
    EACH (i, value_count(definitions)) name_declare(b, definitions->items.at[i], NAME_DEFINITION, i);
    EACH (i, value_count(series)) name_declare(b, series->items.at[i], NAME_FORCING, i);
    const Value *lookups = value_map(b->cx, model->document, "lookups");
    EACH (i, value_count(lookups))
        name_declare(b, lookups->items.at[i], NAME_LOOKUP, i)->lookup = lookup_read(b, lookups->items.at[i]);
    PUSH(b->cx, model->parameters, (Parameter){.arguments = {number(b->g, 0)}, .place = model->document->place});
    scenarios_declare(b);
    EACH (i, value_count(model->document)) { // in the order written, which is the order of the sweeps
        const char *key = model->document->items.at[i]->key;
        const Value *parameters = same(key, "parameters") ? value_map(b->cx, model->document, key) : NULL;
        EACH (j, value_count(parameters)) parameter_declare(b, parameters->items.at[j]);
        if (same(key, "history") || same(key, "initial")) declare_varied_starts(b, key);
    }
}

static Expr unnamed_parameter(Builder *b, Expr value, Place place) {
    PUSH(b->cx, b->model->parameters, (Parameter){.place = place, .fixed = value->value, .arguments = {value}});
    return leaf(b->g, OP_PARAMETER, b->model->parameters.count - 1);
}

static Expr read_start(Builder *b, const char *section, const char *name) {
    const Value *value = value_find(value_find(b->model->document, section), name);
    if (!value) return NULL;
    Expr e = is_varied_value(b, value) ? name_find(b, format(b->cx, "%s_%s", name, section))->expr
                                       : read_expression(b, value, USES_TIME);
    require(b, is_finite(b->g, substitute(b->g, e, time_now(b->g), leaf(b->g, OP_PARAMETER, START_PARAMETER))),
            value->place, format(b->cx, "the %s of '%s' is not a finite number at the start", section, name));
    return e->op == OP_NUMBER ? unnamed_parameter(b, e, value->place) : e;
}

static void read_variable(Builder *b, const Symbol *symbol, Variable *variable) {
    variable->equation = read_expression(b, symbol->entry, ALLOW_DYNAMICS);
    variable->history = read_start(b, "history", symbol->name);
    Expr initial = read_start(b, "initial", symbol->name);
    bool guessed = value_find(value_find(value_find(b->model->document, "analysis"), "equilibrium"), symbol->name) &&
                   !value_find(b->model->document, "time");
    if (!variable->history && symbol->kind == NAME_STATE && !guessed)
        FAIL_AT(b->cx, variable->place,
                "the state '%s' has no history; add its value up to the start, as in history: {%s: 1}", symbol->name,
                symbol->name);
    if (!variable->history) variable->history = number(b->g, 1);
    variable->initial = substitute(b->g, initial ? initial : variable->history, time_now(b->g),
                                   leaf(b->g, OP_PARAMETER, START_PARAMETER));
}

static void read_density(Builder *b, const Value *entry, Density *density) {
    static const char *const keys[] = {"mortality", "birth", "initial", "max_age", "scheme"}, *const schemes[] = {
                                                                                                  "auto", "classes"};
    if (entry->kind == VALUE_MAP) value_allow_keys(b->cx, entry, keys, LENGTH(keys));
    EACH (i, 4)
        if (!value_find(entry, keys[i]))
            FAIL_AT(b->cx, entry->key_place, "the density '%s' needs '%s'", entry->key, keys[i]);
    const Value *max_age = value_find(entry, "max_age"), *scheme = value_find(entry, "scheme");
    density->mortality = read_expression(b, value_find(entry, "mortality"), ALLOW_DYNAMICS | USES_AGE);
    density->birth = read_expression(b, value_find(entry, "birth"), ALLOW_DYNAMICS);
    density->initial = read_expression(b, value_find(entry, "initial"), USES_AGE);
    density->max_age = read_expression(b, max_age, 0);
    density->plain_scheme = scheme && value_choice(b->cx, scheme, schemes, LENGTH(schemes));
    require(b, binary(b->g, OP_AND, less(b->g, number(b->g, 0), density->max_age), is_finite(b->g, density->max_age)),
            max_age->place, "max_age must be greater than zero");
}

static void read_events(Builder *b, const char *section) {
    const Value *map = limited_map(b, section, MAX_EVENTS, "conditions");
    b->scope.allowed = ALLOW_DYNAMICS;
    EACH (i, value_count(map)) {
        const Value *entry = map->items.at[i];
        name_check(b, entry);
        Expr condition = parse_condition(&b->scope, entry);
        if (condition->op == OP_AND && condition->arg[0]->op == OP_LESS_EQUAL &&
            condition->arg[1] == at_most(b->g, condition->arg[0]->arg[1], condition->arg[0]->arg[0]) &&
            condition->arg[0]->arg[0]->op != OP_FLOOR && condition->arg[0]->arg[1]->op != OP_FLOOR)
            FAIL_AT(
                b->cx, entry->place,
                "a changing value is equal to another for an instant only, which rounding can miss; write <= or >=");
        PUSH(b->cx, b->model->events, (Named){entry->key, entry->key_place, condition});
    }
}

static void require_past_times(Builder *b) {
    const TimeSettings *time = &b->model->time;
    Graph *g = b->g;
    EACH (i, b->model->delays.count) {
        const Named *delay = &b->model->delays.at[i];
        const char *message =
            format(b->cx, "%s(...) looks into the future: its time is later than t (a negative lag)", delay->name);
        Expr lag = constant_lag(g, delay->expr);
        if (lag) require(b, at_most(g, number(g, 0), lag), delay->place, message);
        if (lag || !uses_only(delay->expr, USES_TIME) || !time->given) continue;
        EACH (j, LAG_SAMPLES + 1) { // the kernel checks the times in between
            double now = time->start + (time->end - time->start) * j / LAG_SAMPLES,
                   slack = 1e-9 * (fabs(now) + time->end - time->start);
            require(b, at_most(g, substitute(g, delay->expr, time_now(g), number(g, now)), number(g, now + slack)),
                    delay->place, message);
        }
    }
}

static void read_descriptions(Builder *b) {
    Model *model = b->model;
    const Value *title = value_find(model->document, "title"),
                *description = value_find(model->document, "description");
    model->title = title ? value_text(b->cx, title) : NULL;
    model->description = description ? value_text(b->cx, description) : NULL;
    model->units = value_map(b->cx, model->document, "units");
    EACH (i, value_count(model->units)) {
        const Value *unit = model->units->items.at[i];
        value_text(b->cx, unit);
        if (!same(unit->key, "time") && !same(unit->key, "age"))
            name_expect(b, unit->key, unit->key_place, ~0U, "a name of the model or 'time'");
    }
}

Model *model_build(Context *cx, const Value *document, bool needs_task) {
    static const char *const keys[] = {"title",     "description", "extends",       "units",   "parameters", "define",
                                       "equations", "constraints", "age_structure", "forcing", "history",    "initial",
                                       "time",      "precision",   "ensemble",      "events",  "stop",       "output",
                                       "analysis",  "lookups",     "scenarios"};
    value_allow_keys(cx, document, keys, LENGTH(keys));
    Model *model = NEW(cx, Model, 1);
    model->document = document;
    model->graph = NEW(cx, Graph, 1);
    model->graph->cx = cx;
    Builder builder = {.cx = cx, .g = model->graph, .model = model}, *b = &builder;
    names_start(b);
    declare_names(b);
    scenarios_check(b);
    read_descriptions(b);
    calendar_read(b);
    const Value *table = value_find(value_find(document, "ensemble"), "table");
    if (table) table_read(b, table);
    EACH (i, b->symbols.count) name_resolve(b, b->symbols.at[i], (Place){0});
    EACH (i, b->symbols.count) {
        const Symbol *symbol = b->symbols.at[i];
        if (symbol->kind == NAME_DEFINITION)
            PUSH(cx, model->definitions, (Named){symbol->name, symbol->entry->key_place, symbol->expr});
        if (symbol->kind == NAME_STATE) read_variable(b, symbol, &model->states.at[symbol->index]);
        if (symbol->kind == NAME_UNKNOWN) read_variable(b, symbol, &model->unknowns.at[symbol->index]);
        if (symbol->kind == NAME_DENSITY) read_density(b, symbol->entry, &model->densities.at[symbol->index]);
    }
    read_events(b, "events");
    model->first_stop = model->events.count;
    read_events(b, "stop");
    settings_read(b, needs_task);
    require_past_times(b);
    EACH (i, b->lower_ages.count) {
        const Named *from = &b->lower_ages.at[i];
        require(b, at_most(b->g, from->expr, model->densities.at[name_find(b, from->name)->index].max_age), from->place,
                format(cx, "this integral starts past the max_age of '%s', where ages are pooled; raise max_age",
                       from->name));
    }
    return model;
}
