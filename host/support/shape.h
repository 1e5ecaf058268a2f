// The shapes of arrays. An element's position counts from zero, with the last subscript fastest.
#pragma once
#include "support/text.h"

enum { MOST_SUBSCRIPTS = 4 };

typedef struct {
    const char *name;
    int length;
    const char *const *labels; // NULL if its elements are only numbered
} Dimension;

// A value that is no array has rank zero.
typedef struct {
    int rank;
    const Dimension *dimensions[MOST_SUBSCRIPTS];
} Shape;

int shape_size(Shape shape);
int shape_stride(Shape shape, int subscript);
static inline int shape_subscript(Shape shape, int position, int subscript) {
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): a subscript is under the shape's rank
    return position / shape_stride(shape, subscript) % shape.dimensions[subscript]->length;
}
int dimension_find(const Dimension *dimension, const char *label); // -1 if it has no such label
const char *dimension_label(Context *cx, const Dimension *dimension, int element);

// As in "contact[child,adult]", and "contact[group,group]". Neither holds a space.
const char *element_name(Context *cx, const char *name, Shape shape, int position);
const char *array_name(Context *cx, const char *name, Shape shape);

// With a dimension's repeats renamed, as in contact(group, group_2), since a file's axes must differ.
Shape with_distinct_axes(Context *cx, Shape shape);

// A key or a heading such as "c[i, 2]", taken apart. Quotes around a subscript are dropped.
typedef struct {
    const char *name;
    Strings subscripts;
    bool is_malformed;
} Subscripted;
Subscripted subscripted(Context *cx, const char *text);
bool has_base_name(const char *text, const char *name); // alone, or before a bracket
