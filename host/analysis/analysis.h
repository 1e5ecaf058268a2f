// A member's equilibrium, its rightmost root, and the changes of stability along a scan.
#pragma once
#include "model/model.h"
#include <stdatomic.h>

enum { ANALYSIS_OK, ANALYSIS_NO_EQUILIBRIUM, ANALYSIS_SCAN_INCOMPLETE, ANALYSIS_UNRESOLVED };
enum {
    SCAN_COMPLETE,
    SCAN_NO_START,
    SCAN_BRANCH_LOST,
    SCAN_ROOT_LOST,
    SCAN_TOO_MANY_STEPS,
    SCAN_TOO_MANY_SWITCHES,
    SCAN_CAUSE_COUNT
};
enum { SWITCH_SUPERCRITICAL, SWITCH_SUBCRITICAL, SWITCH_FOLD, SWITCH_BRANCH, SWITCH_SINGULARITY, SWITCH_NONE };

// A member's findings: these, each shown variable's equilibrium, for each switch field one value a switch, then
// the scan's extent.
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

enum { EXTENT_FROM, EXTENT_TO, EXTENT_CAUSE, EXTENT_FINDINGS };

typedef struct Analysis Analysis;
typedef struct Analyst Analyst; // one thread's

static inline int analysis_variables(const Model *model) { return model->analysis.variables; }
static inline int analysis_field(const Model *model, int field) {
    return FINDING_EQUILIBRIUM + analysis_variables(model) + field * model->analysis.max_switches;
}
static inline int analysis_extent(const Model *model) {
    return analysis_field(model, FIELD_AMPLITUDE + analysis_variables(model));
}
static inline int analysis_findings(const Model *model) {
    return model->analysis.scanned < 0 ? analysis_field(model, 0) : analysis_extent(model) + EXTENT_FINDINGS;
}

const Analysis *analysis_build(const Model *model);
Analyst *analyst_new(Context *cx, const Analysis *analysis, const atomic_bool *cancelled);
// With NULL parameters, the findings of a member that has no equilibrium.
void analyse(Analyst *analyst, const double *parameters, double *findings);
// Lists one parameter set's non-negative equilibria.
void equilibria_list(const Model *model, const double *parameters, Text *text);
