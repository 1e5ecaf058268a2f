// The variables that a fit adds to its output. Each gives way to any other of its name.
#include "fit/posterior.h"
#include "output/storage/figure_file.h"

enum { VARIABLE_BYTES = 1000 };

typedef struct {
    int of[MOST_DIMENSIONS], rank;
} Axes;

static int add_variable(Dataset *d, const char *role, const char *name, Axes axes, const char *meaning,
                        const double *values) {
    int id = dataset_define(d, name ? name : dataset_free_name(d, role), NC_DOUBLE, axes.of, axes.rank, false);
    dataset_set_text(d, id, "long_name", meaning);
    dataset_set_text(d, id, "role", role);
    Field field = dataset_field_at(d, id);
    field_write(d, &field, 0, (int64_t)field.shape[0], values);
    return id;
}

static int add_time_axis(Dataset *d, const Model *model, const DataSet *set) {
    Context *cx = d->cx;
    TimeAxis form = layout_time_axis(cx, model);
    const char *role = format(cx, "%s_data_time", set->name), *name = dataset_free_name(d, role);
    double *times = NEW(cx, double, set->times.count);
    EACH (i, set->times.count) times[i] = form.scale * set->times.at[i];
    int axis = dataset_dimension(d, name, set->times.count),
        id = add_variable(d, role, name, (Axes){{axis}, 1}, format(cx, "time of the data %s", set->name), times);
    dataset_set_text(d, id, "units", form.units);
    dataset_set_text(d, id, "calendar", form.calendar);
    return axis;
}

static void add_data_set(Dataset *d, const Posterior *p, const DataSet *set, const Prediction *prediction) {
    Context *cx = d->cx;
    const Outline *outline = &p->study->outline;
    Shape shape = with_distinct_axes(cx, set->shape);
    Axes axes = {{add_time_axis(d, p->study->model, set)}, 1};
    axes.rank = dataset_add_axes(d, shape, axes.of, 1);
    add_variable(d, format(cx, "%s_observed", set->name), NULL, axes, format(cx, "the data %s", set->name),
                 set->values);
    if (!outline->quantiles.count) return;
    axes = (Axes){{figure_axis(d, outline, "quantile"), axes.of[0]}, 2};
    axes.rank = dataset_add_axes(d, shape, axes.of, 2);
    add_variable(d, format(cx, "%s_predicted_quantile", set->name), NULL, axes,
                 format(cx, "quantile of the posterior's predictions of %s, with the likelihood's scatter", set->name),
                 prediction->quantiles);
}

void posterior_write(Dataset *d, void *posterior) {
    const Posterior *p = posterior;
    const Model *model = p->study->model;
    const Course *course = &p->population->course;
    Strings names = {0};
    add_variable(d, "log_evidence", NULL, (Axes){0}, "log probability of the data under the priors",
                 &course->log_evidence);
    add_variable(d, "log_evidence_error", NULL, (Axes){0}, "standard error of the log evidence",
                 &(double){evidence_error(course)});
    Axes axes = {{figure_axis(d, &p->study->outline, "factor"),
                  dataset_dimension(d, dataset_free_name(d, "prior_draw"), p->prior.count)},
                 2};
    add_variable(d, "prior_values", NULL, axes, "draws of each parameter from its prior", p->prior.values);
    EACH (i, model->data.count) {
        add_data_set(d, p, &model->data.at[i], &p->predictions[i]);
        PUSH(d->cx, names, model->data.at[i].name);
    }
    dataset_set_text(d, NC_GLOBAL, "lagswarm_data", join(d->cx, names.at, names.count, " "));
}

double posterior_bytes(const Posterior *p) {
    const Model *model = p->study->model;
    return VARIABLE_BYTES * (6.0 + 3 * model->data.count) +
           8.0 * (p->prior.count * model->ensemble.factors +
                  (2.0 + model->output.quantiles.count) * data_cells(&model->data));
}
