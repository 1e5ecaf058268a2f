// Every proposal is reversible under the guiding mixture, so one ratio serves for all. The longest stride is a fresh
// draw from the mixture, which crosses between peaks. The others are Crank–Nicolson steps within one component, as
// Grumitt, Karamanis and Seljak (2024) give them for Student's distribution. They work where the mixture fits poorly.
#include "fit/moves.h"
#include "fit/random.h"

enum { USUAL_ROUNDS = 40, ROUNDS_PER_DIMENSION = 4, FINAL_FACTOR = 5 };
static const double STAGE_MEMORY = 0.25, FINAL_MEMORY = 0.05, FINAL_UNMOVED = 0.02;
static const double EXPLORING = 0.08; // the share of the moves that tries all strides alike

typedef struct {
    int stride;
    double threshold; // that the gain in the tempered log-likelihood must pass
} Proposal;

typedef struct {
    Population *p;
    Population start, proposed;
    Proposal *proposals;
    double *scratch;
    int64_t failed;
} Walk;

// As a share of a component's width.
static double stride_length(int stride) { return stride ? ldexp(1.4, -stride) : 1; }

static double squared_length(const double *x, int count) {
    double sum = 0;
    EACH (i, count) sum += x[i] * x[i];
    return sum;
}

static Proposal propose(const Walk *w, const Mixture *guide, int particle) {
    const Population *p = w->p;
    int d = p->dimension;
    Random r = random_stream(p->seed, FOR_MOVES, (int64_t)p->course.rounds, particle);
    const double *from = particle_scores(p, particle);
    double *to = particle_scores(&w->proposed, particle), *step = w->scratch, parts[MOST_COMPONENTS],
           before = mixture_log_density(guide, from, parts, step) + squared_length(from, d) / 2;
    int stride = random_choice(&r, p->course.preferences, STRIDES);
    EACH (k, stride ? 0 : guide->count) parts[k] = guide->components[k].share;
    const Component *c = &guide->components[guide->count > 1 ? random_choice(&r, parts, guide->count) : 0];
    double distance = stride ? component_whiten(c, d, from, step) : 0, length = stride_length(stride),
           width = sqrt((guide->freedom + distance) / 2 / random_gamma(&r, (guide->freedom + (stride ? d : 0)) / 2)),
           kept = sqrt(1 - length * length);
    EACH (i, d) {
        step[i] = length * width * random_normal(&r);
        to[i] = c->mean[i] + kept * (from[i] - c->mean[i]);
        EACH (j, i + 1) to[i] += c->root[i * d + j] * step[j];
    }
    double after = mixture_log_density(guide, to, parts, step) + squared_length(to, d) / 2;
    return (Proposal){stride, log(random_uniform(&r)) + after - before};
}

// Each stride is preferred by how far it has carried the particles.
static void update_preferences(Course *course, const int *tried, const int *accepted) {
    double merits[STRIDES], total = 1e-300;
    EACH (k, STRIDES) total += merits[k] = pow(stride_length(k) * stride_length(k) * accepted[k] / (tried[k] + 4), 3);
    EACH (k, STRIDES) course->preferences[k] = merits[k] / total + EXPLORING / STRIDES;
}

static void move_once(Walk *w, Target *target, const Mixture *guides) {
    Population *p = w->p;
    int tried[STRIDES] = {0}, accepted[STRIDES] = {0};
    EACH (i, p->count) w->proposals[i] = propose(w, &guides[i >= population_half(p, 0).end], i);
    target_evaluate(target, w->proposed.scores, p->count, p->course.refinement, w->proposed.log_likelihoods);
    w->failed += target->failed;
    EACH (i, p->count) {
        double gain = w->proposed.log_likelihoods[i] - p->log_likelihoods[i];
        tried[w->proposals[i].stride]++;
        if (!(p->course.temperature * gain > w->proposals[i].threshold)) continue;
        accepted[w->proposals[i].stride]++;
        memcpy(particle_scores(p, i), particle_scores(&w->proposed, i), sizeof(double) * (size_t)p->dimension);
        p->log_likelihoods[i] = w->proposed.log_likelihoods[i];
    }
    update_preferences(&p->course, tried, accepted);
    p->course.rounds++;
}

// NaN if either does not vary.
static double correlation(const double *a, const double *b, int count, size_t spacing) {
    double mean_a = 0, mean_b = 0, aa = 0, ab = 0, bb = 0;
    for (size_t i = 0; i < (size_t)count * spacing; i += spacing) mean_a += a[i] - *a, mean_b += b[i] - *b;
    for (size_t i = 0; i < (size_t)count * spacing; i += spacing) {
        double x = a[i] - *a - mean_a / count, y = b[i] - *b - mean_b / count;
        aa += x * x, ab += x * y, bb += y * y;
    }
    return ab / sqrt(aa) / sqrt(bb);
}

// In the score that has changed least, or in the log-likelihood.
static double memory_of(const Walk *w) {
    const Population *p = w->p;
    double memory = fmax(correlation(w->start.log_likelihoods, p->log_likelihoods, p->count, 1), 0);
    EACH (k, p->dimension)
        memory = fmax(correlation(w->start.scores + k, p->scores + k, p->count, (size_t)p->dimension), memory);
    return memory;
}

static double unmoved_share(const Walk *w) {
    int unmoved = 0;
    EACH (i, w->p->count) unmoved += *particle_scores(w->p, i) == *particle_scores(&w->start, i);
    return (double)unmoved / w->p->count;
}

// What chance alone may show as the largest of the correlations.
static double noise_in_memory(const Population *p) { return sqrt((2 + 2 * log(p->dimension + 1)) / p->count); }
double final_memory(const Population *p) { return FINAL_MEMORY + noise_in_memory(p); }

void population_move(Context *cx, Population *p, Target *target, const Mixture *guides) {
    Walk w = {
        p, population_copy(cx, p), population_copy(cx, p), NEW(cx, Proposal, p->count), NEW(cx, double, p->dimension),
        0};
    bool is_last = p->course.temperature == 1, is_mixed = false;
    int most = (USUAL_ROUNDS + ROUNDS_PER_DIMENSION * p->dimension) * (is_last ? FINAL_FACTOR : 1), rounds = 0;
    for (; rounds < most && !is_mixed; rounds++) {
        move_once(&w, target, guides);
        p->course.memory = memory_of(&w);
        is_mixed = is_last ? p->course.memory < final_memory(p) && unmoved_share(&w) < FINAL_UNMOVED
                           : p->course.memory < STAGE_MEMORY + noise_in_memory(p);
    }
    p->course.failed_share = (double)w.failed / rounds / p->count;
}
