// Scenarios: the slowest sweep, along which parameters take other values.
#include "model/read/builder.h"
#include <string.h>

enum { MAX_SCENARIOS = 127 }; // a flag is a byte

void scenarios_declare(Builder *b) {
    Model *model = b->model;
    const Value *map = value_map(b->cx, model->document, "scenarios");
    EACH (i, value_count(map)) {
        const Value *entry = map->items.at[i];
        if (i == MAX_SCENARIOS) FAIL_AT(b->cx, entry->key_place, "more scenarios than the limit of %d", MAX_SCENARIOS);
        if (entry->kind != VALUE_MAP)
            FAIL_AT(b->cx, entry->place, "a scenario maps parameters to values, as in {beta: 0.2}, or is {}");
        if (!*entry->key || strpbrk(entry->key, " \t\n\r"))
            FAIL_AT(b->cx, entry->key_place, "a scenario's name is one word, as in early_lockdown");
        PUSH(b->cx, model->scenarios, entry->key);
    }
    if (!model->scenarios.count) return;
    Sweep sweep = {.count = model->scenarios.count};
    double *numbers = NEW(b->cx, double, sweep.count);
    EACH (i, sweep.count) numbers[i] = i;
    sweep.listed = numbers;
    PUSH(b->cx, model->parameters,
         (Parameter){.place = map->key_place, .kind = PARAMETER_SWEPT, .varies = true, .sweep = sweep});
    PUSH(b->cx, model->parameter_order, SCENARIO_PARAMETER);
}

void scenarios_check(Builder *b) {
    const Value *map = value_find(b->model->document, "scenarios");
    if (!b->model->scenarios.count) return;
    EACH (i, value_count(map))
        EACH (k, value_count(map->items.at[i])) {
            const Value *entry = map->items.at[i]->items.at[k];
            name_expect(b, base_name(b, entry->key, entry->key_place), entry->key_place, 1U << NAME_PARAMETER,
                        "a parameter");
        }
    const char *name = "scenario";
    while (name_find(b, name)) name = format(b->cx, "lagswarm_%s", name);
    b->model->parameters.at[SCENARIO_PARAMETER].name = name;
}

const Value *scenario_section(const Builder *b, int scenario) {
    return value_find(b->model->document, "scenarios")->items.at[scenario];
}

// A parameter that is drawn in any scenario counts as drawn, so that all its distributions invert the same draws.
Parameter with_scenarios(Builder *b, Parameter base, const Parameter **overrides) {
    int count = b->model->scenarios.count;
    const Parameter *drawn = NULL, *any = NULL;
    EACH (i, count) {
        const Parameter *own = overrides[i];
        if (!own) continue;
        if (own->kind == PARAMETER_SWEPT)
            FAIL_AT(b->cx, own->place, "a scenario cannot hold a sweep; sweep it under parameters");
        if (own->kind == PARAMETER_DRAWN && (base.kind == PARAMETER_SWEPT || base.kind == PARAMETER_TABLE))
            FAIL_AT(b->cx, own->place, "a scenario cannot draw '%s', which is swept or a column of the table",
                    base.name);
        if (own->kind == PARAMETER_DRAWN) drawn = own;
        any = own;
    }
    if (!any) return base;
    if (base.kind != PARAMETER_COMPUTED) {
        base.overrides = overrides;
        return base;
    }
    Parameter result = drawn ? *drawn : base, *usual = NEW(b->cx, Parameter, 1);
    *usual = base;
    EACH (i, count) {
        if (overrides[i] && !drawn)
            result.arguments[0] = when(b->g, in_scenario(b->g, i), overrides[i]->arguments[0], result.arguments[0]);
        if (!overrides[i]) overrides[i] = usual;
    }
    result.overrides = drawn ? overrides : NULL;
    return result;
}
