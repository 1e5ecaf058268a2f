#include "output/layout/builder.h"

// xarray turns the plural names into timedeltas, which lose a model's fractions and NaN.
const char *layout_units(const Model *model, const char *name) {
    static const char *const plural[] = {"days",         "hours",        "minutes",    "seconds",
                                         "milliseconds", "microseconds", "nanoseconds"},
                             *const kept[] = {"day", "hour", "minute", "s", "ms", "us", "ns"};
    const char *units = model_units(model, name);
    if (!units && model->calendar.dated && same(name, "time")) return "day";
    int index = units ? find_word(plural, LENGTH(plural), units) : -1;
    return index < 0 ? units : kept[index];
}

OutputVariable *layout_add(Builder *b, const char *name, unsigned dimensions, int row, const char *meaning,
                           const char *units) {
    PUSH(b->cx, b->layout->variables,
         (OutputVariable){.name = name,
                          .meaning = meaning,
                          .units = units,
                          .type = NC_DOUBLE,
                          .dimensions = dimensions,
                          .spacing = 1,
                          .row = row});
    return &b->layout->variables.at[b->layout->variables.count - 1];
}

OutputVariable *layout_add_for(Builder *b, const Named *owner, const char *pattern, unsigned dimensions, int row,
                               const char *meaning) {
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): each shown variable has an owner
    OutputVariable *variable = layout_add(b, format(b->cx, pattern, owner->name), dimensions, row,
                                          format(b->cx, meaning, owner->name), layout_units(b->model, owner->name));
    Named *kept = NEW(b->cx, Named, 1);
    *kept = *owner;
    variable->owner = kept;
    variable->shape = with_distinct_axes(b->cx, owner->shape);
    return variable;
}

void layout_give_way(Builder *b, OutputVariable *variable) {
    variable->role = variable->name;
    for (int i = 0; i < b->layout->variables.count - 1; i++)
        if (same(b->layout->variables.at[i].name, variable->name))
            variable->name = format(b->cx, "lagswarm_%s", variable->name), i = -1;
}

void layout_add_flag(Builder *b, const char *name, unsigned dimensions, int row, const char *meaning,
                     const char *flags) {
    OutputVariable *variable = layout_add(b, name, dimensions, row, meaning, NULL);
    variable->type = NC_BYTE;
    variable->flags = flags;
}

void layout_set_length(Builder *b, RunDimension dimension, int64_t length) {
    b->layout->lengths[__builtin_ctz(dimension)] = length;
}

const double *layout_evenly(Builder *b, int64_t count, double first, double spacing, double last) {
    double *values = NEW(b->cx, double, count);
    for (int64_t i = 0; i < count; i++) values[i] = i < count - 1 ? first + (double)i * spacing : last;
    return values;
}

void layout_add_summary(Builder *b, const OutputVariable *variable) {
    quantities_add(b->cx, &b->layout->summaries, (Quantity){variable->name, .shape = variable->shape});
}

bool layout_is_selected(const Builder *b, int shown) {
    return b->layout->selected_places[b->layout->shown.at[shown].first] >= 0;
}

OutputVariable *layout_add_since_format_2(Builder *b, const char *role, int row, const char *meaning,
                                          const char *flags) {
    OutputVariable *variable = layout_add(b, role, BY_MEMBER, row, meaning, NULL);
    variable->flags = flags;
    variable->type = flags ? NC_BYTE : NC_DOUBLE;
    layout_give_way(b, variable);
    return variable;
}
