#include "output/layout/builder.h"

const char *const DIMENSION_NAMES[DIMENSION_KINDS] = {"sweep", "member", "trajectory", "quantile",
                                                      "time",  "age",    "switch",     "factor"};

static void flag_scenarios(Builder *b, OutputVariable *variable) {
    variable->meaning = "scenario";
    variable->type = NC_BYTE;
    variable->flags = join(b->cx, b->model->scenarios.at, b->model->scenarios.count, " ");
}

static void add_parameters(Builder *b) {
    Layout *layout = b->layout;
    const Model *model = b->model;
    layout_add(b, "member", BY_MEMBER, -1, "number of the member", "1")->type = NC_INT64;
    layout_set_length(b, BY_MEMBER, model->output.rows);
    EACH (i, model->parameters.count) {
        const Parameter *p = &model->parameters.at[i];
        if (!p->name) continue;
        bool is_swept = p->kind == PARAMETER_SWEPT;
        int row = p->varies ? layout->rows++ : -1;
        if (is_swept) {
            PUSH(b->cx, layout->sweeps, p->name);
            PUSH(b->cx, layout->sweep_rows, row);
        } else if (p->kind != PARAMETER_COMPUTED) {
            PUSH(b->cx, layout->factors, parameter_name(b->cx, p));
            PUSH(b->cx, layout->factor_rows, row);
        }
        if (p->position) continue;
        OutputVariable *variable = layout_add_for(b, &(Named){p->name, p->place, .shape = p->shape}, "%s",
                                                  p->varies ? BY_MEMBER : 0, row, "parameter %s");
        variable->values = p->varies ? NULL : &p->fixed;
        if (i == SCENARIO_PARAMETER && model->scenarios.count) flag_scenarios(b, variable), variable->role = "scenario";
    }
    EACH (i, model->fixed_arrays.count) {
        const Named *array = &model->fixed_arrays.at[i];
        layout_add_for(b, array, "%s", 0, -1, "parameter %s")->values = model_fixed_array(model, array->expr);
    }
    layout->by_sweep = layout->sweeps.count && model->ensemble.per_point > 1;
}

// Format 1 has these only beside bands or Sobol indices. Elsewhere they give way to the user's names.
static void add_sweep_values(Builder *b, bool since_format_2) {
    const Model *model = b->model;
    layout_set_length(b, BY_SWEEP, model->ensemble.points);
    if (!since_format_2) {
        OutputVariable *sweep = layout_add(b, "sweep", BY_SWEEP, -1, "number of the sweep point", "1");
        sweep->type = NC_INT64;
        sweep->values = layout_evenly(b, model->ensemble.points, 0, 1, (double)(model->ensemble.points - 1));
    }
    EACH (i, model->parameters.count) {
        const Parameter *p = &model->parameters.at[i];
        if (p->kind != PARAMETER_SWEPT) continue;
        double *values = NEW(b->cx, double, model->ensemble.points);
        for (int64_t point = 0; point < model->ensemble.points; point++) values[point] = sweep_value(&p->sweep, point);
        OutputVariable *variable = layout_add_for(b, &(Named){.name = p->name, .place = p->place}, "%s_sweep", BY_SWEEP,
                                                  -1, "parameter %s at the sweep point");
        variable->values = values;
        if (i == SCENARIO_PARAMETER && model->scenarios.count) flag_scenarios(b, variable);
        if (since_format_2) layout_give_way(b, variable);
    }
}

static void add_count(Builder *b, Named owner, const char *meaning) {
    OutputVariable *count = layout_add_for(b, &owner, "%s_count", BY_MEMBER, b->layout->rows, meaning);
    count->units = "1";
    b->layout->rows += shape_size(count->shape);
    layout_add_summary(b, count);
    quantities_add(b->cx, &b->layout->culprits, (Quantity){count->name, .shape = count->shape});
}

static void add_results(Builder *b) {
    static const char *const names[] = {"%s_final", "%s_mean", "%s_std", "%s_min", "%s_max"};
    static const char *const meanings[] = {"last value of %s", "mean of %s over time",
                                           "standard deviation of %s over time", "minimum of %s over time",
                                           "maximum of %s over time"};
    Layout *layout = b->layout;
    const Model *model = b->model;
    layout_add(b, "end_time", BY_MEMBER, layout->status_row + ROW_END_TIME, "time at which the member ended",
               b->time_units);
    layout_add(b, "step_size", BY_MEMBER, layout->status_row + ROW_STEP_SIZE, "step of the member, or its mean step",
               b->time_units);
    layout->rows += RESULT_SUMMARIES;
    EACH (i, layout->shown.count) quantities_add(b->cx, &layout->culprits, layout->shown.at[i]);
    EACH (i, layout->shown.count) {
        const Quantity *q = &layout->shown.at[i];
        EACH (kind, SUMMARY_KINDS) {
            quantities_add(b->cx, &layout->culprits,
                           (Quantity){format(b->cx, names[kind], q->name), .shape = q->shape});
            layout_offer_result(b, format(b->cx, names[kind], q->name), layout->rows + kind, SUMMARY_KINDS);
            if (!layout_is_selected(b, i)) continue;
            OutputVariable *variable =
                layout_add_for(b, &b->owners.at[i], names[kind], BY_MEMBER, layout->rows + kind, meanings[kind]);
            variable->spacing = SUMMARY_KINDS;
            layout_add_summary(b, variable);
        }
        layout->rows += SUMMARY_KINDS * q->size;
    }
    layout_add_flag(b, "regime", BY_MEMBER, layout->results_row + RESULT_REGIME, "behaviour at the end of the run",
                    FLAG_MEANINGS[COLUMN_REGIME]);
    layout_add(b, "cycle_period", BY_MEMBER, layout->results_row + RESULT_PERIOD, "period of the cycle", b->time_units);
    EACH (i, model->events.count) {
        OutputVariable *time =
            layout_add_for(b, &model->events.at[i], "%s_time", BY_MEMBER, layout->rows, "first time at which %s held");
        time->units = b->time_units;
        layout->rows += shape_size(time->shape);
        quantities_add(b->cx, &layout->events, (Quantity){model->events.at[i].name, .shape = time->shape});
        quantities_add(b->cx, &layout->culprits, (Quantity){time->name, .shape = time->shape});
    }
    EACH (i, model->jumps.count) {
        const Jump *jump = &model->jumps.at[i];
        add_count(b, (Named){jump->name, jump->place, .shape = jump->shape}, "number of the jumps %s");
    }
    EACH (i, model->transitions.count) {
        const Transition *t = &model->transitions.at[i];
        add_count(b, (Named){t->name, t->place, .shape = t->shape}, "total of the transition %s");
    }
    if (model->data.count) {
        layout->likelihood_row = layout->rows++;
        quantities_add(b->cx, &layout->culprits, (Quantity){.name = "log_likelihood"});
    }
    if (model->analysis.lyapunov)
        layout_add_summary(b, layout_add(b, "lyapunov_exponent", BY_MEMBER, layout->results_row + RESULT_LYAPUNOV,
                                         "largest Lyapunov exponent", NULL));
}

static void add_indices(Builder *b) {
    static const char *const kinds[][2] = {
        {"first", "first-order Sobol index"},
        {"total", "total Sobol index"},
        {"first_ci", "half width of the 95% interval of the first-order Sobol index"},
        {"total_ci", "half width of the 95% interval of the total Sobol index"}};
    Layout *layout = b->layout;
    unsigned by_sweep = layout->by_sweep ? BY_SWEEP : 0;
    layout_set_length(b, BY_FACTOR, layout->factors.count);
    OutputVariable *names = layout_add(b, "factor_name", BY_FACTOR, -1, "name of the drawn parameter", NULL);
    names->type = NC_STRING;
    names->strings = layout->factors.at;
    EACH (i, layout->summaries.count) {
        const char *summary = layout->summaries.at[i].name;
        Shape shape = layout->summaries.at[i].shape;
        EACH (k, LENGTH(kinds))
            layout_add(b, format(b->cx, "%s_sobol_%s", summary, kinds[k][0]), by_sweep | BY_FACTOR, -1,
                       format(b->cx, "%s of %s", kinds[k][1], summary), "1")
                ->shape = shape;
        layout_add(b, format(b->cx, "%s_sobol_left_out", summary), by_sweep, -1,
                   format(b->cx, "rows left out of the indices of %s because a member has no value", summary), "1")
            ->shape = shape;
    }
}

// A row of results has an element's summaries together, and the culprits have an array's elements together.
int layout_result_culprit(const Layout *layout, int column) {
    int result = column - RESULT_SUMMARIES, element = result / SUMMARY_KINDS;
    if (element >= layout->shown.size) return layout->shown.size + result;
    const Quantity *q = quantity_holding(&layout->shown, element);
    return layout->shown.size + SUMMARY_KINDS * q->first + result % SUMMARY_KINDS * q->size + element - q->first;
}

static void add_doubts(Builder *b) {
    Layout *layout = b->layout;
    layout->cause_row = layout->rows;
    layout_add_since_format_2(b, "cause", layout->rows++, "why the member failed", FLAG_MEANINGS[COLUMN_CAUSE]);
    if (!b->model->time.given) return;
    layout_add_since_format_2(b, "error_estimate", layout->rows++, "largest relative change of a result in a finer run",
                              NULL)
        ->units = "1";
    OutputVariable *culprit =
        layout_add_since_format_2(b, "culprit", layout->rows++,
                                  "index in names of the equation that failed, or of the least accurate result", NULL);
    culprit->type = NC_INT;
    culprit->names = quantities_text(b->cx, &layout->culprits);
}

// An array that has been written out is one variable again.
static void list_shown(Builder *b) {
    Layout *layout = b->layout;
    const Model *model = b->model;
    NamedList all = {0};
    EACH (i, model->states.count) PUSH(b->cx, all, variable_named(&model->states.at[i]));
    EACH (i, model->unknowns.count) PUSH(b->cx, all, variable_named(&model->unknowns.at[i]));
    EACH (i, model->densities.count) PUSH(b->cx, all, density_named(&model->densities.at[i]));
    EACH (i, model->observed.count) PUSH(b->cx, all, model->observed.at[i]);
    const Strings *wanted = &model->output.variables;
    LIST(int) places = {0};
    EACH (i, all.count) {
        if (all.at[i].position) continue;
        Quantity q = {all.at[i].name, .shape = with_distinct_axes(b->cx, all.at[i].shape)};
        bool selected = !wanted->count || find_word(wanted->at, wanted->count, q.name) >= 0;
        EACH (k, shape_size(q.shape)) PUSH(b->cx, places, selected ? layout->selected.size + k : -1);
        PUSH(b->cx, b->owners, all.at[i]);
        quantities_add(b->cx, &layout->shown, q);
        if (selected) quantities_add(b->cx, &layout->selected, q);
    }
    layout->selected_places = places.at;
}

static void add_coordinate(Builder *b, const Dimension *dimension) {
    if (find_word(b->axes.at, b->axes.count, dimension->name) >= 0) return;
    PUSH(b->cx, b->axes, dimension->name);
    const Value *section = value_find(b->model->document, "dimensions"), *key = value_find(section, dimension->name);
    Named owner = {dimension->name, (key ? key : section)->key_place, .shape = {1, {dimension}}};
    OutputVariable *coordinate = layout_add_for(b, &owner, "%s", 0, -1, "element of the dimension %s");
    coordinate->type = dimension->labels ? NC_STRING : NC_INT;
    coordinate->strings = dimension->labels;
    coordinate->values = dimension->labels ? NULL : layout_evenly(b, dimension->length, 1, 1, dimension->length);
    coordinate->units = dimension->labels ? NULL : "1";
}

static void add_axes(Builder *b, Shape shape) {
    EACH (k, shape.rank) add_coordinate(b, shape.dimensions[k]);
}

// The names of the culprits need those of the variables that are not summarised too.
static void add_coordinates(Builder *b) {
    const Layout *layout = b->layout;
    EACH (i, layout->variables.count) add_axes(b, layout->variables.at[i].shape);
    EACH (i, layout->shown.count) add_axes(b, layout->shown.at[i].shape);
    EACH (i, layout->criteria.count) add_axes(b, layout->criteria.at[i].shape);
    EACH (i, b->model->data.count) add_axes(b, with_distinct_axes(b->cx, b->model->data.at[i].shape));
}

static void list_stored_rows(Builder *b) {
    Layout *layout = b->layout;
    EACH (i, layout->variables.count) {
        OutputVariable *v = &layout->variables.at[i];
        if (!(v->dimensions & BY_MEMBER) || v->row < 0) continue;
        v->place = layout->stored_rows.count;
        EACH (k, v->dimensions & BY_SWITCH ? b->model->analysis.max_switches : 1)
            EACH (element, shape_size(v->shape)) PUSH(b->cx, layout->stored_rows, v->row + k + element * v->spacing);
    }
}

Layout *layout_build(Context *cx, const Model *model, double oldest) {
    Layout *layout = NEW(cx, Layout, 1);
    Builder builder = {.cx = cx, .layout = layout, .model = model, .time_units = layout_units(model, "time")},
            *b = &builder;
    layout->model = model;
    layout->kept_rows = (Spread){model->output.rows, model->ensemble.members};
    layout->trajectories = (Spread){model->output.trajectories, model->ensemble.members};
    layout->likelihood_row = -1;
    layout->judged_rows = NEW(cx, int, model->criteria.result_size);
    EACH (i, model->criteria.result_size) layout->judged_rows[i] = -1;
    EACH (i, model->criteria.names.count)
        quantities_add(cx, &layout->criteria,
                       (Quantity){model->criteria.names.at[i].name,
                                  .shape = with_distinct_axes(cx, model->criteria.names.at[i].shape)});
    list_shown(b);
    add_parameters(b);
    bool has_old_sweep = model->output.times || model->ensemble.design == DESIGN_SALTELLI;
    if (layout->by_sweep && has_old_sweep) add_sweep_values(b, false);
    layout->status_row = layout->rows;
    layout->results_row = layout->rows += STATUS_ROWS;
    layout_add_flag(b, "status", BY_MEMBER, layout->status_row + ROW_STATUS, "how the member ended",
                    FLAG_MEANINGS[COLUMN_STATUS]);
    if (model->time.given) add_results(b);
    if (model->output.times) layout_add_series(b, oldest);
    layout->findings_row = layout->rows;
    if (model->analysis.stability) layout_add_findings(b);
    if (model->ensemble.design == DESIGN_SALTELLI) add_indices(b);
    add_coordinates(b);
    layout_refuse_collisions(cx, layout);
    layout->format_1_rows = layout->rows;
    if (model->analysis.stability && model->analysis.scanned >= 0) layout_add_scan_extent(b);
    add_doubts(b);
    if (layout->by_sweep && !has_old_sweep) add_sweep_values(b, true);
    if (model->data.count)
        layout_add_since_format_2(b, "log_likelihood", layout->likelihood_row, "log probability of the data", NULL)
            ->units = "1";
    layout_add_criteria(b);
    list_stored_rows(b);
    return layout;
}

double layout_bytes(const Layout *layout, double share_of_members) {
    double bytes = 16384;
    EACH (i, layout->variables.count) {
        const OutputVariable *variable = &layout->variables.at[i];
        double size = variable->type == NC_BYTE ? 1 : variable->type == NC_INT ? 4 : 8;
        size *= shape_size(variable->shape) * (variable->strings ? 8 : 1);
        EACH (d, DIMENSION_KINDS) size *= variable->dimensions >> d & 1 ? (double)layout->lengths[d] : 1;
        bytes += 800 + size * (variable->dimensions & (BY_MEMBER | BY_TRAJECTORY) ? share_of_members : 1);
    }
    return bytes;
}
