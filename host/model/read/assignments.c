// What a jump sets. An index of the jump's own stands for one element in a key, and any other index for all.
#include "model/read/builder.h"

static Expr bound_value(const Binding *binding, const char *index) {
    while (binding && index && !same(binding->name, index)) binding = binding->outer;
    return binding && index ? binding->value : NULL;
}

// Adds the jump's indices to the scope of an entry, where that has none of the same name.
static Scope enter(Builder *b, const Entries *entries, int entry, int position) {
    Scope outer = entry_enter(b, entries, entry, position);
    const Binding **last = &b->scope.bindings;
    while (*last) last = &((Binding *)*last)->outer;
    *last = outer.bindings;
    return outer;
}

static Assignment state_assignment(Builder *b, const Symbol *state, const Entries *entries, int k, const Jump *jump) {
    Graph *g = b->g;
    const Entry *entry = &entries->list.at[k];
    Scope outer = enter(b, entries, k, -1);
    Expr value = entry_value(b, entries, entry, ALLOW_DYNAMICS), position = entries->at ? entries->at : number(g, 0),
         subscripts[MOST_SUBSCRIPTS];
    b->scope = outer;
    if (entries->owner) position = when(g, equal(g, entries->owner, number(g, k)), position, number(g, -1));
    Indices open = 0;
    EACH (i, entries->shape.rank) {
        Expr of_jump = bound_value(outer.bindings, entry->indices[i]);
        subscripts[i] = of_jump                               ? of_jump
                        : entry->indices[i] || entry->is_bare ? entries->counters[i]
                                                              : number(g, entry->fixed[i]);
        open |= subscripts[i]->free;
    }
    Expr at = dense_position(g, open & ~(jump->at ? jump->at->free : 0));
    return (Assignment){
        .target = state->index,
        .value = array_of(g, with_indices(g, value, entries->counters, subscripts, entries->shape.rank), at),
        .position = array_of(g, with_indices(g, position, entries->counters, subscripts, entries->shape.rank), at)};
}

// Beyond max_age there is only a total, so the new density must be linear in the old ones.
static Assignment split_density(Builder *b, int target, Expr value, Place place) {
    Graph *g = b->g;
    Assignment a = {.target = target, .value = number(g, 0), .added = value};
    EACH (d, b->model->densities.count) {
        Expr density = leaf(g, OP_DENSITY, d), share = derivative(g, value, density);
        a.value = plus(g, a.value, times(g, share, density));
        a.added = substitute(g, a.added, density, number(g, 0));
        Exprs nodes = nodes_under(b->cx, &value, 1, NULL);
        EACH (i, nodes.count)
            if (share->uses & USES_DENSITY ||
                ((nodes.at[i]->boolean || nodes.at[i]->op == OP_FLOOR) && nodes.at[i]->uses & USES_DENSITY))
                FAIL_AT(b->cx, place,
                        "every term here must be a weight times one density, or hold none, since the oldest class has "
                        "only a total");
    }
    a.pooled = integral_beyond(g, a.added, b->model->densities.at[target].max_age);
    if (!a.pooled)
        FAIL_AT(b->cx, place,
                "what a jump adds to a density must be a function of age and parameters, times any other factor");
    Exprs nodes = nodes_under(b->cx, &a.pooled, 1, NULL);
    EACH (i, nodes.count)
        if (nodes.at[i]->op == OP_AGE_SUM)
            require(b, is_finite(g, nodes.at[i]), place,
                    "what this adds has no finite total over all ages; make it fall off, or end it as in if(age < 10, "
                    "1, 0)");
    return a;
}

static Assignment density_assignment(Builder *b, const Symbol *density, const Entries *entries, int position) {
    Graph *g = b->g;
    const Entry *entry = &entries->list.at[entries->owners[position]];
    Scope outer = enter(b, entries, entries->owners[position], position);
    Expr value = read_expression(b, entry->value, ALLOW_ALL);
    b->scope = outer;
    EACH (i, entries->shape.rank) {
        Expr of_jump = bound_value(outer.bindings, entry->indices[i]);
        if (of_jump)
            value = when(g, equal(g, of_jump, number(g, shape_subscript(entries->shape, position, i))), value,
                         leaf(g, OP_DENSITY, density->index + position));
    }
    return split_density(b, density->index + position, value, entry->value->place);
}

void assignments_read(Builder *b, const Value *set, Jump *jump) {
    EACH (i, value_count(set)) {
        const Value *key = set->items.at[i];
        const Symbol *symbol = name_expect(b, base_name(b, key->key, key->key_place), key->key_place,
                                           1U << NAME_STATE | 1U << NAME_DENSITY, "a state or a density");
        const Entries *entries = entries_about(b, set, symbol->entries);
        if (entries_first(entries) != key) continue;
        EACH (k, symbol->kind == NAME_STATE ? entries->list.count : 0)
            PUSH(b->cx, jump->states, state_assignment(b, symbol, entries, k, jump));
        EACH (position, symbol->kind == NAME_DENSITY ? shape_size(entries->shape) : 0)
            if (entries->owners[position] >= 0)
                PUSH(b->cx, jump->densities, density_assignment(b, symbol, entries, position));
    }
}
