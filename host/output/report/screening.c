#include "output/report/screening.h"
#include "output/sinks/parameters.h"

enum { MOST_PARAMETERS = 60 };

void report_likelihood(Report *r) {
    int64_t impossible = r->counted - (int64_t)*report_figure(r, "possible_count", "");
    text_add(r->text, "data      ");
    if (impossible == r->counted) {
        text_add(r->text, "log-likelihood -inf: the data are impossible in %s\n",
                 r->members > 1 ? "every member" : "this member");
        return;
    }
    text_add(r->text, "%slog-likelihood %.9g", r->members > 1 ? "greatest " : "",
             *report_figure(r, "greatest_log_likelihood", ""));
    if (r->members > 1) text_add(r->text, ", in member %.0f", *report_figure(r, "likeliest_member", ""));
    if (impossible) text_add(r->text, "; the data are impossible in %lld", (long long)impossible);
    text_add(r->text, "\n");
}

void report_criteria(Report *r, bool is_split) {
    const Outline *o = r->outline;
    text_add(r->text, "accepted  ");
    report_share(r, r->counted, r->members);
    text_add(r->text, "\n");
    EACH (i, is_split ? 0 : o->criteria.count) {
        const Quantity *q = &o->criteria.at[i];
        text_add(r->text, "require   %s: ", shown(r->d->cx, array_name(r->d->cx, q->name, q->shape)));
        if (q->shape.rank) {
            text_add(r->text, "probability ");
            report_extent(r, q, report_figure(r, q->name, "_probability"), "%.4g");
        } else {
            report_probability(r, report_count(r, accepted_question(o) + 1 + q->first, 1), r->members);
            text_add(r->text, "\n");
        }
    }
}

void report_parameters(Report *r) {
    const Strings *factors = &r->outline->factors;
    if (!report_figure(r, PARAMETERS_BEFORE, STATISTIC_NAMES[0])) return;
    text_add(r->text, "\n%-*s %-8s %12s %12s %12s %12s\n", NAME_WIDTH, "parameter", "members", "mean", "sd", "5%",
             "95%");
    EACH (i, MIN(factors->count, MOST_PARAMETERS))
        EACH (after, 2) {
            text_add_shown(r->text, after ? "" : factors->at[i], NAME_WIDTH);
            text_add(r->text, " %-8s", after ? "accepted" : "all");
            EACH (k, STATISTICS)
                text_add(r->text, " %12.6g",
                         report_figure(r, after ? PARAMETERS_AFTER : PARAMETERS_BEFORE, STATISTIC_NAMES[k])[i]);
            text_add(r->text, "\n");
        }
    if (factors->count > MOST_PARAMETERS)
        text_add(r->text, "The output has the other %d.\n", factors->count - MOST_PARAMETERS);
}
