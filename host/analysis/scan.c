// Follows an equilibrium along one parameter, in steps short enough that the rightmost root's real part, with its
// slope at both ends, leaves no room for a change of sign to pass unseen.
#include "analysis/toolkit.h"
#include "support/threads.h"
#include <math.h>
#include <string.h>

enum { CORRECTOR_ITERATIONS = 12, REFINEMENTS = 60, MOST_STEPS = 100000 };
static const double LONGEST_STEP = 1 / 24.3, SHORTEST_ROOT_STEP = 1 / 20000.3, SHORTEST_STEP = 1e-11; // of the range

typedef struct {
    Toolkit *t;
    double *findings, range;
    bool overflowed;
} Scan;

static double growth(const BranchPoint *point) { return creal(point->root.value); }
static bool is_unstable(const BranchPoint *point) { return growth(point) > 0; }

static void copy_point(const Toolkit *t, BranchPoint *to, const BranchPoint *from) {
    double *x = memcpy(to->x, from->x, sizeof(double) * (size_t)t->n),
           *drift = memcpy(to->drift, from->drift, sizeof(double) * (size_t)t->n);
    *to = *from;
    to->x = x;
    to->drift = drift;
}

static bool correct(Toolkit *t, BranchPoint *point, double parameter, int iterations) {
    check_cancelled(t->cx, t->cancelled);
    t->evaluator->scanned = point->parameter = parameter;
    if (!equilibrium_find(t->solver, point->x, iterations)) return false;
    equilibrium_drift(t->solver, point->drift);
    point->longest_lag = 0;
    EACH (i, t->evaluator->equations->lag_count) point->longest_lag = fmax(point->longest_lag, t->evaluator->lags[i]);
    return true;
}

static bool find_root(Toolkit *t, BranchPoint *point) {
    if (!spectrum_rightmost(t->spectrum, &point->root)) return false;
    point->root_slope = root_slope(t, point);
    return true;
}

// Each end's tangent must point at the other end; on another branch it would not.
static bool is_same_branch(const Scan *s, const BranchPoint *a, const BranchPoint *b) {
    double step = b->parameter - a->parameter, largest = 1e-300, move = 0, miss = 0;
    EACH (i, s->t->n) largest = fmax(largest, fabs(a->x[i]) + fabs(b->x[i]));
    EACH (i, s->t->n) {
        double scale = fabs(a->x[i]) + fabs(b->x[i]) + 1e-3 * largest, rise = b->x[i] - a->x[i];
        move = fmax(move, fabs(rise) / scale);
        miss = fmax(miss, fmax(fabs(rise - step * a->drift[i]), fabs(rise - step * b->drift[i])) / scale);
    }
    return miss <= 0.3 * move + 0.02 * fabs(step) / s->range + 1e-7;
}

static bool is_resolved(const BranchPoint *a, const BranchPoint *b) {
    double step = b->parameter - a->parameter, rise = growth(b) - growth(a);
    double miss = fmax(fabs(rise - step * creal(a->root_slope)), fabs(rise - step * creal(b->root_slope)));
    double room = is_unstable(a) != is_unstable(b) ? 0.25 * fabs(rise) : 0.5 * fmin(fabs(growth(a)), fabs(growth(b)));
    bool on_axis = growth(a) == 0 && growth(b) == 0,
         turned = fabs(b->longest_lag - a->longest_lag) *
                      fmin(a->root.bandwidth, 2 * cimag(a->root.value) + 0.3 * a->root.bandwidth) >
                  1.5;
    return (on_axis || miss <= room) && !turned;
}

// The next free switch's fields, or NULL. They are put in order at the end.
static double *add_switch(Scan *s, double value, double direction, int kind) {
    const Model *model = s->t->model;
    int count = (int)s->findings[FINDING_SWITCH_COUNT];
    s->overflowed = s->overflowed || count == model->analysis.max_switches;
    if (count == model->analysis.max_switches) return NULL;
    s->findings[FINDING_SWITCH_COUNT]++;
    s->findings[analysis_field(model, FIELD_VALUE) + count] = value;
    s->findings[analysis_field(model, FIELD_DIRECTION) + count] = direction;
    s->findings[analysis_field(model, FIELD_KIND) + count] = kind;
    return s->findings + analysis_field(model, 0) + count;
}

static void interpolate(const Toolkit *t, const BranchPoint *a, const BranchPoint *b, double share, double *x) {
    double step = b->parameter - a->parameter;
    EACH (i, t->n) {
        double rise = b->x[i] - a->x[i];
        x[i] = a->x[i] + share * (rise + (1 - share) * ((1 - share) * (step * a->drift[i] - rise) -
                                                        share * (step * b->drift[i] - rise)));
    }
}

// The Illinois method, on the constraints' determinant where that changes sign and on the growth rate elsewhere.
static void locate_switch(Scan *s, const BranchPoint *a, const BranchPoint *b) {
    Toolkit *t = s->t;
    BranchPoint *point = &t->points[3];
    bool singular = (a->root.determinant < 0) != (b->root.determinant < 0), solved = false;
    double shares[] = {0, 1},
           values[] = {singular ? a->root.determinant : growth(a), singular ? b->root.determinant : growth(b)};
    double span = b->parameter - a->parameter, size = fmin(fabs(values[0]) + fabs(values[1]), 1e300), share = 0.5;
    for (int i = 0, last_side = -1; i < REFINEMENTS && (shares[1] - shares[0]) * fabs(span) > 1e-13 * s->range; i++) {
        bool plateau = values[0] == 0 || values[1] == 0 || (i > 10 && i % 2);
        share = shares[0] + (shares[1] - shares[0]) * (plateau ? 0.5 : values[0] / (values[0] - values[1]));
        interpolate(t, a, b, share, point->x);
        solved = correct(t, point, a->parameter + share * span, CORRECTOR_ITERATIONS) && find_root(t, point);
        double value = singular ? point->root.determinant : growth(point);
        if (!solved || (!plateau && fabs(value) <= 1e-11 * size)) break; // it fails only on the singular point itself
        int side = (value > 0) == (values[1] > 0);
        shares[side] = share;
        values[side] = value;
        values[!side] *= side == last_side ? 0.5 : 1;
        last_side = side;
    }
    const BranchPoint *unstable = is_unstable(a) ? a : b;
    if (solved && !singular && cimag(point->root.value) == 0 && (values[0] == 0 || values[1] == 0) &&
        cimag(unstable->root.value) > 0)
        solved = false;
    bool jumps = solved && fabs(growth(point)) > 1e-4 * size; // as at an `if` on the parameter
    int kind = singular                                                ? SWITCH_SINGULARITY
               : jumps || (!solved && cimag(unstable->root.value) > 0) ? SWITCH_NONE
                                                                       : SWITCH_BRANCH;
    double *fields = add_switch(s, a->parameter + share * span, is_unstable(b) == (span > 0) ? 1 : -1, kind);
    ptrdiff_t stride = t->model->analysis.max_switches;
    if (!fields || kind != SWITCH_BRANCH) return;
    if (solved && cimag(point->root.value) > 0) {
        hopf_describe(t, point, fields, (int)stride);
        return;
    }
    fields[FIELD_FREQUENCY * stride] = fields[FIELD_ROOT_SLOPE_IMAG * stride] = 0;
    fields[FIELD_ROOT_SLOPE_REAL * stride] = creal(a->root_slope) + share * creal(b->root_slope - a->root_slope);
}

// The branch ends where a real root reaches zero: as the square root of the distance at a fold, and in proportion
// where it joins another branch. If that root is the rightmost, a stable equilibrium ends there. Returns true for a
// fold.
static bool end_branch(Scan *s, const BranchPoint *last, double earlier_slope, double sense) {
    double slope = creal(last->root_slope), distance = -sense * growth(last) / (2 * slope);
    if (cimag(last->root.value) != 0 || !(distance >= 0 && distance < 1e-6 * s->range)) return false;
    bool fold = fabs(slope) > 30 * fabs(earlier_slope);
    double *fields = add_switch(s, last->parameter + sense * distance, sense, fold ? SWITCH_FOLD : SWITCH_BRANCH);
    if (fields) fields[(ptrdiff_t)FIELD_FREQUENCY * s->t->model->analysis.max_switches] = 0;
    return fold;
}

// Returns why it did not get to `end`, or to a fold. `reached` is how far it got.
static int follow(Scan *s, const BranchPoint *start, double end, double *reached) {
    Toolkit *t = s->t;
    BranchPoint *here = &t->points[1], *next = &t->points[2];
    copy_point(t, here, start);
    double sense = end > here->parameter ? 1 : -1, step = LONGEST_STEP * s->range, earlier_slope = 0;
    bool on_branch = true;
    for (int steps = 0; (*reached = here->parameter) != end; steps++) {
        if (steps == MOST_STEPS) return SCAN_TOO_MANY_STEPS;
        if (step < SHORTEST_STEP * s->range)
            return end_branch(s, here, earlier_slope, sense) ? SCAN_COMPLETE
                   : on_branch                               ? SCAN_ROOT_LOST
                                                             : SCAN_BRANCH_LOST;
        if (step > 1e5 * SHORTEST_STEP * s->range) earlier_slope = creal(here->root_slope);
        step = fmin(step, fabs(end - here->parameter));
        double parameter = step == fabs(end - here->parameter) ? end : here->parameter + sense * step;
        EACH (i, t->n) next->x[i] = here->x[i] + (isfinite(here->drift[i]) ? sense * step * here->drift[i] : 0);
        on_branch = correct(t, next, parameter, CORRECTOR_ITERATIONS) && is_same_branch(s, here, next);
        bool usable = on_branch && find_root(t, next);
        if (!usable || (step > SHORTEST_ROOT_STEP * s->range && !is_resolved(here, next))) {
            step /= 2;
            continue;
        }
        if (is_unstable(here) != is_unstable(next)) locate_switch(s, here, next);
        BranchPoint *passed = here;
        here = next;
        next = passed;
        step = fmin(1.6 * step, LONGEST_STEP * s->range);
    }
    return SCAN_COMPLETE;
}

static void order_switches(const Model *model, double *findings) {
    double *values = findings + analysis_field(model, FIELD_VALUE);
    EACH (i, (int)findings[FINDING_SWITCH_COUNT])
        for (int j = i; j > 0 && values[j] < values[j - 1]; j--)
            EACH (field, FIELD_AMPLITUDE + analysis_variables(model)) {
                double *pair = findings + analysis_field(model, field) + j - 1, first = pair[0];
                pair[0] = pair[1];
                pair[1] = first;
            }
}

int scan_branch(Toolkit *t, bool has_equilibrium, double *findings) {
    const AnalysisSettings *settings = &t->model->analysis;
    Scan scan = {t, findings, settings->to - settings->from, false};
    BranchPoint *start = &t->points[0];
    double own = t->evaluator->scanned, parameter = fmin(fmax(own, settings->from), settings->to);
    bool found = false;
    if (parameter != own) {
        t->evaluator->scanned = parameter;
        evaluate_guess(t->evaluator, start->x);
        found = correct(t, start, parameter, NEWTON_ITERATIONS);
    }
    if (!found && has_equilibrium) {
        memcpy(start->x, t->x, sizeof(double) * (size_t)t->n);
        found = correct(t, start, parameter, NEWTON_ITERATIONS);
    }
    if (!found || !find_root(t, start)) return ANALYSIS_SCAN_INCOMPLETE;
    double *extent = findings + analysis_extent(t->model);
    int below = follow(&scan, start, settings->from, &extent[EXTENT_FROM]),
        above = follow(&scan, start, settings->to, &extent[EXTENT_TO]);
    extent[EXTENT_CAUSE] = below ? below : above ? above : scan.overflowed ? SCAN_TOO_MANY_SWITCHES : SCAN_COMPLETE;
    order_switches(t->model, findings);
    return extent[EXTENT_CAUSE] == SCAN_COMPLETE ? ANALYSIS_OK : ANALYSIS_SCAN_INCOMPLETE;
}
