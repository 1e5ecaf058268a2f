#include "output/storage/quantity.h"

void quantities_add(Context *cx, Quantities *list, Quantity quantity) {
    quantity.first = list->size;
    list->size += quantity.size = shape_size(quantity.shape);
    PUSH(cx, *list, quantity);
}

const Quantity *quantity_holding(const Quantities *list, int element) {
    const Quantity *q = list->at;
    while (element >= q->first + q->size) q++;
    return q;
}

const char *quantities_element_name(Context *cx, const Quantities *list, int element) {
    const Quantity *q = quantity_holding(list, element);
    return element_name(cx, q->name, q->shape, element - q->first);
}

const char *quantities_text(Context *cx, const Quantities *list) {
    Strings words = {0};
    EACH (i, list->count) PUSH(cx, words, array_name(cx, list->at[i].name, list->at[i].shape));
    return join(cx, words.at, words.count, " ");
}

static const Dimension *read_dimension(Dataset *d, const Quantities *earlier, const char *name) {
    EACH (i, earlier->count)
        EACH (k, earlier->at[i].shape.rank)
            if (same(earlier->at[i].shape.dimensions[k]->name, name)) return earlier->at[i].shape.dimensions[k];
    Field coordinate = dataset_field(d, name);
    Dimension *dimension = NEW(d->cx, Dimension, 1);
    *dimension = (Dimension){name, (int)MIN(dataset_length(d, name), INT32_MAX), NULL};
    if (coordinate.type == NC_STRING) dimension->labels = field_read_strings(d, &coordinate);
    return dimension;
}

Shape field_shape(Dataset *d, const Field *field, int skipped) {
    Shape shape = {.rank = MIN(MAX(field->rank - skipped, 0), MOST_SUBSCRIPTS)};
    EACH (k, shape.rank)
        shape.dimensions[k] = read_dimension(d, &(Quantities){0}, format(d->cx, "%s", field->dimensions[skipped + k]));
    return shape;
}

Quantities quantities_read(Dataset *d, const char *attribute) {
    enum { MOST_ELEMENTS = 1 << 28 };
    Strings words = dataset_words(d, NC_GLOBAL, attribute);
    Quantities list = {0};
    EACH (i, words.count) {
        Subscripted word = subscripted(d->cx, words.at[i]);
        Shape shape = {.rank = MIN(word.subscripts.count, MOST_SUBSCRIPTS)};
        double size = 1;
        EACH (k, shape.rank) size *= (shape.dimensions[k] = read_dimension(d, &list, word.subscripts.at[k]))->length;
        if (size < 1 || size > MOST_ELEMENTS - list.size)
            fail(d->cx, LAGSWARM_BAD_INPUT, "%s has another shape of '%s'", d->name, shown(d->cx, word.name));
        quantities_add(d->cx, &list, (Quantity){word.name, .shape = shape});
    }
    return list;
}
