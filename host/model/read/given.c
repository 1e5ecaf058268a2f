// The parameters whose values a caller gives, a row for each member.
#include "model/read/builder.h"

static void claim_element(Builder *b, Symbol *symbol, int position) {
    EACH (i, symbol->columns.count)
        if (symbol->columns.at[i].position == position)
            fail(b->cx, LAGSWARM_BAD_INPUT, "%s is given twice",
                 shown(b->cx, element_name(b->cx, symbol->name, symbol->entries->shape, position)));
    PUSH(b->cx, symbol->columns, (TableColumn){position, b->model->ensemble.given_columns++});
}

static void claim(Builder *b, const char *text) {
    Place place = {0};
    Subscripted parts = subscripted(b->cx, text);
    Symbol *symbol = name_expect(b, parts.is_malformed ? text : parts.name, place, 1U << NAME_PARAMETER, "a parameter");
    Shape shape = symbol->entries->shape;
    if (!parts.subscripts.count) {
        EACH (position, shape_size(shape)) claim_element(b, symbol, position);
        return;
    }
    int position = parts.subscripts.count == shape.rank ? 0 : -1;
    for (int k = 0; k < shape.rank && position >= 0; k++) {
        int element = dimension_element(b, shape.dimensions[k], parts.subscripts.at[k], symbol->name, place);
        position = element < 0 ? -1 : position * shape.dimensions[k]->length + element;
    }
    if (position < 0)
        fail(b->cx, LAGSWARM_BAD_INPUT, "%s has no element %s", shown(b->cx, array_name(b->cx, symbol->name, shape)),
             shown(b->cx, text));
    claim_element(b, symbol, position);
}

void given_claim(Builder *b, Strings names) {
    const Value *table = value_find(value_find(b->model->document, "ensemble"), "table");
    if (table)
        FAIL_AT(b->cx, table->key_place, "an evaluation takes its members from the caller; set ensemble.table to null");
    if (b->model->scenarios.count)
        FAIL_AT(b->cx, value_find(b->model->document, "scenarios")->key_place,
                "an evaluation takes its members from the caller; set 'scenarios' to null");
    EACH (i, names.count) claim(b, names.at[i]);
}

// Without any names the model is only being compiled, and a sweep may yet be given.
void given_check(Builder *b) {
    EACH (i, b->model->ensemble.given_columns ? b->model->parameters.count : 0) {
        const Parameter *p = &b->model->parameters.at[i];
        if (p->kind == PARAMETER_SWEPT)
            FAIL_AT(b->cx, p->place, "'%s' is a sweep, so an evaluation needs its values too", p->name);
    }
}
