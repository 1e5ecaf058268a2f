#include "ensemble/change.h"
#include "launch.h"
#include <math.h>

static const double UNCONTROLLED = 1e-280, UNCONTROLLED_SINGLE = 1e-29; // the steppers let such values go
static const double AT_STOP = 1e-9;                                     // of its size: a value that a stop holds at 0
static const double TOUCHING = 10; // in tolerances, of its size: a computed value this small is the root of a square

// A value that only one run has is a whole change.
static double relative_change(double coarse, double fine, double scale) {
    if (coarse == fine || (isnan(coarse) && isnan(fine))) return 0;
    return isfinite(coarse - fine) ? fabs(coarse - fine) / scale : 1;
}

// What a variable's summaries are measured against.
static double scale_of(const double *coarse, const double *fine, int kind, double negligible) {
    double low = fmin(coarse[SUMMARY_MIN], fine[SUMMARY_MIN]), high = fmax(coarse[SUMMARY_MAX], fine[SUMMARY_MAX]),
           size = fmax(-low, high), value = fmax(fabs(coarse[kind]), fabs(fine[kind]));
    if (low < 0 && high > 0) return fmax(high - low, value);
    return kind == SUMMARY_STD || value < negligible * size ? size : value;
}

double largest_change(const Model *model, const double *coarse, const double *fine, bool stopped, bool with_observed,
                      int *column) {
    int solved = model_solved_size(model), events = named_size(model->graph, &model->events, model->events.count),
        first_event = RESULT_SUMMARIES +
                      SUMMARY_KINDS * (solved + named_size(model->graph, &model->observed, model->observed.count));
    double worst = -1, least_scale = model->time.single ? UNCONTROLLED_SINGLE : UNCONTROLLED;
    int likelihood = first_event + events + jumps_size(&model->jumps) + transitions_size(model);
    for (int i = RESULT_SUMMARIES; i < likelihood + (model->data.count > 0); i++) {
        int variable = (i - RESULT_SUMMARIES) / SUMMARY_KINDS, kind = (i - RESULT_SUMMARIES) % SUMMARY_KINDS;
        bool is_event = i >= first_event, is_observed = !is_event && variable >= solved;
        if (is_observed && !with_observed) continue;
        bool is_extreme = kind == SUMMARY_MIN || kind == SUMMARY_MAX;
        double negligible = is_observed && is_extreme ? TOUCHING * model->time.tolerance
                            : stopped                 ? (model->time.single ? sqrt(AT_STOP) : AT_STOP)
                                                      : 0;
        double scale = i == likelihood             ? fmax(fabs(fine[i]), 1)
                       : i >= first_event + events ? fmax(fabs(coarse[i]), fabs(fine[i]))
                       : is_event                  ? fmax(fabs(fine[i]), fine[i] - model->time.start)
                                                   : scale_of(coarse + i - kind, fine + i - kind, kind, negligible),
               change = relative_change(coarse[i], fine[i], fmax(scale, least_scale));
        if (change <= worst) continue;
        worst = change;
        *column = i;
    }
    return worst;
}
