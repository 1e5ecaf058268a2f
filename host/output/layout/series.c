// The variables along time: bands, kept trajectories and densities.
#include "config/dates.h"
#include "output/layout/builder.h"

enum { MOST_AGES = 100000, MOST_CELLS = 1 << 25 };

// CF has no week, and advises against its months and years, so a date axis counts in days at most.
TimeAxis layout_time_axis(Context *cx, const Model *model) {
    const Calendar *calendar = &model->calendar;
    const char *units = layout_units(model, "time");
    if (!calendar->dated) return (TimeAxis){units ? units : "1", NULL, 1};
    double unit = fmin(calendar->unit, DAY_SECONDS);
    return (TimeAxis){format(cx, "%ss since %s", time_unit_name(unit), date_text(cx, calendar->origin)),
                      "proleptic_gregorian", calendar->unit / unit};
}

static void add_time_axis(Builder *b) {
    const Model *model = b->model;
    TimeAxis form = layout_time_axis(b->cx, model);
    double *values = NEW(b->cx, double, model->output.times);
    EACH (i, model->output.times)
        values[i] =
            form.scale *
            (i < model->output.times - 1 || model->output.listed_times.count ? output_time(model, i) : model->time.end);
    layout_set_length(b, BY_TIME, model->output.times);
    OutputVariable *axis = layout_add(b, "time", BY_TIME, -1, "model time", form.units);
    axis->values = values;
    axis->calendar = form.calendar;
}

void layout_add_series(Builder *b, double oldest) {
    Layout *layout = b->layout;
    const Model *model = b->model;
    const OutputSettings *output = &model->output;
    unsigned by_time = BY_TIME | (layout->by_sweep ? BY_SWEEP : 0);
    const Value *section = value_find(model->document, "output");
    if ((double)output->times * layout->selected.size > MOST_CELLS)
        FAIL_AT(b->cx, value_find(section, output->listed_times.count ? "times" : "interval")->place,
                "output times by variables pass the limit of %d", MOST_CELLS);
    add_time_axis(b);
    layout_set_length(b, BY_QUANTILE, output->quantiles.count);
    if (output->quantiles.count)
        layout_add(b, "quantile", BY_QUANTILE, -1, "level of the quantile", "1")->values = output->quantiles.at;
    layout_add(b, "ensemble_count", by_time, -1, "members that have neither failed nor stopped", "1")->type = NC_INT64;
    EACH (i, layout->shown.count) {
        if (!layout_is_selected(b, i)) continue;
        layout_add_for(b, &b->owners.at[i], "%s_ensemble_mean", by_time, -1, "mean of %s over the members");
        layout_add_for(b, &b->owners.at[i], "%s_ensemble_std", by_time, -1,
                       "standard deviation of %s over the members");
        if (output->quantiles.count)
            layout_add_for(b, &b->owners.at[i], "%s_quantile", by_time | BY_QUANTILE, -1,
                           "quantile of %s over the members");
    }
    if (!output->trajectories) return;
    layout_set_length(b, BY_TRAJECTORY, output->trajectories);
    layout_add(b, "trajectory", BY_TRAJECTORY, -1, "number of the kept member", "1")->type = NC_INT64;
    EACH (i, layout->shown.count)
        if (layout_is_selected(b, i))
            layout_add_for(b, &b->owners.at[i], "%s", BY_TRAJECTORY | BY_TIME,
                           layout->selected_places[layout->shown.at[i].first], "%s of the kept member");
    if (!model->densities.count || !output->age_interval) return;
    double ages = floor(oldest / output->age_interval * (1 + 1e-12)) + 1;
    if (ages > MOST_AGES || ages * output->times > MOST_CELLS)
        FAIL_AT(b->cx, value_find(section, "age_interval")->place,
                "more ages than the limit of %d, or of %d with the times", MOST_AGES, MOST_CELLS);
    layout->ages = (int)ages;
    layout_set_length(b, BY_AGE, layout->ages);
    layout_add(b, "age", BY_AGE, -1, "age", layout_units(model, "age") ? layout_units(model, "age") : b->time_units)
        ->values = layout_evenly(b, layout->ages, 0, output->age_interval, (ages - 1) * output->age_interval);
    EACH (d, model->densities.count) {
        Named density = density_named(&model->densities.at[d]);
        if (!density.position && layout->selected_places[model_solved_size(model) - model->densities.count + d] >= 0)
            layout_add_for(b, &density, "%s_density", BY_TRAJECTORY | BY_TIME | BY_AGE, d, "density of %s over age")
                ->units = NULL;
    }
}

void layout_clear_after_failure(const Layout *layout, const double *end, double *series) {
    EACH (cell, end[ROW_STATUS] > VERDICT_STOPPED ? layout_cells(layout) : 0)
        if (!(output_time(layout->model, cell / layout->selected.size) < end[ROW_END_TIME])) series[cell] = NAN;
}
