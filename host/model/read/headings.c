// The headings under which a table may hold an element of an array.
#include "model/read/builder.h"

Strings element_headings(Builder *b, const char *name, Shape shape, int position, bool alone) {
    Strings headings = {0};
    PUSH(b->cx, headings, element_name(b->cx, name, shape, position));
    if (shape.rank != 1) return headings;
    const char *label = dimension_label(b->cx, shape.dimensions[0], position);
    if (alone && shape.dimensions[0]->labels) PUSH(b->cx, headings, label);
    for (const char *mark = "_."; *mark; mark++) PUSH(b->cx, headings, format(b->cx, "%s%c%s", name, *mark, label));
    PUSH(b->cx, headings, format(b->cx, "%s%s", name, label));
    return headings;
}

Strings entry_headings(Builder *b, const Entries *entries, int position) {
    const Entry *entry = &entries->list.at[entries->owners[position]];
    const Value *column = value_find(entry->value, "column");
    if (!column) return element_headings(b, entries->name, entries->shape, position, true);
    if (column->kind == VALUE_LIST && entries->shape.rank) {
        Entry listed = *entry;
        listed.value = column;
        Expr nth = array_nth(b->g, array_of(b->g, entry_position(b, entries, entry), entries->at), position);
        column = entry_items(b, entries, &listed)[(int)nth->value];
    }
    return element_headings(b, value_text(b->cx, column), (Shape){0}, 0, true);
}
