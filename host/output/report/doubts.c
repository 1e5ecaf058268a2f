#include "output/report/doubts.h"
#include "analysis/analysis.h"
#include "output/report/step_bias.h"

enum { SHOWN_PARAMETERS = 12 };

static const char *const CAUSE_ADVICE[CAUSE_COUNT] = {
    [CAUSE_BLOW_UP] = "The solution grows without bound, or meets a pole.",
    [CAUSE_DOMAIN] = "An equation has no value there: a root or logarithm of a negative number, or 0/0. Under chance, "
                     "a rate or a count may also have turned negative, or the step may be too long for the noise.",
    [CAUSE_TOO_MANY_STEPS] = "It needs too many steps. Raise time.max_steps, or loosen time.tolerance or "
                             "time.absolute_tolerance.",
    [CAUSE_CHATTER] =
        "Its switches or jumps come ever faster. Smooth the switch with tanh, or let the jump clear its condition.",
    [CAUSE_MEMORY] =
        "More jumps or completions wait for their delay than may, or its lag holds more steps than a delay buffer may. "
        "Loosen time.tolerance or "
        "time.absolute_tolerance.",
    [CAUSE_CONSTRAINT] = "The constraint has no solution on this branch.",
    [CAUSE_PARAMETERS] =
        "Its parameters give a negative lag, a value that is not finite, an unsound density or part of a count."};
static const char *const SCAN_ADVICE[SCAN_CAUSE_COUNT] = {
    [SCAN_NO_START] = "No equilibrium with a resolved root was found inside the range. Give a better guess.",
    [SCAN_BRANCH_LOST] = "The equilibrium could not be followed further: it ends there, or runs away.",
    [SCAN_ROOT_LOST] = "The rightmost root could not be resolved beyond that. Narrow the range.",
    [SCAN_TOO_MANY_STEPS] = "The root turns too often. Narrow the range.",
    [SCAN_TOO_MANY_SWITCHES] = "There are more switches than were kept. Raise analysis.max_switches."};

typedef struct {
    double number;
    const double *columns;
} Witness;

static Witness witness_of(const Report *r, int index) {
    const double *record = report_figure(r, "witnesses", "") + index * witness_size(r->outline);
    return (Witness){record[0], record + 1};
}

// NULL if the member has none.
static const char *culprit_of(const Report *r, Witness w) {
    const Quantities *names = &r->outline->culprits;
    double index = w.columns[COLUMN_CULPRIT];
    return index >= 0 && index < names->size ? shown(r->d->cx, quantities_element_name(r->d->cx, names, (int)index))
                                             : NULL;
}

static int64_t checked_members(const Report *r) {
    return report_count(r, COLUMN_ESTIMATE, KIND_PRESENT) + report_count(r, COLUMN_ESTIMATE, KIND_MARKED);
}

static const char *describe_worst(const Report *r) {
    Witness worst = witness_of(r, WITNESS_WORST);
    const char *result = culprit_of(r, worst);
    return format(r->d->cx, "%.2g, in %s of member %.0f", worst.columns[COLUMN_ESTIMATE],
                  result ? result : "the status", worst.number);
}

void report_accuracy(Report *r) {
    int64_t checked = checked_members(r);
    const char *chance = r->outline->chance;
    if (checked)
        text_add(r->text, "accuracy  worst error estimate %s%s (%lld member%s checked)\n",
                 *chance ? "along one path " : "", describe_worst(r), (long long)checked, checked > 1 ? "s" : "");
    else if (same(chance, "exact"))
        text_add(r->text, "accuracy  exact, event by event\n");
    else if (*chance)
        text_add(r->text, "accuracy  fixed steps, with no error estimate for a member\n");
    else
        text_add(r->text, "accuracy  no member was checked\n");
}

const char *accuracy_warning(Report *r) {
    if (*r->outline->chance) return bias_warning(r);
    int64_t doubtful = report_count(r, COLUMN_ESTIMATE, KIND_MARKED);
    if (!doubtful) return NULL;
    const char *advice =
        witness_of(r, WITNESS_WORST).columns[COLUMN_REGIME] == REGIME_IRREGULAR
            ? "That member is irregular, as in chaos: no tolerance makes its final values or late event times "
              "trustworthy, but means and deviations over a long window can be trusted"
            : "Errors add up or are amplified there: tighten time.tolerance (or time.step), or set time.accuracy";
    return format(r->d->cx,
                  "warning: the accuracy is in doubt. %lld of the %lld members checked have an error estimate over %g, "
                  "and the worst is %s. %s",
                  (long long)doubtful, (long long)checked_members(r), DOUBTFUL_ERROR, describe_worst(r), advice);
}

// Sweeps come first.
static void add_member(Report *r, Witness w) {
    const Outline *o = r->outline;
    int count = o->sweeps.count + o->factors.count;
    text_add(r->text, "member %.0f", w.number);
    EACH (i, MIN(count, SHOWN_PARAMETERS)) {
        int column = FIRST_INPUT + (i + o->factors.count) % count;
        text_add(r->text, "%s%s = %.9g", i ? ", " : " (", shown(r->d->cx, o->columns.at[column].name),
                 w.columns[column]);
    }
    text_add(r->text, "%s", count > SHOWN_PARAMETERS ? ", ...)" : count ? ")" : "");
}

// The culprits are the variables, and then their results, which start with the first one's final value.
static bool is_transition(const Report *r, Witness w) {
    const Quantities *names = &r->outline->culprits;
    EACH (i, names->count)
        if (same(names->at[i].name, format(r->d->cx, "%s_final", names->at[0].name)))
            return w.columns[COLUMN_CULPRIT] >= names->at[i].first;
    return false;
}

static void add_failure(Report *r, int cause, Witness w) {
    const char *culprit = culprit_of(r, w);
    if (!isnan(w.columns[COLUMN_END_TIME])) text_add(r->text, " at t = %.9g", w.columns[COLUMN_END_TIME]);
    if (!culprit) return;
    size_t length = strcspn(culprit, "["), stem = length - MIN(strlen("_count"), length);
    if (is_transition(r, w))
        text_add(r->text, ", in the rate of %.*s%s", (int)stem, culprit, culprit + length);
    else if (cause == CAUSE_PARAMETERS)
        text_add(r->text, ", where the count %s is not a whole number", culprit);
    else
        text_add(r->text, ", in the %s of %s", cause == CAUSE_CONSTRAINT ? "constraint" : "equation", culprit);
}

static void add_scan(Report *r, int cause, Witness w) {
    if (cause == SCAN_NO_START) return;
    text_add(r->text, ", which covered %s from %.9g to %.9g", shown(r->d->cx, r->outline->scanned),
             w.columns[COLUMN_SCAN_FROM], w.columns[COLUMN_SCAN_TO]);
}

static void add_firsts(Report *r, int column, int witnesses, const char *what, const char *const *advice,
                       void (*add_place)(Report *, int, Witness)) {
    Strings names = split_words(r->d->cx, FLAG_MEANINGS[column], " ");
    for (int cause = 1; cause < names.count; cause++) {
        if (!report_count(r, column, cause) || !advice[cause]) continue;
        text_add(r->text, "\n%lld %s as %s. The first is ", (long long)report_count(r, column, cause), what,
                 names.at[cause]);
        add_member(r, witness_of(r, witnesses + cause));
        add_place(r, cause, witness_of(r, witnesses + cause));
        text_add(r->text, ".\n  %s\n", advice[cause]);
    }
}

void report_failures(Report *r) {
    add_firsts(r, COLUMN_CAUSE, WITNESS_CAUSES, "failed", CAUSE_ADVICE, add_failure);
    add_firsts(r, COLUMN_SCAN_CAUSE, WITNESS_SCANS, "of the scans ended early", SCAN_ADVICE, add_scan);
}
