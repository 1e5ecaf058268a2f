// The rows that `require` reads and writes.
#include "output/layout/builder.h"

void layout_offer_result(Builder *b, const char *name, int row, int spacing) {
    const NamedList *results = &b->model->criteria.results;
    EACH (i, results->count)
        EACH (k, same(results->at[i].name, name) ? shape_size(results->at[i].shape) : 0)
            b->layout->judged_rows[results->at[i].position + k] = row + k * spacing;
}

void layout_add_criteria(Builder *b) {
    Layout *layout = b->layout;
    const Criteria *criteria = &b->model->criteria;
    layout->accepted_row = criteria->names.count ? layout->rows : -1;
    if (!criteria->names.count) return;
    EACH (i, layout->variables.count) {
        const OutputVariable *v = &layout->variables.at[i];
        if (v->dimensions == BY_MEMBER && v->row >= 0)
            layout_offer_result(b, v->role ? v->role : v->name, v->row, v->spacing);
    }
    EACH (i, criteria->results.count)
        if (layout->judged_rows[criteria->results.at[i].position] < 0)
            FAIL_AT(b->cx, criteria->results.at[i].place,
                    "this study has no result '%s'; see whether it needs 'time', 'analysis' or 'data', or whether "
                    "output.variables leaves it out",
                    criteria->results.at[i].name);
    OutputVariable *accepted =
        layout_add_since_format_2(b, "accepted", layout->rows, "1 where every requirement holds", NULL);
    accepted->type = NC_BYTE;
    accepted->units = "1";
    layout->rows += 1 + criteria->conditions.count;
}
