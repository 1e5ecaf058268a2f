// Keys with subscripts. A name may have several in a section, and where two cover an element, the one with more fixed
// subscripts holds.
#include "model/read/builder.h"
#include <string.h>

static Subscripted key_parts(Builder *b, const char *text, Place place) {
    Subscripted key = subscripted(b->cx, text);
    if (key.is_malformed) FAIL_AT(b->cx, place, "write subscripts as in contact[i, j], with nothing after the bracket");
    if (key.subscripts.count > MOST_SUBSCRIPTS)
        FAIL_AT(b->cx, place, "more subscripts than the limit of %d", MOST_SUBSCRIPTS);
    return key;
}

const char *base_name(Builder *b, const char *text, Place place) { return key_parts(b, text, place).name; }

static const Dimension *dimension_of_index(const Builder *b, const char *text) {
    const Symbol *symbol = name_find(b, text);
    return symbol ? symbol->dimension : NULL;
}

static _Noreturn void refuse_subscript(Builder *b, const Value *value, const char *text, const Dimension *dimension) {
    Strings known = names_of(b, 1U << NAME_INDEX, (Strings){0});
    EACH (i, dimension && dimension->labels ? dimension->length : 0) PUSH(b->cx, known, dimension->labels[i]);
    const char *hint = did_you_mean(b->cx, text, known.at, known.count);
    FAIL_AT(b->cx, value->key_place, "'%s' is not an index under 'indices', a position or a label%s%s", text,
            dimension ? format(b->cx, " of '%s'", dimension->name) : "", hint);
}

// From an index in some key, or else from the only dimension that has some key's label.
static const Dimension *declared_dimension(Builder *b, const Entries *entries, int subscript) {
    const Dimension *labelled = NULL;
    EACH (i, entries->list.count) {
        const char *text = subscripted(b->cx, entries->list.at[i].value->key).subscripts.at[subscript];
        if (dimension_of_index(b, text)) return dimension_of_index(b, text);
        if (!text[strspn(text, "0123456789")]) continue;
        const Dimension *found = NULL;
        int matches = 0;
        EACH (d, b->model->dimensions.count)
            if (dimension_find(b->model->dimensions.at[d], text) >= 0) found = b->model->dimensions.at[d], matches++;
        if (!matches && entries->list.count == 1) refuse_subscript(b, entries->list.at[i].value, text, NULL);
        if (matches == 1) labelled = found;
    }
    if (!labelled)
        FAIL_AT(b->cx, entries->place,
                "no key of '%s' says which dimension it lies along; write one with an index, as in %s[i]",
                entries->name, entries->name);
    return labelled;
}

static void give_counters(Builder *b, Entries *entries) {
    Indices taken = 0;
    double size = 1;
    EACH (k, entries->shape.rank) {
        int length = entries->shape.dimensions[k]->length;
        Expr counter = entries->counters[k] = graph_index(b->g, length, false, taken);
        entries->at = k ? plus(b->g, times(b->g, entries->at, number(b->g, length)), counter) : counter;
        taken |= counter->free;
        size *= length;
    }
    if (size > MOST_ELEMENTS)
        FAIL_AT(b->cx, entries->place, "'%s' has %.0f elements, past the limit of %d", entries->name, size,
                MOST_ELEMENTS);
}

Entries *entries_without_keys(Builder *b, const char *name, Place place, Shape shape) {
    Entries *entries = NEW(b->cx, Entries, 1);
    *entries = (Entries){.name = name, .place = place, .shape = shape};
    give_counters(b, entries);
    return entries;
}

static void declare_shape(Builder *b, Entries *entries) {
    Shape *shape = &entries->shape;
    shape->rank = subscripted(b->cx, entries_first(entries)->key).subscripts.count;
    EACH (i, entries->list.count) {
        const Value *value = entries->list.at[i].value;
        if (subscripted(b->cx, value->key).subscripts.count != shape->rank)
            FAIL_AT(b->cx, value->key_place, "'%s' has another number of subscripts here than in '%s'", entries->name,
                    entries_first(entries)->key);
    }
    EACH (k, shape->rank) shape->dimensions[k] = declared_dimension(b, entries, k);
    give_counters(b, entries);
}

static void read_subscripts(Builder *b, const Entries *entries, Entry *entry) {
    const Value *value = entry->value;
    Strings texts = key_parts(b, value->key, value->key_place).subscripts;
    entry->is_bare = !texts.count;
    if (texts.count && texts.count != entries->shape.rank)
        FAIL_AT(b->cx, value->key_place, "'%s' takes %d subscript%s, not %d", entries->name, entries->shape.rank,
                entries->shape.rank == 1 ? "" : "s", texts.count);
    EACH (k, texts.count) {
        const Dimension *dimension = entries->shape.dimensions[k], *of_index = dimension_of_index(b, texts.at[k]);
        entry->fixed[k] = dimension_element(b, dimension, texts.at[k], entries->name, value->key_place);
        if (entry->fixed[k] >= 0) continue;
        if (!of_index) refuse_subscript(b, value, texts.at[k], dimension);
        if (of_index != dimension)
            FAIL_AT(b->cx, value->key_place, "'%s' is an index of '%s', but this subscript of '%s' lies along '%s'",
                    texts.at[k], of_index->name, entries->name, dimension->name);
        entry->indices[k] = texts.at[k];
    }
}

// The first subscript with this one's index, as in c[i, i]; -1 if it is fixed.
static int leader_of(const Entry *entry, int subscript) {
    if (entry->is_bare) return subscript;
    EACH (k, entry->indices[subscript] ? subscript + 1 : 0)
        if (entry->indices[k] && same(entry->indices[k], entry->indices[subscript])) return k;
    return -1;
}

Shape entry_shape(const Entries *entries, const Entry *entry) {
    Shape open = {0};
    EACH (k, entries->shape.rank)
        if (leader_of(entry, k) == k) open.dimensions[open.rank++] = entries->shape.dimensions[k];
    return open;
}

Expr entry_position(Builder *b, const Entries *entries, const Entry *entry) {
    Expr at = number(b->g, 0);
    EACH (k, entries->shape.rank)
        if (leader_of(entry, k) == k)
            at = plus(b->g, times(b->g, at, number(b->g, entries->shape.dimensions[k]->length)), entries->counters[k]);
    return at;
}

static int covered_position(const Entries *entries, const Entry *entry, Shape open, int nth) {
    int subscripts[MOST_SUBSCRIPTS], position = 0, next = 0;
    EACH (k, entries->shape.rank) {
        int leader = leader_of(entry, k);
        subscripts[k] = leader < 0   ? entry->fixed[k]
                        : leader < k ? subscripts[leader]
                                     : shape_subscript(open, nth, next++);
        position = position * entries->shape.dimensions[k]->length + subscripts[k];
    }
    return position;
}

// Lower for a key that holds over more others.
static int generality(const Entries *entries, const Entry *entry) {
    return entry_shape(entries, entry).rank + entry->is_bare;
}

static void claim_elements(Builder *b, Entries *entries, int claimant) {
    const Entry *entry = &entries->list.at[claimant];
    Shape open = entry_shape(entries, entry);
    EACH (nth, shape_size(open)) {
        int position = covered_position(entries, entry, open, nth), *owner = &entries->owners[position];
        if (*owner >= 0 && generality(entries, &entries->list.at[*owner]) == generality(entries, entry))
            FAIL_AT(b->cx, entry->value->key_place,
                    "both '%s' and '%s' give %s; remove one, or give that element a key of its own",
                    entries->list.at[*owner].value->key, entry->value->key,
                    element_name(b->cx, entries->name, entries->shape, position));
        if (*owner < 0) *owner = claimant;
    }
}

static void find_owners(Builder *b, Entries *entries) {
    int size = shape_size(entries->shape);
    entries->owners = NEW(b->cx, int, size);
    EACH (position, size) entries->owners[position] = -1;
    EACH (i, entries->list.count) read_subscripts(b, entries, &entries->list.at[i]);
    EACH (level, MOST_SUBSCRIPTS + 2)
        EACH (i, entries->list.count)
            if (generality(entries, &entries->list.at[i]) == level) claim_elements(b, entries, i);
    if (entries->list.count == 1 && entry_shape(entries, entries->list.at).rank == entries->shape.rank) return;
    double *owners = NEW(b->cx, double, size);
    EACH (position, size)
        owners[position] = entries->owners[position] < 0 ? entries->list.count : entries->owners[position];
    entries->owner = graph_element(b->g, OP_FIXED, graph_add_table(b->g, owners, size), entries->at, NULL, NULL);
}

Section section_read(Builder *b, const Value *map) {
    Section section = {0};
    EACH (i, value_count(map)) {
        const Value *value = map->items.at[i];
        const char *name = base_name(b, value->key, value->key_place);
        int found = 0;
        while (found < section.count && !same(section.at[found]->name, name)) found++;
        if (found == section.count) {
            PUSH(b->cx, section, NEW(b->cx, Entries, 1));
            *section.at[found] = (Entries){.name = name, .place = value->key_place};
        }
        PUSH(b->cx, section.at[found]->list, (Entry){.value = value});
    }
    EACH (i, section.count) {
        declare_shape(b, section.at[i]);
        find_owners(b, section.at[i]);
    }
    return section;
}

Entries *entries_about(Builder *b, const Value *map, const Entries *declared) {
    Entries about = {.name = declared->name, .shape = declared->shape, .at = declared->at};
    memcpy(about.counters, declared->counters, sizeof about.counters);
    EACH (i, map && map->kind == VALUE_MAP ? map->items.count : 0)
        if (has_base_name(map->items.at[i]->key, declared->name))
            PUSH(b->cx, about.list, (Entry){.value = map->items.at[i]});
    if (!about.list.count) return NULL;
    about.place = entries_first(&about)->key_place;
    find_owners(b, &about);
    return memcpy(NEW(b->cx, Entries, 1), &about, sizeof about);
}

void entries_require_all(Builder *b, const Entries *entries, const char *what) {
    EACH (position, shape_size(entries->shape))
        if (entries->owners[position] < 0)
            FAIL_AT(b->cx, entries->place,
                    "%s has no %s; a key with an index covers every element that has no key of its own",
                    element_name(b->cx, entries->name, entries->shape, position), what);
}

Scope entry_enter(Builder *b, const Entries *entries, int entry, int position) {
    Scope outer = b->scope;
    b->scope.bindings = NULL;
    b->scope.guards = NULL;
    EACH (k, entries->shape.rank) {
        const char *index = entries->list.at[entry].indices[k];
        if (!index || leader_of(&entries->list.at[entry], k) != k) continue;
        Binding *binding = NEW(b->cx, Binding, 1);
        *binding = (Binding){
            index, position < 0 ? entries->counters[k] : number(b->g, shape_subscript(entries->shape, position, k)),
            b->scope.bindings};
        b->scope.bindings = binding;
    }
    if (entries->owner && position < 0 && b->scope.bindings) {
        Guard *guard = NEW(b->cx, Guard, 1);
        guard->holds = equal(b->g, entries->owner, number(b->g, entry));
        b->scope.guards = guard;
    }
    return outer;
}

Expr entries_join(Builder *b, const Entries *entries, const Expr *values, Expr otherwise) {
    Exprs choices = {0};
    EACH (i, entries->list.count) PUSH(b->cx, choices, values[i]);
    if (otherwise) PUSH(b->cx, choices, array_element(otherwise));
    return array_of(b->g, entries->owner ? one_of(b->g, entries->owner, choices.at, choices.count) : values[0],
                    entries->at);
}
