// The variables of the analysis.
#include "analysis/analysis.h"
#include "output/layout/builder.h"

void layout_add_findings(Builder *b) {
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
    layout_add_flag(b, "analysis_status", BY_MEMBER, first + FINDING_STATUS, "how the analysis ended",
                    FLAG_MEANINGS[COLUMN_ANALYSIS]);
    int solved = layout->shown.count - model->observed.count;
    EACH (i, solved)
        if (layout_is_selected(b, i))
            layout_add_summary(b, layout_add_for(b, &b->owners.at[i], "%s_equilibrium", BY_MEMBER,
                                                 first + FINDING_EQUILIBRIUM + layout->shown.at[i].first,
                                                 "%s at the equilibrium"));
    layout_add_summary(b, layout_add(b, "root_real", BY_MEMBER, first + FINDING_ROOT_REAL,
                                     "real part of the rightmost characteristic root", NULL));
    layout_add_summary(b, layout_add(b, "root_imag", BY_MEMBER, first + FINDING_ROOT_IMAG,
                                     "imaginary part of the rightmost characteristic root", NULL));
    if (model->analysis.scanned < 0) return;
    layout_set_length(b, BY_SWITCH, model->analysis.max_switches);
    layout_add(b, "switch_count", BY_MEMBER, first + FINDING_SWITCH_COUNT, "changes of stability along the scan", "1")
        ->type = NC_INT;
    EACH (field, FIELD_AMPLITUDE) {
        int row = first + analysis_field(model, field);
        if (field == FIELD_KIND)
            layout_add_flag(b, fields[field][0], BY_MEMBER | BY_SWITCH, row, fields[field][1],
                            "supercritical_hopf subcritical_hopf fold branch singularity none");
        else
            layout_add(b, fields[field][0], BY_MEMBER | BY_SWITCH, row, fields[field][1],
                       field == FIELD_VALUE ? layout_units(model, model->parameters.at[model->analysis.scanned].name)
                                            : NULL);
    }
    EACH (i, solved) {
        if (!layout_is_selected(b, i)) continue;
        OutputVariable *amplitude =
            layout_add_for(b, &b->owners.at[i], "%s_switch_amplitude", BY_MEMBER | BY_SWITCH,
                           first + analysis_field(model, FIELD_AMPLITUDE + layout->shown.at[i].first),
                           "half range of the newborn cycle in %s, per square root of the parameter's distance");
        amplitude->units = NULL;
        amplitude->spacing = model->analysis.max_switches;
    }
}

void layout_add_scan_extent(Builder *b) {
    int row = b->layout->format_1_rows = b->layout->findings_row + analysis_extent(b->model);
    const char *units = layout_units(b->model, b->model->parameters.at[b->model->analysis.scanned].name);
    layout_add_since_format_2(b, "scan_from", row + EXTENT_FROM, "least value that the scan reached", NULL)->units =
        units;
    layout_add_since_format_2(b, "scan_to", row + EXTENT_TO, "greatest value that the scan reached", NULL)->units =
        units;
    layout_add_since_format_2(b, "scan_cause", row + EXTENT_CAUSE, "why the scan is incomplete",
                              FLAG_MEANINGS[COLUMN_SCAN_CAUSE]);
}
