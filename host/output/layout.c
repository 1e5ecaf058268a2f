#include "output/layout.h"
#include "analysis/analysis.h"
#include "config/dates.h"
#include "launch.h"
#include "support/sort.h"
#include <math.h>
#include <stdlib.h>
#include <string.h>

const char *const DIMENSION_NAMES[DIMENSION_KINDS] = {"sweep", "member", "trajectory", "quantile",
                                                      "time",  "age",    "switch",     "factor"};
enum { MOST_AGES = 100000, MOST_CELLS = 1 << 25 };

typedef struct {
    Context *cx;
    Layout *layout;
    const Model *model;
    const char *time_units;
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
    PUSH(
        b->cx, b->layout->variables,
        (OutputVariable){
            .name = name, .meaning = meaning, .units = units, .type = NC_DOUBLE, .dimensions = dimensions, .row = row});
    return &b->layout->variables.at[b->layout->variables.count - 1];
}

// `pattern` and `meaning` each take the owner's name.
static OutputVariable *add_for(Builder *b, const Named *owner, const char *pattern, unsigned dimensions, int row,
                               const char *meaning) {
    OutputVariable *variable = add(b, format(b->cx, pattern, owner->name), dimensions, row,
                                   format(b->cx, meaning, owner->name), units_of(b->model, owner->name));
    Named *kept = NEW(b->cx, Named, 1);
    *kept = *owner;
    variable->owner = kept;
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

static void set_length(Builder *b, Dimension dimension, int64_t length) {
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
        OutputVariable *variable = add_for(b, &(Named){p->name, p->place, NULL}, "%s", p->varies ? BY_MEMBER : 0,
                                           p->varies ? layout->rows++ : -1, "parameter %s");
        variable->values = p->varies ? NULL : &p->fixed;
        if (i == SCENARIO_PARAMETER && model->scenarios.count) flag_scenarios(b, variable), variable->role = "scenario";
        if (p->kind != PARAMETER_COMPUTED)
            PUSH(b->cx, *(p->kind == PARAMETER_SWEPT ? &layout->sweeps : &layout->factors), p->name);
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
        OutputVariable *variable =
            add_for(b, &(Named){p->name, p->place, NULL}, "%s_sweep", BY_SWEEP, -1, "parameter %s at the sweep point");
        variable->values = values;
        if (i == SCENARIO_PARAMETER && model->scenarios.count) flag_scenarios(b, variable);
        if (since_format_2) give_way(b, variable);
    }
}

static void add_summary(Builder *b, const OutputVariable *variable) {
    PUSH(b->cx, b->layout->summaries, variable->name);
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
    EACH (i, layout->shown.count) PUSH(b->cx, layout->culprits, layout->shown.at[i].name);
    EACH (i, layout->shown.count)
        for (int kind = 0; kind < SUMMARY_KINDS; kind++, layout->rows++) {
            PUSH(b->cx, layout->culprits, format(b->cx, names[kind], layout->shown.at[i].name));
            if (layout->selected_places[i] >= 0)
                add_summary(b, add_for(b, &layout->shown.at[i], names[kind], BY_MEMBER, layout->rows, meanings[kind]));
        }
    add_flag(b, "regime", BY_MEMBER, layout->results_row + RESULT_REGIME, "behaviour at the end of the run",
             FLAG_MEANINGS[COLUMN_REGIME]);
    add(b, "cycle_period", BY_MEMBER, layout->results_row + RESULT_PERIOD, "period of the cycle", b->time_units);
    EACH (i, model->events.count) {
        add_for(b, &model->events.at[i], "%s_time", BY_MEMBER, layout->rows++, "first time at which %s held")->units =
            b->time_units;
        PUSH(b->cx, layout->events, model->events.at[i].name);
        PUSH(b->cx, layout->culprits, format(b->cx, "%s_time", model->events.at[i].name));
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
    if ((double)output->times * layout->selected.count > MOST_CELLS)
        FAIL_AT(b->cx, value_find(section, output->listed_times.count ? "times" : "interval")->place,
                "output times by variables pass the limit of %d", MOST_CELLS);
    add_time_axis(b);
    set_length(b, BY_QUANTILE, output->quantiles.count);
    if (output->quantiles.count)
        add(b, "quantile", BY_QUANTILE, -1, "level of the quantile", "1")->values = output->quantiles.at;
    add(b, "ensemble_count", by_time, -1, "members that have neither failed nor stopped", "1")->type = NC_INT64;
    EACH (i, layout->selected.count) {
        add_for(b, &layout->selected.at[i], "%s_ensemble_mean", by_time, -1, "mean of %s over the members");
        add_for(b, &layout->selected.at[i], "%s_ensemble_std", by_time, -1,
                "standard deviation of %s over the members");
        if (output->quantiles.count)
            add_for(b, &layout->selected.at[i], "%s_quantile", by_time | BY_QUANTILE, -1,
                    "quantile of %s over the members");
    }
    if (!output->trajectories) return;
    set_length(b, BY_TRAJECTORY, output->trajectories);
    add(b, "trajectory", BY_TRAJECTORY, -1, "number of the kept member", "1")->type = NC_INT64;
    EACH (i, layout->selected.count)
        add_for(b, &layout->selected.at[i], "%s", BY_TRAJECTORY | BY_TIME, i, "%s of the kept member");
    if (!model->densities.count || !output->age_interval) return;
    double ages = floor(oldest / output->age_interval * (1 + 1e-12)) + 1;
    if (ages > MOST_AGES || ages * output->times > MOST_CELLS)
        FAIL_AT(b->cx, value_find(section, "age_interval")->place,
                "more ages than the limit of %d, or of %d with the times", MOST_AGES, MOST_CELLS);
    layout->ages = (int)ages;
    set_length(b, BY_AGE, layout->ages);
    add(b, "age", BY_AGE, -1, "age", units_of(model, "age") ? units_of(model, "age") : b->time_units)->values =
        evenly(b, layout->ages, 0, output->age_interval, (ages - 1) * output->age_interval);
    for (int d = 0, i = model->states.count + model->unknowns.count; d < model->densities.count; d++, i++)
        if (layout->selected_places[i] >= 0)
            add_for(b, &layout->shown.at[i], "%s_density", BY_TRAJECTORY | BY_TIME | BY_AGE, d,
                    "density of %s over age")
                ->units = NULL;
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
    EACH (i, analysis_variables(model))
        if (layout->selected_places[i] >= 0)
            add_summary(b, add_for(b, &layout->shown.at[i], "%s_equilibrium", BY_MEMBER,
                                   first + FINDING_EQUILIBRIUM + i, "%s at the equilibrium"));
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
    EACH (i, analysis_variables(model))
        if (layout->selected_places[i] >= 0)
            add_for(b, &layout->shown.at[i], "%s_switch_amplitude", BY_MEMBER | BY_SWITCH,
                    first + analysis_field(model, FIELD_AMPLITUDE + i),
                    "half range of the newborn cycle in %s, per square root of the parameter's distance")
                ->units = NULL;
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
    add(b, "factor_name", BY_FACTOR, -1, "name of the drawn parameter", NULL)->type = NC_STRING;
    EACH (i, layout->summaries.count) {
        const char *summary = layout->summaries.at[i];
        EACH (k, LENGTH(kinds))
            add(b, format(b->cx, "%s_sobol_%s", summary, kinds[k][0]), by_sweep | BY_FACTOR, -1,
                format(b->cx, "%s of %s", kinds[k][1], summary), "1");
        add(b, format(b->cx, "%s_sobol_left_out", summary), by_sweep, -1,
            format(b->cx, "rows left out of the indices of %s because a member has no value", summary), "1");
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

int layout_result_culprit(const Layout *layout, int column) { return layout->shown.count + column - RESULT_SUMMARIES; }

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
    culprit->names = join(b->cx, layout->culprits.at, layout->culprits.count, " ");
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const OutputVariable *)a)->name, ((const OutputVariable *)b)->name);
}

static void refuse_collisions(Builder *b) {
    const Layout *layout = b->layout;
    int count = layout->variables.count;
    OutputVariable *sorted =
        memcpy(NEW(b->cx, OutputVariable, count + 2), layout->variables.at, sizeof *sorted * (size_t)count);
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
            FAIL_AT(b->cx, blamed->owner->place,
                    "the name '%s' collides with the output '%s', which would be both '%s' and '%s'; choose another",
                    blamed->owner->name, other->name, blamed->meaning, other->meaning);
    }
}

static void select_variables(Builder *b) {
    Layout *layout = b->layout;
    const Strings *wanted = &b->model->output.variables;
    layout->selected_places = NEW(b->cx, int, layout->shown.count);
    EACH (i, layout->shown.count) {
        bool selected = !wanted->count || find_word(wanted->at, wanted->count, layout->shown.at[i].name) >= 0;
        layout->selected_places[i] = selected ? layout->selected.count : -1;
        if (selected) PUSH(b->cx, layout->selected, layout->shown.at[i]);
    }
}

static void list_stored_rows(Builder *b) {
    Layout *layout = b->layout;
    EACH (i, layout->variables.count) {
        OutputVariable *v = &layout->variables.at[i];
        if (!(v->dimensions & BY_MEMBER) || v->row < 0) continue;
        v->place = layout->stored_rows.count;
        EACH (k, v->dimensions & BY_SWITCH ? b->model->analysis.max_switches : 1)
            PUSH(b->cx, layout->stored_rows, v->row + k);
    }
}

Layout *layout_build(Context *cx, const Model *model, double oldest) {
    Layout *layout = NEW(cx, Layout, 1);
    Builder builder = {cx, layout, model, units_of(model, "time")}, *b = &builder;
    layout->model = model;
    EACH (i, model->states.count)
        PUSH(cx, layout->shown, (Named){model->states.at[i].name, model->states.at[i].place, NULL});
    EACH (i, model->unknowns.count)
        PUSH(cx, layout->shown, (Named){model->unknowns.at[i].name, model->unknowns.at[i].place, NULL});
    EACH (i, model->densities.count)
        PUSH(cx, layout->shown, (Named){model->densities.at[i].name, model->densities.at[i].place, NULL});
    EACH (i, model->observed.count) PUSH(cx, layout->shown, model->observed.at[i]);
    layout->kept_rows = (Spread){model->output.rows, model->ensemble.members};
    layout->trajectories = (Spread){model->output.trajectories, model->ensemble.members};
    select_variables(b);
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
    refuse_collisions(b);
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
        EACH (d, DIMENSION_KINDS) size *= variable->dimensions >> d & 1 ? (double)layout->lengths[d] : 1;
        bytes += 800 + size * (variable->dimensions & (BY_MEMBER | BY_TRAJECTORY) ? share_of_members : 1);
    }
    return bytes;
}
