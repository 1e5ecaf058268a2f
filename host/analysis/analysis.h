// A member's equilibrium, its rightmost root, and the changes of stability along a scan.
#pragma once
#include "model/model.h"
#include <stdatomic.h>

enum { ANALYSIS_OK, ANALYSIS_NO_EQUILIBRIUM, ANALYSIS_SCAN_INCOMPLETE, ANALYSIS_UNRESOLVED };
enum { SWITCH_SUPERCRITICAL, SWITCH_SUBCRITICAL, SWITCH_FOLD, SWITCH_BRANCH, SWITCH_SINGULARITY, SWITCH_NONE };

// A member's findings: these, each shown variable's equilibrium, then for each switch field one value a switch.
enum { FINDING_STATUS, FINDING_ROOT_REAL, FINDING_ROOT_IMAG, FINDING_SWITCH_COUNT, FINDING_EQUILIBRIUM };
// The last is followed by one for each further shown variable.
enum {
    FIELD_VALUE,
    FIELD_DIRECTION,
    FIELD_KIND,
    FIELD_FREQUENCY,
    FIELD_L1,
    FIELD_PERIOD_SLOPE,
    FIELD_C1_IMAG,
    FIELD_ROOT_SLOPE_REAL,
    FIELD_ROOT_SLOPE_IMAG,
    FIELD_AMPLITUDE
};

typedef struct Analysis Analysis;
typedef struct Analyst Analyst; // one thread's

static inline int analysis_variables(const Model *model) {
    return model->states.count + model->unknowns.count + model->densities.count;
}
static inline int analysis_field(const Model *model, int field) {
    return FINDING_EQUILIBRIUM + analysis_variables(model) + field * model->analysis.max_switches;
}
static inline int analysis_findings(const Model *model) {
    return analysis_field(model, model->analysis.scanned < 0 ? 0 : FIELD_AMPLITUDE + analysis_variables(model));
}

const Analysis *analysis_build(const Model *model);
Analyst *analyst_new(Context *cx, const Analysis *analysis, const atomic_bool *cancelled);
// With NULL parameters, the findings of a member that has no equilibrium.
void analyse(Analyst *analyst, const double *parameters, double *findings);
// Lists one parameter set's non-negative equilibria.
void equilibria_list(const Model *model, const double *parameters, Text *text);
