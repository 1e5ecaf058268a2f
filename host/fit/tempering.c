#include "fit/tempering.h"
#include "ensemble/settings.h"
#include "fit/moves.h"
#include "fit/random.h"
#include "support/sort.h"
#include <stdlib.h>

enum { MOST_PRIOR_ROUNDS = 256, HOPELESS_ROUNDS = 32, LEAST_FOUND = 16, MOST_STAGES = 2000, BISECTIONS = 20 };
enum { CHECKED_PARTICLES = 24, LARGEST_CLOUD = 2048, CLOUD_PER_DIMENSION = 100 };
// Many samples need only some of their number to find the way, and the rest are born at the last temperature.
enum { ENOUGH_PARTICLES = 8192, MOST_GROWTH = 32 };
static const double KEPT_SHARE = 0.5; // of the effective sample size
static const double REFINEMENT_STEP = 0.5, FINEST_REFINEMENT = 2;

static void put_particle(Population *p, int place, const double *scores, double log_likelihood) {
    memmove(particle_scores(p, place), scores, sizeof(double) * (size_t)p->dimension);
    p->log_likelihoods[place] = log_likelihood;
}

// The halves take the draws in turn.
static int place_of_draw(const Population *p, int draw) { return draw % 2 ? draw / 2 : p->count - 1 - draw / 2; }

void tempering_start(Context *cx, Population *p, Target *target) {
    p->count =
        MIN(p->samples, MAX(MAX(ENOUGH_PARTICLES, CLOUD_PER_DIMENSION * p->dimension), p->samples / MOST_GROWTH));
    Population drawn = population_copy(cx, p);
    int64_t found = 0, tried = 0, failed = 0, rejected = 0;
    for (int round = 0; found < p->count && round < (found ? MOST_PRIOR_ROUNDS : HOPELESS_ROUNDS); round++) {
        EACH (i, p->count) {
            Random r = random_stream(p->seed, FOR_PRIOR, round, i);
            EACH (k, p->dimension) particle_scores(&drawn, i)[k] = random_normal(&r);
        }
        target_evaluate(target, drawn.scores, p->count, 0, drawn.log_likelihoods);
        tried += p->count, failed += target->failed, rejected += target->rejected;
        EACH (i, p->count)
            if (isfinite(drawn.log_likelihoods[i]) && found++ < p->count)
                put_particle(p, place_of_draw(p, (int)found - 1), particle_scores(&drawn, i), drawn.log_likelihoods[i]);
    }
    if (found < LEAST_FOUND)
        fail(cx, LAGSWARM_FAILED,
             "only %lld of %lld draws from the priors could start the fit: %lld failed, %lld were rejected by "
             "'require', and "
             "in %lld the data are impossible or come after a stop. 'lagswarm run' with some samples shows why",
             (long long)found, (long long)tried, (long long)failed, (long long)rejected,
             (long long)(tried - found - failed - rejected));
    for (int draw = (int)MIN(found, p->count); draw < p->count; draw++) {
        int twin = place_of_draw(p, draw - (int)found / 2 * 2);
        put_particle(p, place_of_draw(p, draw), particle_scores(p, twin), p->log_likelihoods[twin]);
    }
    double share = (double)found / (double)tried;
    p->course =
        (Course){.log_evidence = log(share), .evidence_variance = (1 - share) / (double)found, .preferences = {1}};
}

typedef struct {
    double log_mean, effective_share;
} Weighing;

// The weights are exp(power x values), scaled so that the greatest is 1.
static Weighing weigh(const double *values, int count, double power, double *weights) {
    double greatest = -INFINITY, sum = 0, squares = 0;
    EACH (i, count) greatest = fmax(values[i], greatest);
    EACH (i, count) {
        weights[i] = exp(power * (values[i] - greatest));
        sum += weights[i], squares += weights[i] * weights[i];
    }
    return (Weighing){power * greatest + log(sum / count), sum * sum / squares / count};
}

// By bisection on its logarithm, since the log-likelihoods may be of any size.
static double next_rise(const Population *p, double *weights) {
    double low = fmax(1e-12 * p->course.temperature, 1e-300), high = 1 - p->course.temperature;
    if (weigh(p->log_likelihoods, p->count, high, weights).effective_share >= KEPT_SHARE) return high;
    for (int turn = 0; turn < BISECTIONS && high > 1.02 * low; turn++) {
        double middle = sqrt(low) * sqrt(high);
        *(weigh(p->log_likelihoods, p->count, middle, weights).effective_share < KEPT_SHARE ? &high : &low) = middle;
    }
    return low;
}

static Mixture guide_from(Context *cx, const Population *p, Range half, const double *weights) {
    int64_t spacing = (range_length(half) - 1) / MAX(LARGEST_CLOUD, CLOUD_PER_DIMENSION * p->dimension) + 1;
    Cloud cloud = {NEW(cx, const double *, range_length(half)), NEW(cx, double, range_length(half)), 0};
    for (int64_t i = half.first; i < half.end; i++)
        if ((i - half.first) % spacing == 0 || weights[i] == 1)
            cloud.points[cloud.count] = particle_scores(p, (int)i), cloud.weights[cloud.count++] = weights[i];
    return mixture_fit(cx, cloud, p->dimension);
}

// Systematically: at even steps along the weights.
static void resample(Population *p, const Population *old, int half, const double *weights) {
    Range from = population_half(old, half), to = population_half(p, half);
    double total = 0;
    for (int64_t i = from.first; i < from.end; i++) total += weights[i];
    while (range_length(from) > 1 && weights[from.end - 1] == 0) from.end--;
    Random r = random_stream(p->seed, FOR_RESAMPLING, (int64_t)p->course.stages, half);
    double offset = random_uniform(&r), passed = weights[from.first];
    int count = (int)range_length(to), ancestor = (int)from.first;
    EACH (i, count) {
        while (ancestor < from.end - 1 && passed < (i + offset) / count * total) passed += weights[++ancestor];
        put_particle(p, (int)to.first + i, particle_scores(old, ancestor), old->log_likelihoods[ancestor]);
    }
}

// The weights are exp(power x values).
static void reweigh_and_move(Context *cx, Population *p, Target *target, const double *values, double power) {
    Course *course = &p->course;
    double *weights = NEW(cx, double, p->count), memory = fmin(course->memory, 0.9);
    Weighing all = weigh(values, p->count, power, weights);
    course->log_evidence += all.log_mean;
    course->evidence_variance += (1 / all.effective_share - 1) / p->count * (1 + memory) / (1 - memory);
    Mixture guides[HALVES];
    EACH (half, HALVES) {
        Range own = population_half(p, half);
        double log_mean = weigh(values + own.first, (int)range_length(own), power, weights + own.first).log_mean;
        if (!isfinite(log_mean))
            fail(cx, LAGSWARM_FAILED,
                 "on finer steps no particle explains the data; tighten time.tolerance, and fit again");
        course->imbalance += half ? -log_mean : log_mean;
        guides[!half] = guide_from(cx, p, own, weights);
    }
    Population old = population_copy(cx, p);
    if (course->temperature == 1) p->count = p->samples;
    EACH (half, HALVES) resample(p, &old, half, weights);
    population_move(cx, p, target, guides);
    course->stages++;
}

// How much a much finer integration changes the log-likelihood, in three particles of four.
static double integration_error(Context *cx, const Population *p, Target *target) {
    size_t d = (size_t)p->dimension;
    double *scores = NEW(cx, double, CHECKED_PARTICLES *d), changes[CHECKED_PARTICLES];
    Spread chosen = {CHECKED_PARTICLES, p->count};
    EACH (k, CHECKED_PARTICLES)
        memcpy(scores + (size_t)k * d, particle_scores(p, (int)spread_member(chosen, k)), sizeof(double) * d);
    target_evaluate(target, scores, CHECKED_PARTICLES, p->course.refinement + 1, changes);
    EACH (k, CHECKED_PARTICLES) changes[k] = fabs(changes[k] - p->log_likelihoods[spread_member(chosen, k)]);
    qsort(changes, CHECKED_PARTICLES, sizeof(double), compare_doubles);
    return changes[3 * CHECKED_PARTICLES / 4];
}

static bool can_refine(const Population *p, const Program *program) {
    return p->course.refinement + REFINEMENT_STEP <=
           fmin(FINEST_REFINEMENT, finest_refinement(program) - REFINEMENT_STEP);
}

static void refine(Context *cx, Population *p, Target *target) {
    double *changes = NEW(cx, double, p->count);
    target_evaluate(target, p->scores, p->count, p->course.refinement += REFINEMENT_STEP, changes);
    EACH (i, p->count) {
        double finer = changes[i];
        changes[i] = finer - p->log_likelihoods[i];
        p->log_likelihoods[i] = finer;
    }
    reweigh_and_move(cx, p, target, changes, p->course.temperature);
}

void tempering_advance(Context *cx, Population *p, Target *target) {
    Course *course = &p->course;
    if (course->stages > MOST_STAGES)
        fail(cx, LAGSWARM_FAILED,
             "after %d stages the temperature is only %.3g: the likelihood is too rough to follow, as in chaos. Fit a "
             "shorter "
             "span, or narrow the priors",
             MOST_STAGES, course->temperature);
    bool is_checked = course->temperature > 0 && target->study->model->data.count;
    if (is_checked) course->integration_error = integration_error(cx, p, target);
    if (is_checked && course->temperature * course->integration_error > TOLERATED_LIKELIHOOD_ERROR &&
        can_refine(p, target->study->program)) {
        refine(cx, p, target);
    } else if (course->temperature == 1) {
        course->is_done = true;
    } else {
        double rise = next_rise(p, NEW(cx, double, p->count));
        course->growth = course->temperature > 0 ? 1 + rise / course->temperature : 0;
        course->temperature = rise == 1 - course->temperature ? 1 : course->temperature + rise;
        reweigh_and_move(cx, p, target, p->log_likelihoods, rise);
    }
}
