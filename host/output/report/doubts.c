#include "output/report/doubts.h"
#include "analysis/analysis.h"
#include "launch.h"
#include "output/storage/migration.h"
#include <math.h>

static const double DOUBTFUL_ERROR = 1e-3;
enum { SHOWN_PARAMETERS = 12 };

static const char *const CAUSE_ADVICE[CAUSE_COUNT] = {
    [CAUSE_BLOW_UP] = "The solution grows without bound, or meets a pole.",
    [CAUSE_DOMAIN] = "An equation has no value there: a root or logarithm of a negative number, or 0/0.",
    [CAUSE_TOO_MANY_STEPS] = "It is too stiff. Raise time.max_steps, or loosen time.tolerance or "
                             "time.absolute_tolerance.",
    [CAUSE_CHATTER] = "It slides along a switch. Smooth the switch with tanh.",
    [CAUSE_MEMORY] = "Its lag holds more steps than a delay buffer may. Loosen time.tolerance or "
                     "time.absolute_tolerance.",
    [CAUSE_CONSTRAINT] = "The constraint has no solution on this branch.",
    [CAUSE_PARAMETERS] = "Its parameters give a negative lag, a value that is not finite or an unsound density."};
static const char *const SCAN_ADVICE[SCAN_CAUSE_COUNT] = {
    [SCAN_NO_START] = "No equilibrium with a resolved root was found inside the range. Give a better guess.",
    [SCAN_BRANCH_LOST] = "The equilibrium could not be followed further: it ends there, or runs away.",
    [SCAN_ROOT_LOST] = "The rightmost root could not be resolved beyond that. Narrow the range.",
    [SCAN_TOO_MANY_STEPS] = "The root turns too often. Narrow the range.",
    [SCAN_TOO_MANY_SWITCHES] = "There are more switches than were kept. Raise analysis.max_switches."};

static double value_at(Report *r, const Field *field, int64_t member) {
    double value = NAN;
    if (field_is_along(field, "member") && field->row_size == 1) field_read(r->d, field, member, 1, &value);
    return value;
}

static double named_value(Report *r, const char *name, int64_t member) {
    if (!dataset_has(r->d, name)) return NAN;
    Field field = dataset_field(r->d, name);
    return value_at(r, &field, member);
}

static double role_value(Report *r, const char *role, int64_t member) {
    Field field;
    return dataset_find_role(r->d, role, &field) ? value_at(r, &field, member) : NAN;
}

// NULL if the member has none.
static const char *culprit_of(Report *r, int64_t member) {
    Field field;
    if (!dataset_find_role(r->d, "culprit", &field)) return NULL;
    Strings names = dataset_words(r->d, field.id, "names");
    double index = value_at(r, &field, member);
    return index >= 0 && index < names.count ? shown(r->d->cx, names.at[(int)index]) : NULL;
}

typedef struct {
    int64_t checked, doubtful, worst_member;
    double worst;
} Estimates;

static Estimates read_estimates(Report *r, const Field *field) {
    Estimates e = {.worst = -1};
    int count = 0;
    for (int64_t first = 0; first < r->members; first += count) {
        count = report_block(r, field, first);
        EACH (i, count) {
            if (isnan(r->block[i])) continue;
            e.checked++;
            e.doubtful += r->block[i] > DOUBTFUL_ERROR;
            if (r->block[i] > e.worst) e.worst = r->block[i], e.worst_member = first + i;
        }
    }
    return e;
}

static const char *describe_worst(Report *r, const Estimates *e) {
    const char *result = culprit_of(r, e->worst_member);
    return format(r->d->cx, "%.2g, in %s of member %.0f", e->worst, result ? result : "the status",
                  named_value(r, "member", e->worst_member));
}

void report_accuracy(Report *r) {
    Field field;
    if (!dataset_find_role(r->d, "error_estimate", &field)) return;
    Estimates e = read_estimates(r, &field);
    if (e.checked)
        text_add(r->text, "accuracy  worst error estimate %s (%lld member%s checked)\n", describe_worst(r, &e),
                 (long long)e.checked, e.checked > 1 ? "s" : "");
    else
        text_add(r->text, "accuracy  no member was checked\n");
}

const char *accuracy_warning(Report *r) {
    Field field;
    if (!dataset_find_role(r->d, "error_estimate", &field)) return NULL;
    Estimates e = read_estimates(r, &field);
    if (!e.doubtful) return NULL;
    const char *advice =
        named_value(r, "regime", e.worst_member) == REGIME_IRREGULAR
            ? "That member is irregular, as in chaos: no tolerance makes its final values or late event times "
              "trustworthy, but means and deviations over a long window can be trusted"
            : "Errors add up or are amplified there: tighten time.tolerance (or time.step), or set time.accuracy";
    return format(r->d->cx,
                  "warning: the accuracy is in doubt. %lld of the %lld members checked have an error estimate over %g, "
                  "and the worst is %s. %s",
                  (long long)e.doubtful, (long long)e.checked, DOUBTFUL_ERROR, describe_worst(r, &e), advice);
}

static void add_member(Report *r, int64_t member) {
    const Outline *o = &r->outline;
    int count = o->sweeps.count + o->factors.count;
    text_add(r->text, "member %.0f", named_value(r, "member", member));
    EACH (i, MIN(count, SHOWN_PARAMETERS)) {
        const char *name = i < o->sweeps.count ? o->sweeps.at[i] : o->factors.at[i - o->sweeps.count];
        text_add(r->text, "%s%s = %.9g", i ? ", " : " (", shown(r->d->cx, name), named_value(r, name, member));
    }
    text_add(r->text, "%s", count > SHOWN_PARAMETERS ? ", ...)" : count ? ")" : "");
}

static void add_failure(Report *r, int cause, int64_t member) {
    double time = named_value(r, "end_time", member);
    const char *culprit = culprit_of(r, member);
    if (!isnan(time) && dataset_has(r->d, "step_size")) text_add(r->text, " at t = %.9g", time);
    if (culprit) text_add(r->text, ", in the %s of %s", cause == CAUSE_CONSTRAINT ? "constraint" : "equation", culprit);
}

static void add_scan(Report *r, int cause, int64_t member) {
    if (cause == SCAN_NO_START) return;
    text_add(r->text, ", which covered %s from %.9g to %.9g", shown(r->d->cx, r->outline.scanned),
             role_value(r, "scan_from", member), role_value(r, "scan_to", member));
}

static void add_firsts(Report *r, const char *role, const char *what, const char *const *advice, int causes,
                       void (*add_place)(Report *, int, int64_t)) {
    Field field;
    if (!dataset_find_role(r->d, role, &field)) return;
    Strings names = dataset_words(r->d, field.id, "flag_meanings");
    Column c = report_column(r, field.name, 0);
    for (int cause = 1; cause < MIN(causes, names.count); cause++) {
        if (!c.flags[cause] || !advice[cause]) continue;
        text_add(r->text, "\n%lld %s as %s. The first is ", (long long)c.flags[cause], what,
                 shown(r->d->cx, names.at[cause]));
        add_member(r, c.first_flagged[cause]);
        add_place(r, cause, c.first_flagged[cause]);
        text_add(r->text, ".\n  %s\n", advice[cause]);
    }
}

void report_failures(Report *r) {
    add_firsts(r, "cause", "failed", CAUSE_ADVICE, CAUSE_COUNT, add_failure);
    add_firsts(r, "scan_cause", "of the scans ended early", SCAN_ADVICE, SCAN_CAUSE_COUNT, add_scan);
}
