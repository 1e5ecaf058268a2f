#include "output/layout.h"
#include "analysis/analysis.h"
#include "config/dates.h"
#include "launch.h"
#include "support/sort.h"
#include <math.h>
#include <string.h>

const char *const DIMENSION_NAMES[DIMENSION_KINDS] = {"sweep", "member", "trajectory", "quantile",
                                                      "time",  "age",    "switch",     "factor"};
enum { MOST_AGES = 100000, MOST_CELLS = 1 << 25 };

typedef struct {
    Context *cx;
    Layout *layout;
    const Model *model;
    const char *time_units;
    NamedList owners; // of the shown variables
    Strings axes;     // the model's dimensions that have a coordinate
} Builder;

// xarray turns the plural names into timedeltas, which lose a model's fractions and NaN.
static const char *units_of(const Model *model, const char *name) {
    static const char *const plural[] = {"days",         "hours",        "minutes",    "seconds",
                                         "milliseconds", "microseconds", "nanoseconds"},
                             *const kept[] = {"day", "hour", "minute", "s", "ms", "us", "ns"};
    const char *units = model_units(model, name);
    if (!units && model->calendar.dated && same(name, "time")) return "day";
    int index = units ? find_word(plural, LENGTH(plural), units) : -1;
    return index < 0 ? units : kept[index];
}

static OutputVariable *add(Builder *b, const char *name, unsigned dimensions, int row, const char *meaning,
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

// `pattern` and `meaning` each take the owner's name.
static OutputVariable *add_for(Builder *b, const Named *owner, const char *pattern, unsigned dimensions, int row,
                               const char *meaning) {
    // NOLINTNEXTLINE(clang-analyzer-core.NullDereference): each shown variable has an owner
    OutputVariable *variable = add(b, format(b->cx, pattern, owner->name), dimensions, row,
                                   format(b->cx, meaning, owner->name), units_of(b->model, owner->name));
    Named *kept = NEW(b->cx, Named, 1);
    *kept = *owner;
    variable->owner = kept;
    variable->shape = with_distinct_axes(b->cx, owner->shape);
    return variable;
}

// The latest variable gives way to any other of its name, so that no older model file is refused.
static void give_way(Builder *b, OutputVariable *variable) {
    variable->role = variable->name;
    for (int i = 0; i < b->layout->variables.count - 1; i++)
        if (same(b->layout->variables.at[i].name, variable->name))
            variable->name = format(b->cx, "lagswarm_%s", variable->name), i = -1;
}

static void add_flag(Builder *b, const char *name, unsigned dimensions, int row, const char *meaning,
                     const char *flags) {
    OutputVariable *variable = add(b, name, dimensions, row, meaning, NULL);
    variable->type = NC_BYTE;
    variable->flags = flags;
}

static void set_length(Builder *b, RunDimension dimension, int64_t length) {
    b->layout->lengths[__builtin_ctz(dimension)] = length;
}

static const double *evenly(Builder *b, int64_t count, double first, double spacing, double last) {
    double *values = NEW(b->cx, double, count);
    for (int64_t i = 0; i < count; i++) values[i] = i < count - 1 ? first + (double)i * spacing : last;
    return values;
}

static void flag_scenarios(Builder *b, OutputVariable *variable) {
    variable->meaning = "scenario";
    variable->type = NC_BYTE;
    variable->flags = join(b->cx, b->model->scenarios.at, b->model->scenarios.count, " ");
}

static void add_parameters(Builder *b) {
    Layout *layout = b->layout;
    const Model *model = b->model;
    add(b, "member", BY_MEMBER, -1, "number of the member", "1")->type = NC_INT64;
    set_length(b, BY_MEMBER, model->output.rows);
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
        OutputVariable *variable = add_for(b, &(Named){p->name, p->place, .shape = p->shape}, "%s",
                                           p->varies ? BY_MEMBER : 0, row, "parameter %s");
        variable->values = p->varies ? NULL : &p->fixed;
        if (i == SCENARIO_PARAMETER && model->scenarios.count) flag_scenarios(b, variable), variable->role = "scenario";
    }
    EACH (i, model->fixed_arrays.count) {
        const Named *array = &model->fixed_arrays.at[i];
        add_for(b, array, "%s", 0, -1, "parameter %s")->values = model_fixed_array(model, array->expr);
    }
    layout->by_sweep = layout->sweeps.count && model->ensemble.per_point > 1;
}

// Format 1 has these only beside bands or Sobol indices. Elsewhere they give way to the user's names.
static void add_sweep_values(Builder *b, bool since_format_2) {
    const Model *model = b->model;
    set_length(b, BY_SWEEP, model->ensemble.points);
    if (!since_format_2) {
        OutputVariable *sweep = add(b, "sweep", BY_SWEEP, -1, "number of the sweep point", "1");
        sweep->type = NC_INT64;
        sweep->values = evenly(b, model->ensemble.points, 0, 1, (double)(model->ensemble.points - 1));
    }
    EACH (i, model->parameters.count) {
        const Parameter *p = &model->parameters.at[i];
        if (p->kind != PARAMETER_SWEPT) continue;
        double *values = NEW(b->cx, double, model->ensemble.points);
        for (int64_t point = 0; point < model->ensemble.points; point++) values[point] = sweep_value(&p->sweep, point);
        OutputVariable *variable = add_for(b, &(Named){.name = p->name, .place = p->place}, "%s_sweep", BY_SWEEP, -1,
                                           "parameter %s at the sweep point");
        variable->values = values;
        if (i == SCENARIO_PARAMETER && model->scenarios.count) flag_scenarios(b, variable);
        if (since_format_2) give_way(b, variable);
    }
}

static void add_summary(Builder *b, const OutputVariable *variable) {
    quantities_add(b->cx, &b->layout->summaries, (Quantity){variable->name, .shape = variable->shape});
}

static bool is_selected(const Builder *b, int shown) {
    return b->layout->selected_places[b->layout->shown.at[shown].first] >= 0;
}

static void add_count(Builder *b, Named owner, const char *meaning) {
    OutputVariable *count = add_for(b, &owner, "%s_count", BY_MEMBER, b->layout->rows, meaning);
    count->units = "1";
    b->layout->rows += shape_size(count->shape);
    add_summary(b, count);
    quantities_add(b->cx, &b->layout->culprits, (Quantity){count->name, .shape = count->shape});
}

static void add_results(Builder *b) {
    static const char *const names[] = {"%s_final", "%s_mean", "%s_std", "%s_min", "%s_max"};
    static const char *const meanings[] = {"last value of %s", "mean of %s over time",
                                           "standard deviation of %s over time", "minimum of %s over time",
                                           "maximum of %s over time"};
    Layout *layout = b->layout;
    const Model *model = b->model;
    add(b, "end_time", BY_MEMBER, layout->status_row + ROW_END_TIME, "time at which the member ended", b->time_units);
    add(b, "step_size", BY_MEMBER, layout->status_row + ROW_STEP_SIZE, "step of the member, or its mean step",
        b->time_units);
    layout->rows += RESULT_SUMMARIES;
    EACH (i, layout->shown.count) quantities_add(b->cx, &layout->culprits, layout->shown.at[i]);
    EACH (i, layout->shown.count) {
        const Quantity *q = &layout->shown.at[i];
        EACH (kind, SUMMARY_KINDS) {
            quantities_add(b->cx, &layout->culprits,
                           (Quantity){format(b->cx, names[kind], q->name), .shape = q->shape});
            if (!is_selected(b, i)) continue;
            OutputVariable *variable =
                add_for(b, &b->owners.at[i], names[kind], BY_MEMBER, layout->rows + kind, meanings[kind]);
            variable->spacing = SUMMARY_KINDS;
            add_summary(b, variable);
        }
        layout->rows += SUMMARY_KINDS * q->size;
    }
    add_flag(b, "regime", BY_MEMBER, layout->results_row + RESULT_REGIME, "behaviour at the end of the run",
             FLAG_MEANINGS[COLUMN_REGIME]);
    add(b, "cycle_period", BY_MEMBER, layout->results_row + RESULT_PERIOD, "period of the cycle", b->time_units);
    EACH (i, model->events.count) {
        OutputVariable *time =
            add_for(b, &model->events.at[i], "%s_time", BY_MEMBER, layout->rows, "first time at which %s held");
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
    if (model->analysis.lyapunov)
        add_summary(b, add(b, "lyapunov_exponent", BY_MEMBER, layout->results_row + RESULT_LYAPUNOV,
                           "largest Lyapunov exponent", NULL));
}

// CF has no week, and advises against its months and years, so a date axis counts in days at most.
static void add_time_axis(Builder *b) {
    const Model *model = b->model;
    const Calendar *calendar = &model->calendar;
    const char *units = b->time_units ? b->time_units : "1";
    double scale = 1, *values = NEW(b->cx, double, model->output.times);
    if (calendar->dated) {
        double unit = fmin(calendar->unit, DAY_SECONDS);
        scale = calendar->unit / unit;
        units = format(b->cx, "%ss since %s", time_unit_name(unit), date_text(b->cx, calendar->origin));
    }
    EACH (i, model->output.times)
        values[i] = scale * (i < model->output.times - 1 || model->output.listed_times.count ? output_time(model, i)
                                                                                             : model->time.end);
    set_length(b, BY_TIME, model->output.times);
    OutputVariable *axis = add(b, "time", BY_TIME, -1, "model time", units);
    axis->values = values;
    axis->calendar = calendar->dated ? "proleptic_gregorian" : NULL;
}

static void add_series(Builder *b, double oldest) {
    Layout *layout = b->layout;
    const Model *model = b->model;
    const OutputSettings *output = &model->output;
    unsigned by_time = BY_TIME | (layout->by_sweep ? BY_SWEEP : 0);
    const Value *section = value_find(model->document, "output");
    if ((double)output->times * layout->selected.size > MOST_CELLS)
        FAIL_AT(b->cx, value_find(section, output->listed_times.count ? "times" : "interval")->place,
                "output times by variables pass the limit of %d", MOST_CELLS);
    add_time_axis(b);
    set_length(b, BY_QUANTILE, output->quantiles.count);
    if (output->quantiles.count)
        add(b, "quantile", BY_QUANTILE, -1, "level of the quantile", "1")->values = output->quantiles.at;
    add(b, "ensemble_count", by_time, -1, "members that have neither failed nor stopped", "1")->type = NC_INT64;
    EACH (i, layout->shown.count) {
        if (!is_selected(b, i)) continue;
        add_for(b, &b->owners.at[i], "%s_ensemble_mean", by_time, -1, "mean of %s over the members");
        add_for(b, &b->owners.at[i], "%s_ensemble_std", by_time, -1, "standard deviation of %s over the members");
        if (output->quantiles.count)
            add_for(b, &b->owners.at[i], "%s_quantile", by_time | BY_QUANTILE, -1, "quantile of %s over the members");
    }
    if (!output->trajectories) return;
    set_length(b, BY_TRAJECTORY, output->trajectories);
    add(b, "trajectory", BY_TRAJECTORY, -1, "number of the kept member", "1")->type = NC_INT64;
    EACH (i, layout->shown.count)
        if (is_selected(b, i))
            add_for(b, &b->owners.at[i], "%s", BY_TRAJECTORY | BY_TIME,
                    layout->selected_places[layout->shown.at[i].first], "%s of the kept member");
    if (!model->densities.count || !output->age_interval) return;
    double ages = floor(oldest / output->age_interval * (1 + 1e-12)) + 1;
    if (ages > MOST_AGES || ages * output->times > MOST_CELLS)
        FAIL_AT(b->cx, value_find(section, "age_interval")->place,
                "more ages than the limit of %d, or of %d with the times", MOST_AGES, MOST_CELLS);
    layout->ages = (int)ages;
    set_length(b, BY_AGE, layout->ages);
    add(b, "age", BY_AGE, -1, "age", units_of(model, "age") ? units_of(model, "age") : b->time_units)->values =
        evenly(b, layout->ages, 0, output->age_interval, (ages - 1) * output->age_interval);
    EACH (d, model->densities.count) {
        Named density = density_named(&model->densities.at[d]);
        if (!density.position && layout->selected_places[model_solved_size(model) - model->densities.count + d] >= 0)
            add_for(b, &density, "%s_density", BY_TRAJECTORY | BY_TIME | BY_AGE, d, "density of %s over age")->units =
                NULL;
    }
}

static void add_findings(Builder *b) {
    static const char *const fields[FIELD_AMPLITUDE][2] = {
        {"switch_value", "value of the scanned parameter at which stability changes"},
        {"switch_direction", "1 where stability is lost as the parameter rises, -1 where it is gained"},
        {"switch_kind", "kind of bifurcation"},
        {"switch_frequency", "angular frequency of the critical root"},
        {"switch_l1", "first Lyapunov coefficient"},
        {"switch_period_slope", "derivative of the newborn cycle's period in the parameter"},
        {"switch_c1_imag", "imaginary part of the normal form's cubic coefficient"},
        {"switch_root_slope_real", "real part of the root's derivative in the parameter"},
        {"switch_root_slope_imag", "imaginary part of the root's derivative in the parameter"}};
    Layout *layout = b->layout;
    const Model *model = b->model;
    int first = layout->findings_row;
    layout->rows += analysis_findings(model);
    add_flag(b, "analysis_status", BY_MEMBER, first + FINDING_STATUS, "how the analysis ended",
             FLAG_MEANINGS[COLUMN_ANALYSIS]);
    int solved = layout->shown.count - model->observed.count;
    EACH (i, solved)
        if (is_selected(b, i))
            add_summary(b, add_for(b, &b->owners.at[i], "%s_equilibrium", BY_MEMBER,
                                   first + FINDING_EQUILIBRIUM + layout->shown.at[i].first, "%s at the equilibrium"));
    add_summary(b, add(b, "root_real", BY_MEMBER, first + FINDING_ROOT_REAL,
                       "real part of the rightmost characteristic root", NULL));
    add_summary(b, add(b, "root_imag", BY_MEMBER, first + FINDING_ROOT_IMAG,
                       "imaginary part of the rightmost characteristic root", NULL));
    if (model->analysis.scanned < 0) return;
    set_length(b, BY_SWITCH, model->analysis.max_switches);
    add(b, "switch_count", BY_MEMBER, first + FINDING_SWITCH_COUNT, "changes of stability along the scan", "1")->type =
        NC_INT;
    EACH (field, FIELD_AMPLITUDE) {
        int row = first + analysis_field(model, field);
        if (field == FIELD_KIND)
            add_flag(b, fields[field][0], BY_MEMBER | BY_SWITCH, row, fields[field][1],
                     "supercritical_hopf subcritical_hopf fold branch singularity none");
        else
            add(b, fields[field][0], BY_MEMBER | BY_SWITCH, row, fields[field][1],
                field == FIELD_VALUE ? units_of(model, model->parameters.at[model->analysis.scanned].name) : NULL);
    }
    EACH (i, solved) {
        if (!is_selected(b, i)) continue;
        OutputVariable *amplitude =
            add_for(b, &b->owners.at[i], "%s_switch_amplitude", BY_MEMBER | BY_SWITCH,
                    first + analysis_field(model, FIELD_AMPLITUDE + layout->shown.at[i].first),
                    "half range of the newborn cycle in %s, per square root of the parameter's distance");
        amplitude->units = NULL;
        amplitude->spacing = model->analysis.max_switches;
    }
}

static void add_indices(Builder *b) {
    static const char *const kinds[][2] = {
        {"first", "first-order Sobol index"},
        {"total", "total Sobol index"},
        {"first_ci", "half width of the 95% interval of the first-order Sobol index"},
        {"total_ci", "half width of the 95% interval of the total Sobol index"}};
    Layout *layout = b->layout;
    unsigned by_sweep = layout->by_sweep ? BY_SWEEP : 0;
    set_length(b, BY_FACTOR, layout->factors.count);
    OutputVariable *names = add(b, "factor_name", BY_FACTOR, -1, "name of the drawn parameter", NULL);
    names->type = NC_STRING;
    names->strings = layout->factors.at;
    EACH (i, layout->summaries.count) {
        const char *summary = layout->summaries.at[i].name;
        Shape shape = layout->summaries.at[i].shape;
        EACH (k, LENGTH(kinds))
            add(b, format(b->cx, "%s_sobol_%s", summary, kinds[k][0]), by_sweep | BY_FACTOR, -1,
                format(b->cx, "%s of %s", kinds[k][1], summary), "1")
                ->shape = shape;
        add(b, format(b->cx, "%s_sobol_left_out", summary), by_sweep, -1,
            format(b->cx, "rows left out of the indices of %s because a member has no value", summary), "1")
            ->shape = shape;
    }
}

static OutputVariable *add_since_format_2(Builder *b, const char *role, int row, const char *meaning,
                                          const char *flags) {
    OutputVariable *variable = add(b, role, BY_MEMBER, row, meaning, NULL);
    variable->flags = flags;
    variable->type = flags ? NC_BYTE : NC_DOUBLE;
    give_way(b, variable);
    return variable;
}

static void add_scan_extent(Builder *b) {
    int row = b->layout->format_1_rows = b->layout->findings_row + analysis_extent(b->model);
    const char *units = units_of(b->model, b->model->parameters.at[b->model->analysis.scanned].name);
    add_since_format_2(b, "scan_from", row + EXTENT_FROM, "least value that the scan reached", NULL)->units = units;
    add_since_format_2(b, "scan_to", row + EXTENT_TO, "greatest value that the scan reached", NULL)->units = units;
    add_since_format_2(b, "scan_cause", row + EXTENT_CAUSE, "why the scan is incomplete",
                       FLAG_MEANINGS[COLUMN_SCAN_CAUSE]);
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
    add_since_format_2(b, "cause", layout->rows++, "why the member failed", FLAG_MEANINGS[COLUMN_CAUSE]);
    if (!b->model->time.given) return;
    add_since_format_2(b, "error_estimate", layout->rows++, "largest relative change of a result in a finer run", NULL)
        ->units = "1";
    OutputVariable *culprit =
        add_since_format_2(b, "culprit", layout->rows++,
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
    OutputVariable *coordinate = add_for(b, &owner, "%s", 0, -1, "element of the dimension %s");
    coordinate->type = dimension->labels ? NC_STRING : NC_INT;
    coordinate->strings = dimension->labels;
    coordinate->values = dimension->labels ? NULL : evenly(b, dimension->length, 1, 1, dimension->length);
    coordinate->units = dimension->labels ? NULL : "1";
}

// The names of the culprits need those of the variables that are not summarised too.
static void add_coordinates(Builder *b) {
    const Layout *layout = b->layout;
    EACH (i, layout->variables.count)
        EACH (k, layout->variables.at[i].shape.rank) add_coordinate(b, layout->variables.at[i].shape.dimensions[k]);
    EACH (i, layout->shown.count)
        EACH (k, layout->shown.at[i].shape.rank) add_coordinate(b, layout->shown.at[i].shape.dimensions[k]);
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
    Builder builder = {.cx = cx, .layout = layout, .model = model, .time_units = units_of(model, "time")},
            *b = &builder;
    layout->model = model;
    layout->kept_rows = (Spread){model->output.rows, model->ensemble.members};
    layout->trajectories = (Spread){model->output.trajectories, model->ensemble.members};
    list_shown(b);
    add_parameters(b);
    bool has_old_sweep = model->output.times || model->ensemble.design == DESIGN_SALTELLI;
    if (layout->by_sweep && has_old_sweep) add_sweep_values(b, false);
    layout->status_row = layout->rows;
    layout->results_row = layout->rows += STATUS_ROWS;
    add_flag(b, "status", BY_MEMBER, layout->status_row + ROW_STATUS, "how the member ended",
             FLAG_MEANINGS[COLUMN_STATUS]);
    if (model->time.given) add_results(b);
    if (model->output.times) add_series(b, oldest);
    layout->findings_row = layout->rows;
    if (model->analysis.stability) add_findings(b);
    if (model->ensemble.design == DESIGN_SALTELLI) add_indices(b);
    add_coordinates(b);
    layout_refuse_collisions(cx, layout);
    layout->format_1_rows = layout->rows;
    if (model->analysis.stability && model->analysis.scanned >= 0) add_scan_extent(b);
    add_doubts(b);
    if (layout->by_sweep && !has_old_sweep) add_sweep_values(b, true);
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
