// Parameters with subscripts. An array that is the same for every member becomes a table. Any other is written out,
// with a parameter for each element.
#include "model/read/builder.h"
#include <math.h>

enum { MOST_VARYING_ELEMENTS = 200000 }; // in all arrays

// What one section says of an array.
typedef struct {
    const Entries *entries;
    Parameter *forms;      // by entry, with its indices free
    const Value ***listed; // by entry: its items, if it is a list with a distribution in it
} Account;

bool entry_is_varied(Builder *b, const Entries *entries, const Entry *entry) {
    const Value *value = entry->value;
    if (entry->is_bare) return is_varied_value(b, value);
    if (value->kind != VALUE_LIST) return is_varied_value(b, value) && !is_spaced_value(b, value);
    const Value **items = entry_items(b, entries, entry);
    EACH (i, shape_size(entry_shape(entries, entry)))
        if (is_varied_value(b, items[i])) return true;
    return false;
}

static Parameter unfilled(const Entries *entries, const Value *value) {
    return (Parameter){.name = entries->name, .place = value->place, .shape = entries->shape};
}

static Expr plain_value(Builder *b, const Entries *entries, const Entry *entry) {
    if (!entries->is_start) return entry_value(b, entries, entry, 0);
    return at_time(b->g, entry_value(b, entries, entry, USES_TIME), leaf(b->g, OP_PARAMETER, START_PARAMETER));
}

static Account account_of(Builder *b, const Entries *entries) {
    int count = entries ? entries->list.count : 0;
    Account a = {entries, NEW(b->cx, Parameter, count), NEW(b->cx, const Value **, count)};
    EACH (i, count) {
        const Entry *entry = &entries->list.at[i];
        Scope outer = entry_enter(b, entries, i, -1);
        a.forms[i] = unfilled(entries, entry->value);
        if (!entry_is_varied(b, entries, entry))
            a.forms[i].arguments[0] = plain_value(b, entries, entry);
        else if (entry->value->kind == VALUE_LIST && !entry->is_bare)
            a.listed[i] = entry_items(b, entries, entry);
        else
            a.forms[i] = parameter_value(b, entry->value, a.forms[i]);
        b->scope = outer;
    }
    return a;
}

static Expr at_position(Builder *b, const Entries *entries, Expr e, int position) {
    Expr subscripts[MOST_SUBSCRIPTS];
    EACH (k, entries->shape.rank) subscripts[k] = number(b->g, shape_subscript(entries->shape, position, k));
    return e ? with_indices(b->g, e, entries->counters, subscripts, entries->shape.rank) : NULL;
}

// NULL if the section says nothing of this element.
static const Parameter *element_in(Builder *b, const Account *a, int position) {
    const Entries *entries = a->entries;
    int owner = entries ? entries->owners[position] : -1;
    if (owner < 0) return NULL;
    Parameter *p = NEW(b->cx, Parameter, 1);
    *p = a->forms[owner];
    if (a->listed[owner]) {
        Expr nth = at_position(b, entries, entry_position(b, entries, &entries->list.at[owner]), position);
        Scope outer = entry_enter(b, entries, owner, position);
        *p = parameter_value(b, a->listed[owner][(int)nth->value], *p);
        b->scope = outer;
    }
    if (p->kind == PARAMETER_SWEPT)
        FAIL_AT(b->cx, p->place, "an element cannot be swept; sweep a parameter of its own and use that here");
    Exprs choices = p->choices;
    p->choices = (Exprs){0};
    EACH (i, choices.count) PUSH(b->cx, p->choices, at_position(b, entries, choices.at[i], position));
    EACH (i, LENGTH(p->arguments)) p->arguments[i] = at_position(b, entries, p->arguments[i], position);
    p->position = position;
    return p;
}

// A scan moves one parameter, and what is derived from it must follow.
static bool is_shared(Builder *b, const Account *a) {
    bool scans = value_find(value_find(b->model->document, "analysis"), "scan");
    EACH (i, a->entries->list.count) {
        Expr e = a->forms[i].arguments[0];
        if (a->listed[i] || a->forms[i].kind != PARAMETER_COMPUTED || model_varies(b->model, e) ||
            (scans && e && e->uses & USES_PARAMETER))
            return false;
    }
    return true;
}

static Expr shared_array(Builder *b, const Account *a) {
    const Entries *entries = a->entries;
    Expr *forms = NEW(b->cx, Expr, entries->list.count);
    EACH (i, entries->list.count) forms[i] = a->forms[i].arguments[0];
    Expr array = entries_join(b, entries, forms, NULL), element = array_element(array);
    if (element->op != OP_FIXED || element->at != entries->at) {
        int table = graph_add_table(b->g, model_fixed_array(b->model, array), shape_size(entries->shape));
        element = graph_element(b->g, OP_FIXED, table, entries->at, NULL, NULL);
    }
    EACH (position, shape_size(entries->shape))
        if (!isfinite(b->g->tables.at[element->index + position]))
            FAIL_AT(b->cx, entries->list.at[entries->owners[position]].value->place, "%s is not a finite number",
                    element_name(b->cx, entries->name, entries->shape, position));
    array = array_like(b->g, array, element);
    PUSH(b->cx, b->model->fixed_arrays, (Named){entries->name, entries->place, array, entries->shape, 0});
    return array;
}

// Reading an element may read other parameters, so none is added until all have been read.
static Expr varying_array(Builder *b, const Symbol *symbol, const Account *base, const Account *scenarios) {
    Model *model = b->model;
    const Entries *entries = symbol->entries;
    int size = shape_size(entries->shape);
    if (size > MOST_VARYING_ELEMENTS - model->parameters.count)
        FAIL_AT(b->cx, entries->place,
                "'%s' differs between members, which makes more such elements than the limit of %d; if it is computed, "
                "move it under 'define'",
                entries->name, MOST_VARYING_ELEMENTS);
    Parameter *elements = NEW(b->cx, Parameter, size);
    EACH (position, size) elements[position] = *element_in(b, base, position);
    EACH (i, symbol->columns.count) {
        Parameter *p = &elements[symbol->columns.at[i].position];
        if (model->purpose == PURPOSE_EVALUATION)
            *p = parameter_given(b, *p, symbol->columns.at[i].column);
        else
            p->kind = PARAMETER_TABLE, p->factor = symbol->columns.at[i].column, p->choices.count = 0;
    }
    EACH (position, size) {
        const Parameter **overrides = NEW(b->cx, const Parameter *, model->scenarios.count);
        EACH (i, model->scenarios.count) overrides[i] = element_in(b, &scenarios[i], position);
        elements[position] = with_scenarios(b, elements[position], overrides);
        elements[position].place = entries->place;
        elements[position].varies = true;
    }
    Expr element = graph_element(b->g, OP_PARAMETER, model->parameters.count, entries->at, NULL, NULL);
    EACH (position, size) {
        PUSH(b->cx, model->parameter_order, model->parameters.count);
        PUSH(b->cx, model->parameters, elements[position]);
    }
    require(b, is_finite(b->g, element), entries->place,
            format(b->cx, "an element of '%s' is not a finite number", entries->name));
    return array_of(b->g, element, entries->at);
}

Expr array_parameter_read(Builder *b, const Symbol *symbol) {
    Account base = account_of(b, symbol->entries), *scenarios = NEW(b->cx, Account, b->model->scenarios.count);
    bool shared = base.entries && !symbol->columns.count && is_shared(b, &base);
    EACH (i, b->model->scenarios.count) {
        scenarios[i] = account_of(b, entries_about(b, scenario_section(b, i), symbol->entries));
        shared = shared && !scenarios[i].entries;
    }
    return shared ? shared_array(b, &base) : varying_array(b, symbol, &base, scenarios);
}
