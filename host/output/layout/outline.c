// A layout as an outline sees it.
#include "output/layout.h"

// The search goes on from where the last one ended, since columns mostly come in the variables' order.
static const OutputVariable *variable_of(const Layout *layout, const Quantity *column, int *next) {
    EACH (k, column->name ? layout->variables.count : 0) {
        const OutputVariable *v = &layout->variables.at[(*next)++ % layout->variables.count];
        if (column->by_role ? v->role && same(v->role, column->name) : same(v->name, column->name)) return v;
    }
    return NULL;
}

Outline layout_outline(Context *cx, const Layout *layout, const char *fingerprint) {
    const Model *model = layout->model;
    Outline outline = {.fingerprint = fingerprint,
                       .design = DESIGN_NAMES[model->ensemble.design],
                       .scanned = model->analysis.scanned < 0 ? "" : model->parameters.at[model->analysis.scanned].name,
                       .chance = model->time.dynamics == DYNAMICS_LEAP ? "leap"
                                 : model->noises.count                 ? "noise"
                                 : model->time.dynamics                ? "exact"
                                                                       : "",
                       .members = model->ensemble.members,
                       .per_point = model->ensemble.per_point,
                       .rows = model->output.rows,
                       .shown = layout->selected,
                       .factors = layout->factors,
                       .sweeps = layout->sweeps,
                       .events = layout->events,
                       .summaries = layout->summaries,
                       .culprits = layout->culprits,
                       .criteria = layout->criteria,
                       .has_data = model->data.count > 0,
                       .fitted = model->purpose == PURPOSE_FIT,
                       .times = model->output.times,
                       .integrated = model->time.given,
                       .analysed = model->analysis.stability};
    EACH (i, model->output.quantiles.count) PUSH(cx, outline.quantiles, model->output.quantiles.at[i]);
    EACH (i, model->parameters.count)
        if (model->parameters.at[i].kind == PARAMETER_SWEPT)
            PUSH(cx, outline.sweep_sizes, format(cx, "%lld", (long long)model->parameters.at[i].sweep.count));
    outline_complete(cx, &outline);
    for (int i = outline.first_result, next = 0; i < outline.columns.count; i++) {
        const OutputVariable *v = variable_of(layout, &outline.columns.at[i], &next);
        outline.columns.at[i].units = v ? v->units : NULL;
    }
    return outline;
}

const int *layout_column_rows(Context *cx, const Layout *layout, const Outline *outline) {
    int *rows = NEW(cx, int, outline_accepted_column(outline) + 1 + outline->criteria.size), next = 0;
    rows[outline_likelihood_column(outline)] = layout->likelihood_row;
    EACH (k, 1 + outline->criteria.size) rows[outline_accepted_column(outline) + k] = layout->accepted_row + k;
    EACH (i, layout->factor_rows.count) rows[FIRST_INPUT + i] = layout->factor_rows.at[i];
    EACH (i, layout->sweep_rows.count) rows[FIRST_INPUT + layout->factor_rows.count + i] = layout->sweep_rows.at[i];
    EACH (i, outline->columns.count) {
        if (i >= FIRST_INPUT && i < outline->first_result) continue;
        const Quantity *column = &outline->columns.at[i];
        const OutputVariable *v = variable_of(layout, column, &next);
        EACH (k, column->size) rows[column->first + k] = v ? v->row + k * v->spacing : -1;
    }
    return rows;
}
