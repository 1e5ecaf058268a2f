// The sections `dimensions` and `indices`.
#include "model/read/builder.h"
#include "model/read/lexer.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

enum { MOST_LABELS = 10000 };

static bool is_digits(const char *text) { return *text && !text[strspn(text, "0123456789")]; }

// A length may be a parameter's name. No parameter can be read before the shapes are known, so that one must be a plain
// number.
static int read_length(Builder *b, const Value *value) {
    const Value *parameter = value_find(value_find(b->model->document, "parameters"), value->text);
    if (parameter) PUSH(b->cx, b->lengths, (Named){.name = value->text, .place = value->place});
    char *end = NULL;
    const char *text = parameter && parameter->kind == VALUE_TEXT ? parameter->text : value->text;
    double length = strtod(text, &end);
    if (*end || !(length >= 1) || length != floor(length))
        FAIL_AT(b->cx, value->place,
                "a dimension is a list of labels, or a length: a whole number from 1, or a parameter that is one");
    if (length > MOST_ELEMENTS) FAIL_AT(b->cx, value->place, "this length is past the limit of %d", MOST_ELEMENTS);
    return (int)length;
}

static const char *const *read_labels(Builder *b, const Value *list) {
    const char **labels = NEW(b->cx, const char *, list->items.count);
    if (!list->items.count) FAIL_AT(b->cx, list->place, "a dimension needs at least one label");
    if (list->items.count > MOST_LABELS)
        FAIL_AT(b->cx, list->place, "more labels than the limit of %d; give a length instead", MOST_LABELS);
    EACH (i, list->items.count) {
        const Value *item = list->items.at[i];
        labels[i] = value_text(b->cx, item);
        if (!*labels[i]) FAIL_AT(b->cx, item->place, "a label cannot be empty");
        if (find_word(labels, i, labels[i]) >= 0)
            FAIL_AT(b->cx, item->place, "the label '%s' is listed twice", labels[i]);
    }
    return labels;
}

static const Dimension *read_dimension(Builder *b, const Value *entry) {
    if (!same(entry->key, "age")) name_check(b, entry->key, entry->key_place);
    if (same(entry->key, "member") || same(entry->key, "trajectory"))
        FAIL_AT(b->cx, entry->key_place, "the output has a dimension '%s' of its own; choose another name", entry->key);
    Dimension *dimension = NEW(b->cx, Dimension, 1);
    if (entry->kind == VALUE_LIST)
        *dimension = (Dimension){entry->key, entry->items.count, read_labels(b, entry)};
    else
        *dimension = (Dimension){entry->key, value_text(b->cx, entry) ? read_length(b, entry) : 0, NULL};
    return dimension;
}

static void declare_index(Builder *b, const Value *entry, Strings names) {
    int found = find_word(names.at, names.count, value_text(b->cx, entry));
    if (found < 0)
        FAIL_AT(b->cx, entry->place, "there is no dimension '%s' under 'dimensions'%s", entry->text,
                did_you_mean(b->cx, entry->text, names.at, names.count));
    const Dimension *dimension = b->model->dimensions.at[found];
    if (dimension_find(dimension, entry->key) >= 0)
        FAIL_AT(b->cx, entry->key_place, "'%s' is both an index and a label of '%s'", entry->key, dimension->name);
    Entries *entries = NEW(b->cx, Entries, 1);
    *entries = (Entries){.name = entry->key, .place = entry->key_place};
    name_declare(b, entries, NAME_INDEX, 0)->dimension = dimension;
}

void dimensions_read(Builder *b) {
    const Value *dimensions = value_map(b->cx, b->model->document, "dimensions"),
                *indices = value_map(b->cx, b->model->document, "indices");
    Strings names = {0};
    EACH (i, value_count(dimensions)) {
        PUSH(b->cx, b->model->dimensions, read_dimension(b, dimensions->items.at[i]));
        PUSH(b->cx, names, dimensions->items.at[i]->key);
    }
    EACH (i, value_count(indices)) declare_index(b, indices->items.at[i], names);
}

void dimensions_check(Builder *b) {
    EACH (i, b->lengths.count) {
        const Named *length = &b->lengths.at[i];
        int parameter = name_find(b, length->name)->index;
        if (b->model->parameters.at[parameter].varies || parameter == b->model->analysis.scanned)
            FAIL_AT(b->cx, length->place, "a dimension has one length, but '%s' varies", length->name);
    }
}

int dimension_element(Builder *b, const Dimension *dimension, const char *text, const char *owner, Place place) {
    if (!is_digits(text)) return dimension_find(dimension, text);
    double position = strtod(text, NULL);
    if (position < 1 || position > dimension->length)
        FAIL_AT(b->cx, place, "the subscript %s of '%s' is outside the dimension '%s', which counts from 1 to %d%s",
                text, owner, dimension->name, dimension->length,
                dimension_find(dimension, text) >= 0 ? "; a number is always a position" : "");
    return (int)position - 1;
}
