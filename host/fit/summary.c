// The part of the printed summary that a fit adds.
#include "ensemble/settings.h"
#include "fit/posterior.h"
#include "output/report/view.h"

static void add_marginal(Text *text, const char *name, const char *kind, Marginal m) {
    text_add_shown(text, name, NAME_WIDTH);
    text_add(text, " %-9s %12.6g %12.4g %12.6g %12.6g %12.6g\n", kind, m.mean, m.deviation, marginal_quantile(m, 0.05),
             marginal_quantile(m, 0.5), marginal_quantile(m, 0.95));
}

static void add_integration(Text *text, const Posterior *p) {
    const Course *course = &p->population->course;
    Launch launch = {0};
    launch_refine(p->study->program, course->refinement, &launch);
    text_add(text, "precision the integration's error changes the log-likelihood by about %.1g",
             course->integration_error);
    if (course->refinement > 0 && p->study->model->time.step > 0)
        text_add(text, ", after time.step was shortened to %.2g", launch.largest_step);
    else if (course->refinement > 0)
        text_add(text, ", after time.tolerance was tightened to %.1g", launch.tolerance);
    text_add(text, "\n");
}

const char *posterior_summary(Context *cx, const Posterior *p, Strings warnings) {
    const Course *course = &p->population->course;
    const Strings *factors = &p->study->layout->factors;
    Text text = {.cx = cx};
    int data = 0;
    EACH (i, p->study->model->data.count) data += p->predictions[i].count;
    text_add(&text, "%-*s %-9s %12s %12s %12s %12s %12s\n", NAME_WIDTH, "parameter", "", "mean", "sd", "5%", "50%",
             "95%");
    EACH (k, factors->count) {
        add_marginal(&text, factors->at[k], "posterior", draws_marginal(cx, p->posterior, k));
        add_marginal(&text, "", "prior", draws_marginal(cx, p->prior, k));
    }
    text_add(&text, "\nevidence  log_evidence %.3f ± %.2g, from %d data\n", course->log_evidence,
             evidence_error(course), data);
    text_add(&text, "fit       %.0f stages, %.0f rounds of moves, %.0f members integrated\n", course->stages,
             course->rounds, course->evaluations);
    if (data) add_integration(&text, p);
    EACH (i, warnings.count) text_add(&text, "%s%s.\n", i ? "" : "\n", warnings.at[i]);
    return text.data;
}
