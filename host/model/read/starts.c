// The sections `history` and `initial`.
#include "model/read/builder.h"

static const char *parameter_for(Builder *b, const char *name, const char *section) {
    return format(b->cx, "%s_%s", name, section);
}

// A bare name's distribution or sweep is one value for all elements.
static void declare_varied(Builder *b, const Entries *entries, const char *section) {
    const Entry *bare = NULL, *subscripted = NULL;
    EACH (i, entries->list.count) {
        const Entry *entry = &entries->list.at[i];
        if (entry_is_varied(b, entries, entry)) *(entry->is_bare ? &bare : &subscripted) = entry;
    }
    if (!bare && !subscripted) return;
    if (bare && subscripted)
        FAIL_AT(b->cx, bare->value->key_place,
                "'%s' varies both as a whole and by element; write this key with an index", entries->name);
    if (bare && entries->shape.rank == 1 && value_count(bare->value) == shape_size(entries->shape))
        WARN_AT(b->cx, bare->value->place, "this list is a sweep of all of '%s'; for its elements' values, write %s[i]",
                entries->name, entries->name);
    Entries *own = NEW(b->cx, Entries, 1);
    if (bare) {
        *own = (Entries){.place = bare->value->key_place, .owners = NEW(b->cx, int, 1)};
        PUSH(b->cx, own->list, *bare);
    } else {
        *own = *entries;
        own->is_start = true;
        entries_require_all(b, own, format(b->cx, "%s, which it needs where another element's is drawn", section));
    }
    own->name = parameter_for(b, entries->name, section);
    const Symbol *taken = name_find(b, own->name);
    if (taken)
        FAIL_AT(b->cx, taken->entries->place, "the name '%s' collides with the output for the %s of '%s'", own->name,
                section, entries->name);
    parameter_declare(b, own);
}

// A drawn or swept value becomes a parameter, named as in the output.
void starts_declare(Builder *b, const char *section) {
    const Value *map = value_map(b->cx, b->model->document, section);
    EACH (i, value_count(map)) {
        const Value *value = map->items.at[i];
        const Symbol *symbol = name_expect(b, base_name(b, value->key, value->key_place), value->key_place,
                                           1U << NAME_STATE | 1U << NAME_UNKNOWN, "a state with an equation");
        const Entries *entries = entries_about(b, map, symbol->entries);
        if (entries_first(entries) == value) declare_varied(b, entries, section);
    }
}

static Expr unnamed_parameter(Builder *b, Expr value, Place place) {
    PUSH(b->cx, b->model->parameters, (Parameter){.place = place, .fixed = value->value, .arguments = {value}});
    return leaf(b->g, OP_PARAMETER, b->model->parameters.count - 1);
}

static Expr at_start(Graph *g, Expr e) { return at_time(g, e, leaf(g, OP_PARAMETER, START_PARAMETER)); }

static Expr read_start(Builder *b, const char *section, const Entries *entries, Expr otherwise) {
    Expr *values = NEW(b->cx, Expr, entries->list.count);
    EACH (i, entries->list.count) {
        const Entry *entry = &entries->list.at[i];
        Scope outer = entry_enter(b, entries, i, -1);
        Expr e = entry_is_varied(b, entries, entry)
                     ? array_element(name_find(b, parameter_for(b, entries->name, section))->expr)
                     : entry_value(b, entries, entry, USES_TIME);
        require(b, is_finite(b->g, at_start(b->g, e)), entry->value->place,
                format(b->cx, "the %s of '%s' is not a finite number at the start", section, entries->name));
        values[i] = e->op == OP_NUMBER ? unnamed_parameter(b, e, entry->value->place) : e;
        b->scope = outer;
    }
    return entries_join(b, entries, values, otherwise);
}

void starts_read(Builder *b, const Symbol *symbol, Variable *variable) {
    const Value *document = b->model->document;
    const Entries *history = entries_about(b, value_find(document, "history"), symbol->entries),
                  *initial = entries_about(b, value_find(document, "initial"), symbol->entries);
    bool guessed = !value_find(document, "time") &&
                   entries_about(b, value_find(value_find(document, "analysis"), "equilibrium"), symbol->entries),
         needs_history = symbol->kind == NAME_STATE && !guessed;
    if (needs_history && !history)
        FAIL_AT(b->cx, variable->place,
                "the state '%s' has no history; add its value up to the start, as in history: {%s: 1}", symbol->name,
                symbol->name);
    if (needs_history) entries_require_all(b, history, "history");
    variable->has_history = history != NULL;
    EACH (position, history ? shape_size(history->shape) : 0) variable->has_history &= history->owners[position] >= 0;
    Expr ones = array_of(b->g, number(b->g, 1), symbol->entries->at);
    variable->history = history ? read_start(b, "history", history, needs_history ? NULL : ones) : ones;
    variable->initial =
        at_start(b->g, initial ? read_start(b, "initial", initial, variable->history) : variable->history);
}
