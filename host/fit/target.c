#include "fit/target.h"

enum { ANSWER_STATUS, ANSWER_ACCEPTED, ANSWER_LIKELIHOOD, ANSWERS };
// A message starts with these, and the scores follow.
enum { MESSAGE_IS_LAST, MESSAGE_REFINEMENT, MESSAGE_HEAD };

Target *target_open(Context *cx, const Study *study, const RunOptions *options) {
    const Layout *layout = study->layout;
    Target *t = NEW(cx, Target, 1);
    *t = (Target){.cx = cx, .study = study, .options = options};
    int64_t ranks = options->team ? options->team->size : 1;
    t->machine =
        machine_open(cx, study, &options->resources, (study->outline.members + ranks - 1) / ranks, &t->cancelled);
    int *rows = NEW(cx, int, ANSWERS);
    rows[ANSWER_STATUS] = layout->status_row;
    rows[ANSWER_ACCEPTED] = layout->accepted_row;
    rows[ANSWER_LIKELIHOOD] = layout->likelihood_row;
    t->pool = pool_start(cx, study, &t->machine, (Wanted){rows, ANSWERS, TRACE_NOTHING}, &t->cancelled);
    return t;
}

// Reports the progress too.
static bool is_cancelled(void *target) {
    const Target *t = target;
    const Progress *progress = &t->options->progress;
    int64_t members = t->study->outline.members;
    return progress->callback && progress->callback((int64_t)(t->progress * (double)members), members, progress->data);
}

// Only `require`, time.accuracy and the check on a band of ages need the summaries.
static bool needs_summaries(const Model *model) {
    return model->criteria.names.count || model->time.accuracy || model->densities.count;
}

Request target_request(Target *t, const double *scores, int64_t count, double refinement, double *values) {
    const Model *model = t->study->model;
    return (Request){
        {scores, refinement, !needs_summaries(model)}, count, model->time.accuracy > 0, values, is_cancelled, t};
}

// Leaves every rank's answers on rank 0.
static void evaluate_share(Target *t, const double *scores, int count, double refinement) {
    const Model *model = t->study->model;
    const Team *team = t->options->team;
    Range own = shard_range(team ? (Shard){team->rank, team->size} : (Shard){0}, count);
    double *answers = values_resize(t->cx, &t->answers, ANSWERS * (size_t)count);
    memset(answers, 0, sizeof(double) * t->answers.count);
    pool_run(t->cx, t->pool,
             target_request(t, scores + own.first * model->ensemble.factors, range_length(own), refinement,
                            answers + ANSWERS * own.first));
    if (is_cancelled(t)) fail(t->cx, LAGSWARM_CANCELLED, "interrupted");
    if (team) team->add_up(t->answers);
}

static void send_scores(Context *cx, const Team *team, Values *message, bool is_last, Steering scores, size_t values) {
    message->count = 0;
    values_append(cx, message, (double[MESSAGE_HEAD]){is_last, scores.refinement}, MESSAGE_HEAD);
    if (values) values_append(cx, message, scores.rows, values);
    team->broadcast(cx, message);
}

void target_evaluate(Target *t, const double *scores, int count, double refinement, double *log_likelihoods) {
    const Model *model = t->study->model;
    if (t->options->team)
        send_scores(t->cx, t->options->team, &t->message, false, (Steering){scores, refinement, false},
                    (size_t)count * (size_t)model->ensemble.factors);
    evaluate_share(t, scores, count, refinement);
    t->evaluations += count;
    t->failed = t->rejected = 0;
    EACH (i, count) {
        const double *answer = t->answers.at + ANSWERS * (size_t)i;
        bool failed = answer[ANSWER_STATUS] > VERDICT_STOPPED, rejected = !failed && answer[ANSWER_ACCEPTED] == 0;
        t->failed += failed, t->rejected += rejected;
        log_likelihoods[i] = failed || rejected ? -INFINITY : model->data.count ? answer[ANSWER_LIKELIHOOD] : 0;
    }
}

void target_dismiss(Context *cx, const Team *team, Steering draws, size_t values) {
    if (team) send_scores(cx, team, &(Values){0}, true, draws, values);
}

Steering target_serve(Target *t, Context *lasting) {
    for (Values message = {0};;) {
        t->options->team->broadcast(lasting, &message);
        int count = (int)((message.count - MESSAGE_HEAD) / (size_t)t->study->model->ensemble.factors);
        Steering scores = {count ? message.at + MESSAGE_HEAD : NULL, message.at[MESSAGE_REFINEMENT], false};
        if (message.at[MESSAGE_IS_LAST] != 0) return scores;
        evaluate_share(t, scores.rows, count, scores.refinement);
    }
}
