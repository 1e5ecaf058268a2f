// The variables of a run's output, and where a batch keeps their values.
#pragma once
#include "model/model.h"
#include "output/storage/dataset.h"

typedef enum {
    BY_SWEEP = 1,
    BY_MEMBER = 2,
    BY_TRAJECTORY = 4,
    BY_QUANTILE = 8,
    BY_TIME = 16,
    BY_AGE = 32,
    BY_SWITCH = 64,
    BY_FACTOR = 128
} Dimension;
enum { DIMENSION_KINDS = 8 };
extern const char *const DIMENSION_NAMES[DIMENSION_KINDS];

typedef struct {
    const char *name, *meaning, *units, *flags;
    const char *role, *names; // of a variable that format 2 added: its plain name, and what its values index
    nc_type type;
    unsigned dimensions;
    int row;              // by member: the batch's first row of it; by trajectory: its shown variable or density; or -1
    const Named *owner;   // whose name it is made from, if a user's
    const double *values; // if they are known beforehand
} OutputVariable;

// A batch is a table with a row for each value of a member. The rows come in these blocks.
typedef struct {
    const Model *model;
    LIST(OutputVariable) variables;
    NamedList shown;
    Strings factors, sweeps, events, summaries;
    int status_row, results_row, findings_row, cause_row, rows; // the varying parameters come first
    int format_1_rows;
    int ages;
    bool by_sweep;
    int64_t lengths[DIMENSION_KINDS]; // for the whole ensemble
} Layout;
enum { ROW_STATUS, ROW_END_TIME, ROW_STEP_SIZE, STATUS_ROWS };
enum { ROW_CAUSE, ROW_ERROR_ESTIMATE, ROW_CULPRIT }; // the last two only if something is integrated

// Refuses names that collide. `oldest` is the largest max_age of the kept members.
Layout *layout_build(Context *cx, const Model *model, double oldest);
double layout_bytes(const Layout *layout, double share_of_members);
// A result column as a value of `culprit`, whose first values are the shown variables.
int layout_result_culprit(const Layout *layout, int column);
// The members that share bands and indices.
static inline int64_t layout_pool(const Layout *layout) {
    return layout->by_sweep ? layout->model->ensemble.per_point : layout->model->ensemble.members;
}
// The member that is kept as trajectory number `index`.
int64_t kept_member(const Model *model, int64_t index);
// How many kept members come before this one.
int64_t kept_before(const Model *model, int64_t member);
