// The named values of an output, each of which may be an array. A list of them numbers its elements through.
#pragma once
#include "output/storage/dataset.h"

typedef struct {
    const char *name, *units;
    Shape shape;
    bool by_role; // its variable may have had to give up that name
    int first, size;
} Quantity;

typedef struct {
    Quantity *at;
    int count, capacity;
    int size; // in elements
} Quantities;

void quantities_add(Context *cx, Quantities *list, Quantity quantity); // sets its first and its size
const Quantity *quantity_holding(const Quantities *list, int element);
const char *quantities_element_name(Context *cx, const Quantities *list, int element);

// As an attribute has them: "R_final S_final[group]".
const char *quantities_text(Context *cx, const Quantities *list);
Quantities quantities_read(Dataset *d, const char *attribute);
// The shape of a variable's dimensions after the first so many.
Shape field_shape(Dataset *d, const Field *field, int skipped);
