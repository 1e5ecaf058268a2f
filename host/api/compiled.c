#include "api/compiled.h"

enum { LARGEST_BATCH = 1 << 20 };

typedef LIST(lagswarm_output) Outputs;

// `along` is the length of a first axis, or 0, and `spacing` is its stride.
static lagswarm_output output_of(const char *name, Shape shape, int first, int along, int spacing) {
    lagswarm_output output = {name, .rank = along > 0, .shape = {along}, .first = first, .strides = {spacing}};
    EACH (k, shape.rank) {
        output.shape[output.rank] = shape.dimensions[k]->length;
        output.strides[output.rank++] = shape_stride(shape, k);
    }
    return output;
}

static lagswarm_outputs list_outputs(Context *cx, Compiled *c) {
    const Layout *layout = c->study->layout;
    const Model *model = layout->model;
    Outputs outputs = {0};
    EACH (i, layout->variables.count) {
        const OutputVariable *v = &layout->variables.at[i];
        if (!(v->dimensions & BY_MEMBER) || v->row < 0) continue;
        PUSH(cx, outputs,
             output_of(v->name, v->shape, v->place, v->dimensions & BY_SWITCH ? model->analysis.max_switches : 0,
                       shape_size(v->shape)));
        outputs.at[outputs.count - 1].flags = v->flags;
    }
    c->status_place = layout->stored_rows.count;
    c->series_place = c->status_place + STATUS_ROWS;
    EACH (i, model->output.times ? layout->selected.count : 0) {
        const Quantity *q = &layout->selected.at[i];
        PUSH(cx, outputs,
             output_of(q->name, q->shape, c->series_place + q->first, model->output.times, layout->selected.size));
    }
    return (lagswarm_outputs){model_given_columns(model), c->series_place + layout_cells(layout), outputs.count,
                              outputs.at};
}

Compiled *compiled_new(Context *cx, const Value *document, Strings parameters, const Resources *resources) {
    Compiled *c = NEW(cx, Compiled, 1);
    c->study = study_of(cx, model_build_given(cx, document, parameters));
    c->outputs = list_outputs(cx, c);
    const Layout *layout = c->study->layout;
    Resources own = *resources; // calls are mostly small, so a GPU must be asked for
    if (own.backend == BACKEND_AUTO && !own.gpu_count) own.backend = BACKEND_CPU;
    c->machine = machine_open(cx, c->study, &own, LARGEST_BATCH, &c->cancelled);
    int *rows = NEW(cx, int, c->series_place);
    EACH (i, c->series_place)
        rows[i] = i < c->status_place ? layout->stored_rows.at[i] : layout->status_row + i - c->status_place;
    c->pool = pool_start(cx, c->study, &c->machine, (Wanted){rows, c->series_place, TRACE_SERIES}, &c->cancelled);
    return c;
}

typedef struct {
    Progress progress;
    int64_t members;
} Watch;

static bool is_cancelled(void *data) {
    const Watch *w = data;
    return w->progress.callback && w->progress.callback(0, w->members, w->progress.data);
}

void compiled_evaluate(Context *cx, Compiled *c, const double *given, int64_t members, double *results,
                       Progress progress) {
    if (members < 0 || (members && (!results || (!given && c->outputs.given_width))))
        fail(cx, LAGSWARM_BAD_INPUT, "an array is NULL, or the number of members is negative");
    pool_run(cx, c->pool,
             (Request){{.rows = c->outputs.given_width ? given : NULL},
                       members,
                       true,
                       results,
                       is_cancelled,
                       &(Watch){progress, members}});
    for (double *row = results; c->study->outline.times && members--; row += c->outputs.result_width)
        layout_clear_after_failure(c->study->layout, row + c->status_place, row + c->series_place);
}
