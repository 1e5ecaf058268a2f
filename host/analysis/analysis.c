#include "analysis/toolkit.h"
#include "model/flows.h"
#include "model/write_out.h"
#include "support/threads.h"
#include <math.h>
#include <string.h>

// With age structure, the findings must agree between two of these counts of nodes in a band. Each also gives a
// distributed delay other exponentials, and those need only two tries.
static const int SPECTRAL_NODES[] = {12, 18, 28, 44, 70};
enum { LEVELS = LENGTH(SPECTRAL_NODES), LARGEST_REFINED = 400 };

struct Analysis {
    const Equations *equations[LEVELS];
    int levels;
};

struct Analyst {
    Context *cx;
    const Analysis *analysis;
    const Model *model;
    const atomic_bool *cancelled;
    Toolkit *toolkits[LEVELS];
    double *coarser;
};

const Analysis *analysis_build(const Model *model) {
    Analysis *analysis = NEW(model->graph->cx, Analysis, 1);
    model = model_written_out(model_mean_field(model));
    do analysis->equations[analysis->levels] = equations_build(model, SPECTRAL_NODES[analysis->levels]);
    while (++analysis->levels < LEVELS && (model->densities.count || model->kernels.count) &&
           (analysis->levels < 2 ||
            (model->densities.count && analysis->equations[analysis->levels - 1]->size < LARGEST_REFINED)));
    return analysis;
}

Analyst *analyst_new(Context *cx, const Analysis *analysis, const atomic_bool *cancelled) {
    Analyst *a = NEW(cx, Analyst, 1);
    *a = (Analyst){
        .cx = cx, .analysis = analysis, .model = analysis->equations[0]->system->model, .cancelled = cancelled};
    a->coarser = NEW(cx, double, analysis_findings(a->model));
    return a;
}

static void clear_findings(const Model *model, double *findings, int status) {
    EACH (i, analysis_findings(model)) findings[i] = NAN;
    findings[FINDING_STATUS] = status;
    findings[FINDING_SWITCH_COUNT] = 0;
    if (model->analysis.scanned < 0) return;
    EACH (i, model->analysis.max_switches) findings[analysis_field(model, FIELD_KIND) + i] = SWITCH_NONE;
    findings[analysis_extent(model) + EXTENT_CAUSE] = SCAN_NO_START;
}

static void analyse_at(Analyst *a, int level, const double *parameters, double *findings) {
    if (!a->toolkits[level]) a->toolkits[level] = toolkit_new(a->cx, a->analysis->equations[level], a->cancelled);
    Toolkit *t = a->toolkits[level];
    check_cancelled(a->cx, a->cancelled);
    clear_findings(a->model, findings, ANALYSIS_NO_EQUILIBRIUM);
    evaluator_set_member(t->evaluator, parameters);
    evaluate_guess(t->evaluator, t->x);
    bool found = equilibrium_find(t->solver, t->x, NEWTON_ITERATIONS);
    if (found) {
        Root root;
        evaluate_shown(t->evaluator, t->x, findings + FINDING_EQUILIBRIUM, NULL, NULL);
        bool resolved = spectrum_rightmost(t->spectrum, &root);
        findings[FINDING_STATUS] = resolved ? ANALYSIS_OK : ANALYSIS_UNRESOLVED;
        findings[FINDING_ROOT_REAL] = resolved ? creal(root.value) : NAN;
        findings[FINDING_ROOT_IMAG] = resolved ? cimag(root.value) : NAN;
    }
    int scanned = a->model->analysis.scanned < 0 ? ANALYSIS_OK : scan_branch(t, found, findings);
    if (findings[FINDING_STATUS] == ANALYSIS_OK) findings[FINDING_STATUS] = scanned;
}

static bool agree(const Model *model, const double *a, const double *b) {
    int compared = analysis_field(model, model->analysis.scanned < 0 ? 0 : FIELD_L1);
    EACH (i, compared) {
        bool is_root = i == FINDING_ROOT_REAL || i == FINDING_ROOT_IMAG,
             is_value = i >= analysis_field(model, 0) && i < analysis_field(model, 1);
        double scale = is_root    ? hypot(a[FINDING_ROOT_REAL], a[FINDING_ROOT_IMAG])
                       : is_value ? model->analysis.to - model->analysis.from
                                  : fabs(a[i]);
        if (!(fabs(a[i] - b[i]) <= 1e-6 * scale + 1e-12) && !(isnan(a[i]) && isnan(b[i]))) return false;
    }
    return true;
}

void analyse(Analyst *a, const double *parameters, double *findings) {
    if (!parameters) {
        clear_findings(a->model, findings, ANALYSIS_NO_EQUILIBRIUM);
        return;
    }
    EACH (level, a->analysis->levels) {
        analyse_at(a, level, parameters, findings);
        if (a->analysis->levels == 1 || (level && agree(a->model, findings, a->coarser))) return;
        memcpy(a->coarser, findings, sizeof(double) * (size_t)analysis_findings(a->model));
    }
    clear_findings(a->model, findings, ANALYSIS_UNRESOLVED);
}
