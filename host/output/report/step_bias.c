#include "output/report/step_bias.h"
#include "output/sinks/bias.h"

static const double SURE = 4; // errors of a bias, since many results are looked at

// Of one element's mean, or of its probability if it is an event's time.
static double monte_carlo_error(Report *r, const Quantity *result, int element) {
    const Outline *o = r->outline;
    double present = report_figure(r, result->name, " present")[element];
    if (!outline_is_event(o, result->first))
        return report_figure(r, result->name, "_ensemble_std")[element] / sqrt(report_independent(r, (int64_t)present));
    double share = present / (double)r->counted;
    return sqrt(share * (1 - share) / report_independent(r, r->counted));
}

// Beside a result that chance hardly moves, even a bias at the tolerance would be large.
static double negligible(Report *r, const Quantity *result, int element) {
    return outline_is_event(r->outline, result->first)
               ? 0
               : DOUBTFUL_ERROR * fabs(report_figure(r, result->name, "_ensemble_mean")[element]);
}

const char *bias_warning(Report *r) {
    Context *cx = r->d->cx;
    const Outline *o = r->outline;
    const double *means = report_figure(r, BIAS_MEANS, ""), *errors = report_figure(r, BIAS_ERRORS, "");
    const char *warning = NULL;
    double worst = 1;
    for (int i = o->first_result; means && i < o->columns.count; i++) {
        const Quantity *q = &o->columns.at[i];
        EACH (k, q->size) {
            int own = q->first - o->first_result + k;
            double bias = fabs(means[own]), error = monte_carlo_error(r, q, k), least = negligible(r, q, k);
            if (!(bias > SURE * errors[own] && bias > worst * error) || (bias < least && error < 1e-2 * least))
                continue;
            worst = fmin(bias / error, 1e6);
            bool is_event = outline_is_event(o, q->first);
            const char *name = is_event ? quantities_element_name(cx, &o->events, q->first - o->first_event + k)
                                        : element_name(cx, q->name, q->shape, k);
            warning =
                format(cx,
                       "warning: the step biases the ensemble. At a quarter of time.step, the %s of %s changes by "
                       "%.2g ± %.1g, against a Monte Carlo error of %.2g. Shorten time.step",
                       is_event ? "probability" : "mean", shown(cx, name), means[own], errors[own], error);
        }
    }
    return warning;
}
