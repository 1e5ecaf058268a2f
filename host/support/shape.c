#include "support/shape.h"
#include <string.h>

int shape_stride(Shape shape, int subscript) {
    int stride = 1;
    for (int k = subscript + 1; k < shape.rank; k++) stride *= shape.dimensions[k]->length;
    return stride;
}

int shape_size(Shape shape) { return shape_stride(shape, -1); }

int dimension_find(const Dimension *dimension, const char *label) {
    return dimension->labels ? find_word(dimension->labels, dimension->length, label) : -1;
}

const char *dimension_label(Context *cx, const Dimension *dimension, int element) {
    return dimension->labels ? dimension->labels[element] : format(cx, "%d", element + 1);
}

static const char *with_brackets(Context *cx, const char *name, const char *const *subscripts, int count) {
    if (!count) return name;
    char *text = format(cx, "%s[%s]", name, join(cx, subscripts, count, ","));
    for (char *space = text; (space = strchr(space, ' '));) *space = '_';
    return text;
}

const char *element_name(Context *cx, const char *name, Shape shape, int position) {
    const char *labels[MOST_SUBSCRIPTS] = {0};
    EACH (k, shape.rank) labels[k] = dimension_label(cx, shape.dimensions[k], shape_subscript(shape, position, k));
    return with_brackets(cx, name, labels, shape.rank);
}

const char *array_name(Context *cx, const char *name, Shape shape) {
    const char *dimensions[MOST_SUBSCRIPTS] = {0};
    EACH (k, shape.rank) dimensions[k] = shape.dimensions[k]->name;
    return with_brackets(cx, name, dimensions, shape.rank);
}

Shape with_distinct_axes(Context *cx, Shape shape) {
    Shape distinct = shape;
    EACH (k, shape.rank) {
        int repeats = 0;
        EACH (j, k) repeats += shape.dimensions[j] == shape.dimensions[k];
        if (!repeats) continue;
        Dimension *copy = NEW(cx, Dimension, 1);
        *copy = *shape.dimensions[k];
        copy->name = format(cx, "%s_%d", copy->name, repeats + 1);
        distinct.dimensions[k] = copy;
    }
    return distinct;
}

static const char *trimmed(Context *cx, const char *text, size_t length) {
    while (length && text[length - 1] == ' ') length--;
    return format(cx, "%.*s", (int)length, text);
}

Subscripted subscripted(Context *cx, const char *text) {
    const char *at = strchr(text, '[');
    if (!at) return (Subscripted){.name = text};
    Subscripted s = {.name = trimmed(cx, text, (size_t)(at - text))};
    do {
        at += 1 + strspn(at + 1, " ");
        const char *closing_quote = *at == '\'' || *at == '"' ? strchr(at + 1, *at) : NULL;
        size_t length = closing_quote ? (size_t)(closing_quote - ++at) : strcspn(at, ",]");
        PUSH(cx, s.subscripts, trimmed(cx, at, length));
        s.is_malformed = s.is_malformed || !length;
        at += length + (closing_quote != NULL);
        at += strspn(at, " ");
    } while (*at == ',');
    s.is_malformed = s.is_malformed || !same(at, "]");
    return s;
}

bool has_base_name(const char *text, const char *name) {
    size_t length = strlen(name);
    return !strncmp(text, name, length) && (!text[length] || text[length + strspn(text + length, " ")] == '[');
}
