// Names in a layout that would stand for two things.
#include "output/layout/builder.h"
#include <stdlib.h>
#include <string.h>

static int by_name(const void *a, const void *b) {
    return strcmp(((const OutputVariable *)a)->name, ((const OutputVariable *)b)->name);
}

void layout_refuse_collisions(Context *cx, const Layout *layout) {
    int count = layout->variables.count;
    OutputVariable *sorted =
        memcpy(NEW(cx, OutputVariable, count + 2), layout->variables.at, sizeof *sorted * (size_t)count);
    if (layout->lengths[__builtin_ctz(BY_SWITCH)])
        sorted[count++] = (OutputVariable){.name = "switch", .meaning = "the dimension of the switches"};
    if (layout->lengths[__builtin_ctz(BY_FACTOR)])
        sorted[count++] = (OutputVariable){.name = "factor", .meaning = "the dimension of the Sobol indices"};
    qsort(sorted, (size_t)count, sizeof *sorted, by_name);
    for (int i = 1; i < count; i++) {
        if (!same(sorted[i].name, sorted[i - 1].name)) continue;
        bool later = sorted[i].owner &&
                     (!sorted[i - 1].owner || strlen(sorted[i].owner->name) > strlen(sorted[i - 1].owner->name));
        const OutputVariable *blamed = &sorted[i - !later], *other = &sorted[i - later];
        if (blamed->owner)
            FAIL_AT(cx, blamed->owner->place,
                    "the name '%s' collides with the output '%s', which would be both '%s' and '%s'; choose another",
                    blamed->owner->name, other->name, blamed->meaning, other->meaning);
    }
}
