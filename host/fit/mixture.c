// Clusters are split in two, by expectation-maximisation, for as long as the Bayesian information criterion improves.
#include "fit/mixture.h"
#include "support/lapack.h"
#include <math.h>
#include <string.h>

enum { SPLIT_ROUNDS = 6, AXIS_ROUNDS = 12, POINTS_PER_DIMENSION = 8, LEAST_POINTS = 24 };
static const double LEAST_VARIANCE = 1e-24, NEGLIGIBLE_WEIGHT = 1e-3;

typedef struct {
    Context *cx;
    int dimension;
    double *scratch;
} Fitter;

// The weights of all points add up to the effective size of the whole cloud.
typedef struct {
    Cloud cloud;
    Component component;
    bool is_final;
} Cluster;

static Component component_new(const Fitter *f) {
    return (Component){.mean = NEW(f->cx, double, f->dimension),
                       .root = NEW(f->cx, double, f->dimension * f->dimension)};
}

double component_whiten(const Component *c, int d, const double *point, double *whitened) {
    double length = 0;
    EACH (i, d) {
        double rest = point[i] - c->mean[i];
        EACH (j, i) rest -= c->root[i * d + j] * whitened[j];
        whitened[i] = rest / c->root[i * d + i];
        length += whitened[i] * whitened[i];
    }
    return length;
}

// With few points for its size, or none that differ in some direction, the covariance leans toward its diagonal.
static void factorise(const Fitter *f, Component *c) {
    int d = f->dimension;
    double *covariance = memcpy(NEW(f->cx, double, d *d), c->root, sizeof(double) * (size_t)(d * d)),
           lean = c->share < POINTS_PER_DIMENSION * d / 2.0 ? d / (c->share + d) : 1e-14;
    do {
        EACH (i, d)
            EACH (j, i + 1)
                c->root[i * d + j] =
                    i == j ? covariance[i * d + i] + LEAST_VARIANCE : (1 - lean) * covariance[i * d + j];
        lean = lean < 1 ? fmin(100 * lean, 1) : NAN;
    } while (LAPACKE_dpotrf_work(LAPACK_COL_MAJOR, 'U', d, c->root, d) && !isnan(lean));
    c->log_height = log(c->share);
    EACH (i, d) c->log_height -= log(c->root[i * d + i]);
}

static void estimate(const Fitter *f, Cloud cloud, Component *c) {
    int d = f->dimension;
    double *offset = f->scratch;
    c->share = 1e-300;
    memset(c->mean, 0, sizeof(double) * (size_t)d);
    memset(c->root, 0, sizeof(double) * (size_t)(d * d));
    EACH (n, cloud.count) {
        c->share += cloud.weights[n];
        EACH (i, d) c->mean[i] += cloud.weights[n] * cloud.points[n][i];
    }
    EACH (i, d) c->mean[i] /= c->share;
    EACH (n, cloud.count)
        EACH (i, d) {
            offset[i] = cloud.points[n][i] - c->mean[i];
            double weighted = cloud.weights[n] / c->share * offset[i];
            EACH (j, i + 1) c->root[i * d + j] += weighted * offset[j];
        }
    factorise(f, c);
}

static double normal_log_density(const Fitter *f, const Component *c, const double *point) {
    return c->log_height - component_whiten(c, f->dimension, point, f->scratch) / 2;
}

// By the power method.
static double *longest_axis(const Fitter *f, const Component *c) {
    int d = f->dimension;
    double *axis = NEW(f->cx, double, d), *inner = f->scratch;
    EACH (i, d) axis[i] = 1 / (i + 1.0);
    EACH (round, AXIS_ROUNDS) {
        double length = 0;
        EACH (j, d) inner[j] = 0;
        EACH (i, d)
            EACH (j, i + 1) inner[j] += c->root[i * d + j] * axis[i];
        EACH (i, d) {
            axis[i] = 0;
            EACH (j, i + 1) axis[i] += c->root[i * d + j] * inner[j];
            length = hypot(length, axis[i]);
        }
        EACH (i, d) axis[i] /= length;
    }
    return axis;
}

// The coordinate that looks most like two peaks, by Sarle's coefficient.
static double *most_divided_axis(const Fitter *f, const Cluster *c) {
    double *axis = NEW(f->cx, double, f->dimension), best = -1;
    int chosen = 0;
    EACH (i, f->dimension) {
        double second = 0, third = 0, fourth = 0;
        EACH (n, c->cloud.count) {
            double x = c->cloud.points[n][i] - c->component.mean[i],
                   square = c->cloud.weights[n] / c->component.share * x * x;
            second += square, third += square * x, fourth += square * x * x;
        }
        double coefficient = (third * third / second + second * second) / fourth;
        if (coefficient > best) best = coefficient, chosen = i;
    }
    axis[chosen] = 1;
    return axis;
}

typedef struct {
    Cluster halves[2]; // each has all of the points, with its own part of their weights
    double gain;       // in the log-likelihood
} Split;

static double share_out(const Fitter *f, const Cluster *whole, Split *s) {
    double log_likelihood = 0;
    EACH (n, whole->cloud.count) {
        double first = normal_log_density(f, &s->halves[0].component, whole->cloud.points[n]),
               second = normal_log_density(f, &s->halves[1].component, whole->cloud.points[n]),
               lesser = exp(-fabs(first - second)), weight = whole->cloud.weights[n];
        s->halves[first < second].cloud.weights[n] = weight / (1 + lesser);
        s->halves[!(first < second)].cloud.weights[n] = weight * lesser / (1 + lesser);
        log_likelihood += weight * (fmax(first, second) + log(1 + lesser));
    }
    return log_likelihood;
}

static Split split_across(const Fitter *f, const Cluster *whole, const double *axis) {
    Cloud cloud = whole->cloud;
    Split s = {0};
    EACH (k, 2)
        s.halves[k] = (Cluster){{cloud.points, NEW(f->cx, double, cloud.count), cloud.count}, component_new(f), false};
    EACH (n, cloud.count) {
        double along = 0;
        EACH (i, f->dimension) along += axis[i] * (cloud.points[n][i] - whole->component.mean[i]);
        s.halves[along > 0].cloud.weights[n] = cloud.weights[n];
    }
    EACH (round, SPLIT_ROUNDS) {
        EACH (k, 2) estimate(f, s.halves[k].cloud, &s.halves[k].component);
        s.gain = share_out(f, whole, &s);
    }
    s.gain -= whole->component.share * (whole->component.log_height - f->dimension / 2.0);
    return s;
}

static Cloud without_negligible(Context *cx, Cloud cloud) {
    Cloud kept = {NEW(cx, const double *, cloud.count), NEW(cx, double, cloud.count), 0};
    EACH (n, cloud.count)
        if (cloud.weights[n] > NEGLIGIBLE_WEIGHT)
            kept.points[kept.count] = cloud.points[n], kept.weights[kept.count++] = cloud.weights[n];
    return kept;
}

// If two components serve better than one, the second goes to `other`.
static bool try_split(const Fitter *f, Cluster *c, Cluster *other) {
    int d = f->dimension;
    double least = LEAST_POINTS + POINTS_PER_DIMENSION * d,
           best = (1 + d + d * (d + 1) / 2.0) * log(c->component.share) / 2;
    if (c->component.share < 2 * least) return false;
    Split splits[] = {split_across(f, c, longest_axis(f, &c->component)), split_across(f, c, most_divided_axis(f, c))};
    const Split *chosen = NULL;
    EACH (k, LENGTH(splits))
        if (splits[k].gain > best &&
            fmin(splits[k].halves[0].component.share, splits[k].halves[1].component.share) > least)
            chosen = &splits[k], best = chosen->gain;
    if (!chosen) return false;
    *c = chosen->halves[0], *other = chosen->halves[1];
    c->cloud = without_negligible(f->cx, c->cloud);
    other->cloud = without_negligible(f->cx, other->cloud);
    return true;
}

// The one that fills most room gains most from a split.
static Cluster *bulkiest(Cluster *clusters, int count) {
    Cluster *found = NULL;
    double most = -INFINITY;
    EACH (k, count) {
        double bulk = 2 * log(clusters[k].component.share) - clusters[k].component.log_height;
        if (!clusters[k].is_final && bulk > most) found = &clusters[k], most = bulk;
    }
    return found;
}

Mixture mixture_fit(Context *cx, Cloud cloud, int dimension) {
    Fitter f = {cx, dimension, NEW(cx, double, dimension)};
    double sum = 0, squares = 0, *scaled = NEW(cx, double, cloud.count);
    EACH (n, cloud.count) sum += cloud.weights[n], squares += cloud.weights[n] * cloud.weights[n];
    EACH (n, cloud.count) scaled[n] = cloud.weights[n] * sum / squares;
    Cluster clusters[MOST_COMPONENTS] = {
        {without_negligible(cx, (Cloud){cloud.points, scaled, cloud.count}), component_new(&f), false}};
    estimate(&f, clusters[0].cloud, &clusters[0].component);
    // With fewer degrees of freedom, most draws in many dimensions would lie at the wrong distance.
    Mixture m = {dimension, 1, .freedom = 4 + 2 * dimension};
    for (Cluster *c; m.count < MOST_COMPONENTS && (c = bulkiest(clusters, m.count));)
        if (try_split(&f, c, &clusters[m.count]))
            m.count++;
        else
            c->is_final = true;
    EACH (k, m.count) m.components[k] = clusters[k].component;
    return m;
}

double mixture_log_density(const Mixture *m, const double *point, double *parts, double *scratch) {
    double greatest = -INFINITY, sum = 0;
    EACH (k, m->count) {
        double distance = component_whiten(&m->components[k], m->dimension, point, scratch);
        parts[k] = m->components[k].log_height - (m->freedom + m->dimension) / 2 * log(1 + distance / m->freedom);
        greatest = fmax(parts[k], greatest);
    }
    EACH (k, m->count) sum += parts[k] = m->count > 1 ? exp(parts[k] - greatest) : 1;
    return greatest + (m->count > 1 ? log(sum) : 0);
}
