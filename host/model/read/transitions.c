// The section `transitions`: flows that change states, at once or after a delay.
#include "model/read/builder.h"
#include "model/read/lexer.h"

enum { MOST_TRANSITIONS = 2000, MOST_TRANSITION_ELEMENTS = 200000 };
static const char *const CHANGE_KEYS[] = {"change", "then"};

static void check_keys(Builder *b, const Value *entry) {
    static const char *const keys[] = {"rate", "change", "delay", "then"};
    if (entry->kind == VALUE_MAP) value_allow_keys(b->cx, entry, keys, LENGTH(keys));
    const Value *delay = value_find(entry, "delay"), *then = value_find(entry, "then");
    if (!value_find(entry, "rate") || (!value_find(entry, "change") && !then))
        FAIL_AT(b->cx, entry->key_place,
                "the transition '%s' needs 'rate' and 'change', as in {rate: gamma*I, change: {I: -1}}", entry->key);
    if (!delay != !then)
        FAIL_AT(b->cx, (delay ? delay : then)->key_place,
                "'delay' and 'then' go together: 'then' is the change that comes a delay later");
}

// From an index in the subscript, or from the only dimension that has it as a label. NULL if it tells none.
static const Dimension *dimension_in(Builder *b, const Value *key, const char *subscript) {
    const Dimension *labelled = NULL;
    int matches = 0;
    Value text = {.kind = VALUE_TEXT, .text = subscript, .place = key->key_place};
    for (const Token *token = tokenize(b->cx, &text); token->kind != TOKEN_END; token++) {
        const Symbol *symbol = token->kind == TOKEN_NAME ? name_find(b, token->text) : NULL;
        if (symbol && symbol->dimension) return symbol->dimension;
    }
    EACH (d, is_name(subscript) ? b->model->dimensions.count : 0)
        if (dimension_find(b->model->dimensions.at[d], subscript) >= 0)
            labelled = b->model->dimensions.at[d], matches++;
    return matches == 1 ? labelled : NULL;
}

typedef LIST(const Value *) Keys;

static void add_keys(Builder *b, Keys *keys, const Value *map) {
    EACH (i, value_count(map)) PUSH(b->cx, *keys, map->items.at[i]);
}

static Entries *state_from_keys(Builder *b, const Value *first, Keys keys) {
    Subscripted own = subscripted(b->cx, first->key);
    Shape shape = {.rank = own.subscripts.count};
    EACH (i, keys.count) {
        Subscripted other = subscripted(b->cx, keys.at[i]->key);
        EACH (k, same(other.name, own.name) ? MIN(other.subscripts.count, shape.rank) : 0)
            if (!shape.dimensions[k]) shape.dimensions[k] = dimension_in(b, keys.at[i], other.subscripts.at[k]);
    }
    EACH (k, shape.rank)
        if (!shape.dimensions[k])
            FAIL_AT(b->cx, first->key_place,
                    "no key of '%s' says which dimension it lies along; write its history with an index, as in %s[i]",
                    own.name, own.name);
    return entries_without_keys(b, own.name, first->key_place, shape);
}

void transitions_add_states(Builder *b, Section *states) {
    const Value *document = b->model->document, *map = value_map(b->cx, document, "transitions");
    Keys keys = {0};
    EACH (i, value_count(map)) {
        check_keys(b, map->items.at[i]);
        EACH (k, LENGTH(CHANGE_KEYS)) add_keys(b, &keys, value_map(b->cx, map->items.at[i], CHANGE_KEYS[k]));
    }
    int changes = keys.count;
    add_keys(b, &keys, changes ? value_map(b->cx, document, "history") : NULL);
    EACH (i, changes) {
        const char *name = base_name(b, keys.at[i]->key, keys.at[i]->key_place);
        int found = 0;
        while (found < states->count && !same(states->at[found]->name, name)) found++;
        if (found == states->count) PUSH(b->cx, *states, state_from_keys(b, keys.at[i], keys));
        states->at[found]->is_changed = true;
    }
}

// A transition's name is a definition that holds its rate.
void transitions_declare(Builder *b) {
    b->transitions = section_read(b, value_map(b->cx, b->model->document, "transitions"));
    int elements = 0;
    EACH (i, b->transitions.count) {
        const Entries *entries = b->transitions.at[i];
        if (i == MOST_TRANSITIONS || (elements += shape_size(entries->shape)) > MOST_TRANSITION_ELEMENTS)
            FAIL_AT(b->cx, entries->place, "more transitions than the limit of %d, or of %d in arrays",
                    MOST_TRANSITIONS, MOST_TRANSITION_ELEMENTS);
        Entries *rates = NEW(b->cx, Entries, 1);
        *rates = *entries;
        rates->list = (__typeof__(rates->list)){0};
        EACH (k, entries->list.count) {
            Entry entry = entries->list.at[k];
            entry.value = value_find(entry.value, "rate");
            PUSH(b->cx, rates->list, entry);
        }
        name_declare(b, rates, NAME_DEFINITION, i);
    }
}

static Change read_change(Builder *b, const Entries *entries, int entry, const Value *item, bool is_late) {
    Graph *g = b->g;
    bool is_random = model_has_random_transitions(b->model);
    Value key = {.kind = VALUE_TEXT, .text = item->key, .place = item->key_place};
    Expr target = read_expression(b, &key, USES_STATE),
         amount = read_expression(b, item, is_random ? 0 : ALLOW_DYNAMICS);
    if (target->op != OP_STATE) FAIL_AT(b->cx, item->key_place, "a transition changes a state, which this is not");
    if (is_random && b->model->states.at[target->index].is_count)
        amount = require_whole(b, amount, item->place,
                               format(b->cx, "'%s' is a count, and this change is not a whole number",
                                      b->model->states.at[target->index].name));
    const double *at = model_fixed_array(b->model, array_of(g, target->at ? target->at : number(g, 0), entries->at));
    int *positions = NEW(b->cx, int, shape_size(entries->shape));
    EACH (k, shape_size(entries->shape)) positions[k] = entries->owners[k] == entry ? (int)at[k] : -1;
    return (Change){target->index, entry, is_late, array_of(g, amount, entries->at), positions};
}

static Delay read_delay(Builder *b, const Value *value) {
    Graph *g = b->g;
    Delay delay = {DELAY_NONE, .place = value ? value->place : (Place){0}};
    EACH (i, LENGTH(delay.arguments)) delay.arguments[i] = number(g, 0);
    if (!value) return delay;
    if (value->kind == VALUE_LIST || is_spaced_value(b, value))
        FAIL_AT(b->cx, value->place, "to sweep a delay, make it a parameter");
    Parameter p = parameter_value(b, value, (Parameter){0});
    if (p.kind == PARAMETER_COMPUTED) {
        require(b, binary(g, OP_AND, at_most(g, number(g, 0), p.arguments[0]), is_finite(g, p.arguments[0])),
                value->place, "a transition's delay cannot be negative or infinite");
        delay.kind = DELAY_FIXED, delay.arguments[0] = p.arguments[0];
        return delay;
    }
    Call *call = NEW(b->cx, Call, 1);
    parse_whole_call(&b->scope, value, VARIATIONS, VARIATION_COUNT, call);
    delay.kind = p.distribution, delay.kernel = lag_distribution(b, call);
    EACH (i, LENGTH(delay.arguments)) delay.arguments[i] = p.arguments[i];
    return delay;
}

static Transition read_transition(Builder *b, const Entries *entries) {
    const Symbol *symbol = name_find(b, entries->name);
    unsigned allowed = ALLOW_DYNAMICS | (model_has_random_transitions(b->model) ? 0 : USES_NOISE);
    Delay *delays = NEW(b->cx, Delay, entries->list.count);
    Transition t = {.name = entries->name,
                    .place = entries->place,
                    .shape = entries->shape,
                    .rate =
                        name_allowed(b, symbol->expr, allowed, symbol->name, (Spot){entries_first(symbol->entries), 0}),
                    .owners = entries->owners,
                    .delays = delays};
    EACH (k, entries->list.count) {
        const Value *entry = entries->list.at[k].value;
        Scope outer = entry_enter(b, entries, k, -1);
        EACH (late, LENGTH(CHANGE_KEYS)) {
            const Value *map = value_find(entry, CHANGE_KEYS[late]);
            EACH (i, value_count(map)) PUSH(b->cx, t.changes, read_change(b, entries, k, map->items.at[i], late));
        }
        delays[k] = read_delay(b, value_find(entry, "delay"));
        if (delays[k].kind != DELAY_NONE) refuse_delayed_noise(b, t.rate, delays[k].place);
        b->scope = outer;
    }
    EACH (i, LENGTH(t.delay_arguments)) {
        Expr *own = NEW(b->cx, Expr, entries->list.count);
        EACH (k, entries->list.count) own[k] = delays[k].arguments[i];
        t.delay_arguments[i] = entries_join(b, entries, own, NULL);
    }
    return t;
}

void transitions_read(Builder *b) {
    EACH (i, b->transitions.count) PUSH(b->cx, b->model->transitions, read_transition(b, b->transitions.at[i]));
}
