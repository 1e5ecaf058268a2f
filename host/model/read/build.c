// A merged document to a Model: declares the names, then reads each section.
#include "model/flows.h"
#include "model/read/builder.h"
#include "model/write_out.h"
#include <math.h>

typedef struct {
    const char *section, *what;
    int names, elements;
} Limit;
static const Limit STATES = {"equations", "states", 1000, 200000},
                   CONSTRAINTS = {"constraints", "constraints", 32, 200000},
                   DENSITIES = {"age_structure", "densities", 64, 64}, EVENTS = {"events", "conditions", 256, 200000},
                   STOPS = {"stop", "conditions", 256, 200000};
enum { LAG_SAMPLES = 16 };

static Section section_of(Builder *b, const char *key) {
    return section_read(b, value_map(b->cx, b->model->document, key));
}

static Section limited_section(Builder *b, Limit limit) {
    Section section = section_of(b, limit.section);
    if (limit.section == STATES.section) transitions_add_states(b, &section);
    int elements = 0;
    EACH (i, section.count) {
        elements += shape_size(section.at[i]->shape);
        if (elements > limit.elements)
            FAIL_AT(b->cx, section.at[i]->place, "more %s than the limit of %d", limit.what, limit.elements);
        if (i == limit.names)
            FAIL_AT(b->cx, section.at[i]->place, "more %s than the limit of %d, where an array counts as one",
                    limit.what, limit.names);
    }
    return section;
}

static void declare_variables(Builder *b, Section section, NameKind kind, Op op, Variables *variables) {
    EACH (i, section.count) {
        const Entries *entries = section.at[i];
        name_declare(b, entries, kind, i)->expr =
            array_of(b->g, graph_element(b->g, op, i, entries->at, NULL, NULL), entries->at);
        PUSH(b->cx, *variables,
             (Variable){.name = entries->name,
                        .place = entries->place,
                        .shape = entries->shape,
                        .is_count = !entries->list.count && model_has_random_transitions(b->model)});
    }
}

static void declare_density(Builder *b, const Entries *entries) {
    Symbol *symbol = name_declare(b, entries, NAME_DENSITY, b->model->densities.count);
    Exprs elements = {0};
    EACH (position, shape_size(entries->shape)) {
        PUSH(b->cx, elements, leaf(b->g, OP_DENSITY, b->model->densities.count));
        PUSH(b->cx, b->model->densities,
             (Density){.name = entries->name, .place = entries->place, .shape = entries->shape, .position = position});
    }
    symbol->expr = array_of(b->g, one_of(b->g, entries->at, elements.at, elements.count), entries->at);
}

static void declare_names(Builder *b) {
    Model *model = b->model;
    Section states = limited_section(b, STATES), constraints = limited_section(b, CONSTRAINTS),
            densities = limited_section(b, DENSITIES), definitions = section_of(b, "define"),
            series = section_of(b, "forcing"), lookups = section_of(b, "lookups");
    if (!states.count && !densities.count && !constraints.count)
        FAIL_AT(b->cx, model->document->place, "the model has no 'equations', 'transitions' or 'age_structure'");
    declare_variables(b, states, NAME_STATE, OP_STATE, &model->states);
    declare_variables(b, constraints, NAME_UNKNOWN, OP_UNKNOWN, &model->unknowns);
    EACH (i, densities.count) declare_density(b, densities.at[i]);
    EACH (i, definitions.count) name_declare(b, definitions.at[i], NAME_DEFINITION, i);
    transitions_declare(b);
    noise_declare(b);
    EACH (i, series.count) name_declare(b, series.at[i], NAME_FORCING, i);
    EACH (i, lookups.count) {
        if (lookups.at[i]->shape.rank)
            FAIL_AT(b->cx, lookups.at[i]->place,
                    "a lookup takes no subscripts; make it a matrix, and pass the index as an argument");
        name_declare(b, lookups.at[i], NAME_LOOKUP, i)->lookup = lookup_read(b, entries_first(lookups.at[i]));
    }
    PUSH(b->cx, model->parameters, (Parameter){.arguments = {number(b->g, 0)}, .place = model->document->place});
    scenarios_declare(b);
    EACH (i, value_count(model->document)) { // in the order written, which is the order of the sweeps
        const char *key = model->document->items.at[i]->key;
        Section parameters = same(key, "parameters") ? section_of(b, key) : (Section){0};
        EACH (j, parameters.count) parameter_declare(b, parameters.at[j]);
        if (same(key, "history") || same(key, "initial")) starts_declare(b, key);
    }
}

static void read_variable(Builder *b, const Symbol *symbol, Variable *variable) {
    const Entries *entries = symbol->entries;
    bool is_state = symbol->kind == NAME_STATE;
    Expr zeros = entries->is_changed ? array_of(b->g, number(b->g, 0), entries->at) : NULL;
    if (!zeros) entries_require_all(b, entries, is_state ? "equation" : "constraint");
    variable->equation =
        entries->list.count ? entries_value(b, entries, ALLOW_DYNAMICS | (is_state ? USES_NOISE : 0), zeros) : zeros;
    starts_read(b, symbol, variable);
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

static void read_densities(Builder *b, const Symbol *symbol) {
    const Entries *entries = symbol->entries;
    entries_require_all(b, entries, "mortality or births");
    EACH (position, shape_size(entries->shape)) {
        Scope outer = entry_enter(b, entries, entries->owners[position], position);
        read_density(b, entries->list.at[entries->owners[position]].value,
                     &b->model->densities.at[symbol->index + position]);
        b->scope = outer;
    }
}

static void read_events(Builder *b, Limit limit) {
    Section section = limited_section(b, limit);
    EACH (i, section.count) {
        const Entries *entries = section.at[i];
        name_check(b, entries->name, entries->place);
        entries_require_all(b, entries, "condition");
        Expr *conditions = NEW(b->cx, Expr, entries->list.count);
        EACH (k, entries->list.count) {
            Scope outer = entry_enter(b, entries, k, -1);
            conditions[k] = read_condition(b, entries->list.at[k].value);
            b->scope = outer;
        }
        PUSH(b->cx, b->model->events,
             (Named){entries->name, entries->place, entries_join(b, entries, conditions, NULL), entries->shape, 0});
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
            name_expect(b, base_name(b, unit->key, unit->key_place), unit->key_place, ~0U,
                        "a name of the model or 'time'");
    }
}

static Model *build(Context *cx, const Value *document, Purpose purpose, Strings given) {
    static const char *const keys[] = {
        "title",       "description",   "extends", "units",   "parameters",  "define",  "equations",
        "constraints", "age_structure", "forcing", "history", "initial",     "time",    "precision",
        "ensemble",    "events",        "stop",    "output",  "analysis",    "lookups", "scenarios",
        "dimensions",  "indices",       "jumps",   "noise",   "transitions", "data",    "require"};
    value_allow_keys(cx, document, keys, LENGTH(keys));
    Model *model = NEW(cx, Model, 1);
    model->document = document;
    model->purpose = purpose;
    model->graph = NEW(cx, Graph, 1);
    model->graph->cx = cx;
    Builder builder = {.cx = cx, .g = model->graph, .model = model}, *b = &builder;
    names_start(b);
    dimensions_read(b);
    dynamics_read(b);
    declare_names(b);
    scenarios_check(b);
    read_descriptions(b);
    calendar_read(b);
    const Value *table = value_find(value_find(document, "ensemble"), "table");
    if (purpose == PURPOSE_EVALUATION) given_claim(b, given);
    if (table) table_read(b, table);
    EACH (i, b->symbols.count) name_resolve(b, b->symbols.at[i], (Place){0});
    EACH (i, b->symbols.count) {
        const Symbol *symbol = b->symbols.at[i];
        if (symbol->kind == NAME_DEFINITION)
            PUSH(cx, model->definitions,
                 (Named){symbol->name, symbol->entries->place, symbol->expr, symbol->entries->shape, 0});
        if (symbol->kind == NAME_STATE) read_variable(b, symbol, &model->states.at[symbol->index]);
        if (symbol->kind == NAME_UNKNOWN) read_variable(b, symbol, &model->unknowns.at[symbol->index]);
        if (symbol->kind == NAME_DENSITY) read_densities(b, symbol);
    }
    transitions_read(b);
    read_events(b, EVENTS);
    model->first_stop = model->events.count;
    read_events(b, STOPS);
    settings_read(b);
    jumps_read(b);
    data_read(b);
    criteria_read(b);
    if (purpose == PURPOSE_FIT) fit_check(b);
    if (purpose == PURPOSE_EVALUATION) given_check(b);
    chance_check(b);
    flows_add(model, model->analysis.stability || purpose == PURPOSE_EQUILIBRIA);
    dimensions_check(b);
    require_past_times(b);
    EACH (i, b->lower_ages.count) {
        const Named *from = &b->lower_ages.at[i];
        require(b, at_most(b->g, from->expr, model->densities.at[from->position].max_age), from->place,
                format(cx, "this integral starts past the max_age of '%s', where ages are pooled; raise max_age",
                       from->name));
    }
    write_out_coupled_constraints(model);
    model->analysis.variables = model_solved_size(model);
    return model;
}

Model *model_build(Context *cx, const Value *document, Purpose purpose) {
    return build(cx, document, purpose, (Strings){0});
}

Model *model_build_given(Context *cx, const Value *document, Strings names) {
    return build(cx, document, PURPOSE_EVALUATION, names);
}
