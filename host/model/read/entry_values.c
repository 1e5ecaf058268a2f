// The value under a key with subscripts: an expression, a list of the elements' values, or a file of them.
#include "model/read/builder.h"

enum { MOST_LISTED_EXPRESSIONS = 1000 };

static void gather_items(Builder *b, const Value *value, Shape shape, int subscript, const Value ***next) {
    if (subscript == shape.rank) {
        value_text(b->cx, value);
        *(*next)++ = value;
        return;
    }
    const Dimension *dimension = shape.dimensions[subscript];
    if (value->kind != VALUE_LIST)
        FAIL_AT(b->cx, value->place, "expected a row of %d values here, one for each element of '%s'",
                dimension->length, dimension->name);
    if (value->items.count != dimension->length)
        FAIL_AT(b->cx, value->place, "this list has %d item%s, but the dimension '%s' has %d", value->items.count,
                value->items.count == 1 ? "" : "s", dimension->name, dimension->length);
    EACH (i, dimension->length) gather_items(b, value->items.at[i], shape, subscript + 1, next);
}

const Value **entry_items(Builder *b, const Entries *entries, const Entry *entry) {
    Shape shape = entry_shape(entries, entry);
    if (!shape.rank)
        FAIL_AT(b->cx, entry->value->place,
                "one element takes one value; to sweep it, sweep a parameter of its own and use that here");
    const Value **items = NEW(b->cx, const Value *, shape_size(shape)), **next = items;
    gather_items(b, entry->value, shape, 0, &next);
    return items;
}

static Expr from_numbers(Builder *b, const double *numbers, int count, Expr at) {
    return graph_element(b->g, OP_FIXED, graph_add_table(b->g, numbers, count), at, NULL, NULL);
}

static Expr listed_value(Builder *b, const Entries *entries, const Entry *entry, unsigned allowed) {
    const Value **items = entry_items(b, entries, entry);
    int size = shape_size(entry_shape(entries, entry)), expressions = 0;
    Expr *values = NEW(b->cx, Expr, size), at = entry_position(b, entries, entry);
    double *numbers = NEW(b->cx, double, size);
    EACH (i, size) {
        values[i] = read_expression(b, items[i], allowed);
        numbers[i] = values[i]->value;
        expressions += values[i]->op != OP_NUMBER;
    }
    if (expressions && size > MOST_LISTED_EXPRESSIONS)
        FAIL_AT(b->cx, entry->value->place, "a list of more than %d values may hold only numbers",
                MOST_LISTED_EXPRESSIONS);
    return expressions ? one_of(b->g, at, values, size) : from_numbers(b, numbers, size, at);
}

static Expr spaced_value(Builder *b, const Entries *entries, const Entry *entry) {
    Shape shape = entry_shape(entries, entry);
    Sweep sweep = parameter_value(b, entry->value, (Parameter){0}).sweep;
    if (shape.rank != 1 || sweep.count != shape_size(shape))
        FAIL_AT(b->cx, entry->value->place,
                "with a subscript, this gives the elements along one index, and needs a value for each; to sweep them, "
                "sweep a parameter of its own and use that here");
    double *numbers = NEW(b->cx, double, sweep.count);
    sweep.stride = 1;
    EACH (i, sweep.count) numbers[i] = sweep_value(&sweep, i);
    return from_numbers(b, numbers, (int)sweep.count, entry_position(b, entries, entry));
}

Expr entry_value(Builder *b, const Entries *entries, const Entry *entry, unsigned allowed) {
    const Value *value = entry->value;
    Shape shape = entry_shape(entries, entry);
    if (shape.rank && value->kind == VALUE_MAP)
        return from_numbers(b, matrix_read(b, value, entries->name, shape), shape_size(shape),
                            entry_position(b, entries, entry));
    if (entries->shape.rank && entry->is_bare && value->kind == VALUE_LIST)
        FAIL_AT(b->cx, value->place, "a list gives the elements only with a subscript, as in %s[i]", entries->name);
    if (entry->is_bare) return read_expression(b, value, allowed);
    if (value->kind == VALUE_LIST) return listed_value(b, entries, entry, allowed);
    return is_spaced_value(b, value) ? spaced_value(b, entries, entry) : read_expression(b, value, allowed);
}

Expr entries_value(Builder *b, const Entries *entries, unsigned allowed, Expr otherwise) {
    Expr *values = NEW(b->cx, Expr, entries->list.count);
    EACH (i, entries->list.count) {
        Scope outer = entry_enter(b, entries, i, -1);
        values[i] = entry_value(b, entries, &entries->list.at[i], allowed);
        b->scope = outer;
    }
    return entries_join(b, entries, values, otherwise);
}
