// Writing a group's results and verdicts, once all of its members have ended.
#pragma once
#include "model/age.h"
#include "storage/member.h"

INLINE void report_results(const Launch *launch, const Member *m) {
    const State *s = &m->state;
    Report report;
    report.member = s->number;
    report.span = s->time - W(launch->window);
    report.completed = s->verdict == WHOLE(VERDICT_OK);
    EACH_LANE (lane)
        report.rows[lane] = LANE(s->verdict, lane) > VERDICT_STOPPED
                                ? 0
                                : launch->results + (long long)LANE(s->number, lane) * RESULT_COLUMNS;
    EACH_SELDOM (i, SHOWN) {
        report.final[i] = s->final[i];
        report_column(&report, RESULT_SUMMARIES + i * SUMMARY_KINDS + SUMMARY_FINAL, widen(s->final[i]));
    }
    EACH (i, EVENTS) report_column(&report, RESULT_EVENTS + i, m->events.time[i]);
#if HAS_JUMPS
    EACH (j, JUMPS) report_column(&report, RESULT_JUMPS + j, m->jumps.count[j]);
#endif
    EACH (k, TRANSITIONS) report_column(&report, RESULT_TRANSITIONS + k, widen(s->counts[k]));
    observers_report(&m->observers, launch, &report);
}

INLINE void report_member(const Launch *launch, int group, int lane_in_group) {
    const Member *m = member_of(launch, group, lane_in_group);
    const State *s = &m->state;
    wide step = launch->fixed_step ? W(launch->largest_step) : (s->time - W(launch->start)) / counted(s->steps);
    real age_error = R(0);
#if DENSITIES
    age_error = age_width_error(launch, &m->model);
#endif
    whole code = s->verdict;
    if (BANDS) WHOLE_SET(code, m->observers.cancellation.cancelled, WHOLE(VERDICT_BAND_CANCELLED));
    report_results(launch, m);
    EACH_LANE (lane) {
        Verdict verdict = {LANE(age_error, lane), LANE(s->time, lane),       LANE(step, lane),
                           (int)LANE(code, lane), (int)LANE(s->cause, lane), (int)LANE(s->culprit, lane)};
        if (LANE(s->number, lane) < 0) continue;
        launch->verdicts[LANE(s->number, lane)] = verdict;
        if (verdict.code > VERDICT_INVALID || verdict.age_error > 1) launch->needs->review = 1;
    }
}
