// The reasons to doubt a fit, in plain words.
#include "config/dates.h"
#include "fit/moves.h"
#include "fit/posterior.h"
#include "fit/tempering.h"

enum { FEW_PARTICLES = 200, PARTICLES_PER_PARAMETER = 10, NAMES_SHOWN = 12 };
static const double MANY_FAILED = 0.005; // of the last proposals
static const double FAR_TAIL = 3;        // as a normal score
static const double FAR_DATUM = 2.5;     // in lengths of its band's side: five deviations of a normal

typedef struct {
    Context *cx;
    const Posterior *posterior;
    Strings warnings;
} Doubts;

#define WARN(d, ...) PUSH((d)->cx, (d)->warnings, format((d)->cx, "warning: " __VA_ARGS__))

static const char *listed(Context *cx, Strings names) {
    const char *first = shown(cx, join(cx, names.at, MIN(names.count, NAMES_SHOWN), ", "));
    return names.count > NAMES_SHOWN ? format(cx, "%s and %d more", first, names.count - NAMES_SHOWN) : first;
}

static void doubt_particles(Doubts *d) {
    const Population *p = d->posterior->population;
    const Course *course = &p->course;
    Marginal first = marginal_of(d->cx, p->scores, p->count, (size_t)p->dimension);
    int distinct = 1;
    EACH (i, first.count - 1) distinct += first.sorted[i] != first.sorted[i + 1];
    if (distinct < MAX(MAX(FEW_PARTICLES, PARTICLES_PER_PARAMETER * p->dimension), p->count / 2))
        WARN(d, "only %d of the %d particles are distinct, which is too few to trust; raise ensemble.samples", distinct,
             p->count);
    if (course->memory > 3 * final_memory(p))
        WARN(d,
             "the particles have not mixed (a correlation of %.2f is left), as when peaks lie far apart or a ridge is "
             "thin, so "
             "the errors are understated; raise ensemble.samples, and compare two seeds",
             course->memory);
    if (fabs(course->imbalance) > 1 + 6 * sqrt(course->evidence_variance))
        WARN(d,
             "the two halves of the particles differ by %.2g in the log evidence, so one may have lost a peak; raise "
             "ensemble.samples, and compare two seeds",
             fabs(course->imbalance));
    if (course->failed_share > MANY_FAILED)
        WARN(d,
             "%.2g%% of the members tried near the posterior failed, and count as impossible, which may cut the "
             "posterior short",
             100 * course->failed_share);
    if (course->integration_error > 2 * TOLERATED_LIKELIHOOD_ERROR)
        WARN(d,
             "the integration's error changes the log-likelihood by %.2g even on the finest steps, so the posterior is "
             "in "
             "doubt; the model may be chaotic there",
             course->integration_error);
}

// Returns false unless the prior ends abruptly at a place that does not vary.
static bool find_bound(Context *cx, const Model *model, const Parameter *p, bool upper, double *bound) {
    int low = p->distribution == DRAW_TRUNCNORMAL ? 2 : 0, high = p->distribution == DRAW_TRIANGULAR ? 2 : low + 1;
    bool is_bounded = p->distribution == DRAW_UNIFORM || p->distribution == DRAW_LOGUNIFORM ||
                      p->distribution == DRAW_TRUNCNORMAL || p->distribution == DRAW_TRIANGULAR;
    if (!is_bounded || p->choices.count || model_varies(model, p->arguments[upper ? high : low])) return false;
    model_fixed_values(cx, model, &p->arguments[upper ? high : low], 1, bound);
    return true;
}

// The nearest twentieth is then as close as if the density had not fallen at the bound, and the bulk has moved there.
static bool is_against(const Parameter *p, Marginal posterior, Marginal prior, bool upper, double bound) {
    double values[] = {marginal_quantile(posterior, upper ? 0.95 : 0.05), marginal_quantile(posterior, 0.5),
                       marginal_quantile(prior, 0.5)};
    EACH (k, LENGTH(values))
        values[k] = fabs(p->distribution == DRAW_LOGUNIFORM ? log(values[k] / bound) : values[k] - bound);
    return values[0] < (p->distribution == DRAW_TRIANGULAR ? 0.3 : 0.15) * values[1] && values[1] < 0.5 * values[2];
}

// Returns true if the data have left it as its prior has it.
static bool doubt_parameter(Doubts *d, const Parameter *p) {
    Context *cx = d->cx;
    const Posterior *posterior = d->posterior;
    const Population *all = posterior->population;
    const char *name = shown(cx, parameter_name(cx, p));
    Marginal scores = marginal_of(cx, all->scores + p->factor, all->count, (size_t)all->dimension),
             after = draws_marginal(cx, posterior->posterior, p->factor),
             before = draws_marginal(cx, posterior->prior, p->factor);
    bool upper = scores.mean > 0;
    double bound = 0;
    if (find_bound(cx, posterior->study->model, p, upper, &bound)) {
        if (is_against(p, after, before, upper, bound))
            WARN(d,
                 "the posterior of %s lies against the %s bound of its prior (%g); widen the prior, unless that bound "
                 "is real",
                 name, upper ? "upper" : "lower", bound);
    } else if (fabs(scores.mean) > FAR_TAIL) {
        WARN(d, "the posterior of %s lies far in the %s tail of its prior, so the two conflict", name,
             upper ? "upper" : "lower");
    }
    double slack = 0.1 + 2 / sqrt(all->count);
    return fabs(scores.deviation - 1) < slack && fabs(scores.mean) < 2 * slack &&
           after.deviation > (1 - 1.5 * slack) * before.deviation;
}

static void doubt_parameters(Doubts *d) {
    const Model *model = d->posterior->study->model;
    Strings uninformed = {0};
    EACH (i, model->parameters.count)
        if (model->parameters.at[i].kind == PARAMETER_DRAWN && doubt_parameter(d, &model->parameters.at[i]))
            PUSH(d->cx, uninformed, parameter_name(d->cx, &model->parameters.at[i]));
    if (uninformed.count)
        WARN(d, "the data do not inform %s, whose posterior is much like the prior", listed(d->cx, uninformed));
}

static void doubt_data(Doubts *d, const DataSet *set, const Prediction *own) {
    Context *cx = d->cx;
    const Calendar *calendar = &d->posterior->study->model->calendar;
    double expected = 0.05 * own->count;
    if (own->outside > expected + 3 * sqrt(expected) + 1)
        WARN(
            d,
            "%d of the %d values of %s lie outside their predicted 95%% band, where about %.0f would; the model or its "
            "likelihood does not describe them",
            own->outside, own->count, shown(cx, set->name), expected);
    if (own->distance <= FAR_DATUM) return;
    int size = shape_size(set->shape);
    double time = set->times.at[own->worst / size];
    WARN(d, "%s = %g at %s lies far outside its predicted 95%% band, from %g to %g",
         shown(cx, element_name(cx, set->name, set->shape, own->worst % size)), set->values[own->worst],
         calendar->dated ? date_text(cx, calendar->origin + time * calendar->unit) : format(cx, "t = %g", time),
         own->low, own->high);
}

Strings posterior_warnings(Context *cx, const Posterior *p) {
    const DataSets *data = &p->study->model->data;
    Doubts d = {cx, p, {0}};
    doubt_particles(&d);
    doubt_parameters(&d);
    EACH (i, data->count) doubt_data(&d, &data->at[i], &p->predictions[i]);
    return d.warnings;
}
