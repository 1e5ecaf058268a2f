#include "fit/fit.h"
#include "fit/posterior.h"
#include "fit/stages.h"
#include "fit/tempering.h"

enum { PRIOR_DRAWS = 2000, LAST_STAGES = 4 };             // the last stage and the run of the draws are worth so many
static const double SAVING_PAUSE = 0.1, NOTING_PAUSE = 2; // in seconds

typedef struct {
    Context *cx;
    Study *study;
    const RunOptions *options;
    Destination *destination;
    Target *target;
    Population population;
    Posterior posterior;
    bool has_started;
    double saved_at, noted_at;
} Fit;

// The temperature grows by about the same factor at each stage.
static double progress_of(const Course *course) {
    double left = course->temperature == 1 ? 0
                  : course->growth > 1     ? -log(course->temperature) / log(course->growth)
                                           : INFINITY;
    return course->stages / (course->stages + left + LAST_STAGES);
}

static void take_stage(Context *scratch, void *data) {
    Fit *f = data;
    Course *course = &f->population.course;
    double evaluated = f->target->evaluations;
    (f->has_started ? tempering_advance : tempering_start)(scratch, &f->population, f->target);
    f->has_started = true;
    course->evaluations += f->target->evaluations - evaluated;
    f->target->progress = fmax(progress_of(course), f->target->progress);
    if (seconds_now() - f->saved_at > SAVING_PAUSE) {
        stages_save(scratch, f->destination, f->study, &f->population);
        f->saved_at = seconds_now();
    }
    if (seconds_now() - f->noted_at > NOTING_PAUSE && course->stages > 0 && course->is_done == 0) {
        note(f->cx, "stage %.0f: temperature %.3g, after %.0f moves", course->stages, course->temperature,
             course->rounds);
        f->noted_at = seconds_now();
    }
}

// The workers have a context of their own, so that they are gone when those of the last run start.
static void temper(Context *own, void *data) {
    Fit *f = data;
    const Team *team = f->options->team;
    f->target = target_open(own, f->study, f->options);
    note(f->cx, "fitting %d parameter%s with %d samples on %s%s", f->population.dimension,
         f->population.dimension > 1 ? "s" : "", f->population.samples, f->target->machine.description,
         team ? format(own, ", %d ranks", team->size) : "");
    while (f->population.course.is_done == 0) context_apart(own, take_stage, f);
    f->posterior.predictions = predictions_make(f->cx, &f->population, f->target);
}

static int report_nearly_done(int64_t done, int64_t members, void *data) {
    const Progress *progress = data;
    return progress->callback && progress->callback(done < members ? members - 1 : members, members, progress->data);
}

static void run_draws(const Fit *f, const char *output, const FitAddition *addition) {
    RunOptions *options = NEW(f->cx, RunOptions, 1);
    *options = *f->options;
    options->progress = (Progress){report_nearly_done, (void *)&f->options->progress};
    run_fitted(f->cx, f->study, options, output, addition);
}

static void lead(Fit *f, const char *output) {
    Context *cx = f->cx;
    Study *study = f->study;
    Population *p = &f->population;
    f->destination = destination_take(cx, output, f->options->force);
    const EnsembleSettings *ensemble = &study->model->ensemble;
    size_t values = (size_t)ensemble->samples * (size_t)ensemble->factors;
    *p = (Population){.seed = ensemble->seed,
                      .samples = (int)ensemble->samples,
                      .dimension = ensemble->factors,
                      .scores = NEW(cx, double, values),
                      .log_likelihoods = NEW(cx, double, ensemble->samples)};
    f->has_started = stages_resume(f->destination, study, f->options, p);
    context_apart(cx, temper, f);
    study->steering = (Steering){p->scores, p->course.refinement, false};
    f->posterior = (Posterior){study, p, f->posterior.predictions, draws_make(cx, study, NULL, PRIOR_DRAWS),
                               draws_make(cx, study, p->scores, p->count)};
    Strings warnings = posterior_warnings(cx, &f->posterior);
    target_dismiss(cx, f->options->team, study->steering, values);
    run_draws(f, output,
              &(FitAddition){f->destination, posterior_summary(cx, &f->posterior, warnings),
                             posterior_bytes(&f->posterior), posterior_write, &f->posterior});
    EACH (i, warnings.count) note(cx, "%s", warnings.at[i]);
}

static void serve(Context *own, void *data) {
    Fit *f = data;
    f->study->steering = target_serve(target_open(own, f->study, f->options), f->cx);
}

void fit_study(Context *cx, Study *study, const RunOptions *options, const char *output) {
    if (options->shard.count) fail(cx, LAGSWARM_BAD_INPUT, "a fit cannot be split into shards; use lagswarm-mpi");
    Fit *f = NEW(cx, Fit, 1);
    *f = (Fit){cx, study, options, .noted_at = seconds_now()};
    if (!team_leads(options->team)) {
        context_apart(cx, serve, f);
        if (study->steering.rows) run_draws(f, output, &(FitAddition){0});
    } else if (run_is_due(cx, study, options, output)) {
        lead(f, output);
    } else {
        target_dismiss(cx, options->team, (Steering){0}, 0);
    }
}
