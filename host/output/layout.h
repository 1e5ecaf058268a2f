// The variables of a run's output, and where a batch keeps their values.
#pragma once
#include "model/model.h"
#include "output/storage/outline.h"
#include "reduce/tabulate.h"

typedef enum {
    BY_SWEEP = 1,
    BY_MEMBER = 2,
    BY_TRAJECTORY = 4,
    BY_QUANTILE = 8,
    BY_TIME = 16,
    BY_AGE = 32,
    BY_SWITCH = 64,
    BY_FACTOR = 128
} RunDimension;
enum { DIMENSION_KINDS = 8 };
extern const char *const DIMENSION_NAMES[DIMENSION_KINDS];

typedef struct {
    const char *name, *meaning, *units, *flags, *calendar;
    const char *role, *names; // of a variable that format 2 added: its plain name, and what its values index
    nc_type type;
    unsigned dimensions;
    Shape shape; // its dimensions follow those
    int spacing; // by member: the rows from one element to the next
    int row;     // by member: the batch's first row of it; by trajectory: its selected variable or density; or -1
    int place;   // by member: its first among the stored rows
    const Named *owner;   // whose name it is made from, if a user's
    const double *values; // if they are known beforehand
    const char *const *strings;
} OutputVariable;

// A batch is a table with a row for each value of a member. The rows come in these blocks.
typedef struct {
    const Model *model;
    LIST(OutputVariable) variables;
    Quantities shown, selected; // all variables, and those that are summarised
    int *selected_places;       // by shown element, or -1
    LIST(int) factor_rows, sweep_rows;
    LIST(int) stored_rows; // those that are some variable's
    Spread kept_rows, trajectories;
    Strings factors, sweeps;
    Quantities events, summaries, culprits, criteria;
    int status_row, results_row, findings_row, cause_row, rows; // the varying parameters come first
    int likelihood_row, accepted_row; // or -1. Each condition under `require` follows the second.
    int *judged_rows;                 // of each result that those read
    int format_1_rows;
    int ages;
    bool by_sweep;
    int64_t lengths[DIMENSION_KINDS]; // for the whole ensemble
} Layout;

// Refuses names that collide. `oldest` is the largest max_age of the kept members.
Layout *layout_build(Context *cx, const Model *model, double oldest);
double layout_bytes(const Layout *layout, double share_of_members);
// A result column as a value of `culprit`, whose first values are the shown variables.
int layout_result_culprit(const Layout *layout, int column);
// The values of one kept member.
static inline int layout_cells(const Layout *layout) { return layout->model->output.times * layout->selected.size; }
static inline int layout_density_values(const Layout *layout) {
    return layout->model->output.times * layout->model->densities.count * layout->ages;
}

// A failed member keeps its way up to the failure. What lies beyond is from another run or member. `end` holds its
// STATUS_ROWS.
void layout_clear_after_failure(const Layout *layout, const double *end, double *series);

// How model times stand in a file.
typedef struct {
    const char *units, *calendar; // the second is NULL unless they are dates
    double scale;
} TimeAxis;
TimeAxis layout_time_axis(Context *cx, const Model *model);

Outline layout_outline(Context *cx, const Layout *layout, const char *fingerprint);
// The row of each of the outline's columns, and of those that follow them, or -1.
const int *layout_column_rows(Context *cx, const Layout *layout, const Outline *outline);
