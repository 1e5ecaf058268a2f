// Inverse distribution functions, so that every design works with every distribution.
// The C libraries that have them (GSL, Rmath) are under the GPL, and do not run on a GPU.
#pragma once
#include "draw/special.h"

typedef enum {
    DRAW_UNIFORM,
    DRAW_LOGUNIFORM,
    DRAW_NORMAL,
    DRAW_TRUNCNORMAL,
    DRAW_LOGNORMAL,
    DRAW_TRIANGULAR,
    DRAW_GAMMA,
    DRAW_BETA,
    DRAW_EXPONENTIAL,
    DRAW_WEIBULL,
    DRAW_POISSON,
    DRAW_BERNOULLI
} Distribution;

enum { MOST_FRACTION_TERMS = 1000000, MOST_INVERSION_STEPS = 200 };

PORTABLE double normal_cdf(double x) { return 0.5 * own_erfc(-x * 0.70710678118654752); }

// Acklam's rational approximation, then one step of Halley's method for full precision.
PORTABLE_CALL double normal_quantile(double level) {
    const double a[] = {-3.969683028665376e+01, 2.209460984245205e+02,  -2.759285104469687e+02,
                        1.383577518672690e+02,  -3.066479806614716e+01, 2.506628277459239e+00};
    const double b[] = {-5.447609879822406e+01, 1.615858368580409e+02,  -1.556989798598866e+02,
                        6.680131188771972e+01,  -1.328068155288572e+01, 1};
    const double c[] = {-7.784894002430293e-03, -3.223964580411365e-01, -2.400758277161838e+00,
                        -2.549732539343734e+00, 4.374664141464968e+00,  2.938163982698783e+00};
    const double d[] = {7.784695709041462e-03, 3.224671290700398e-01, 2.445134137142996e+00, 3.754408661907416e+00, 1};
    double u = level > 0.5 ? 1 - level : level, q = u < 0.02425 ? sqrt(-2 * own_log(u)) : u - 0.5;
    double x =
        u < 0.02425 ? polynomial(c, 6, q) / polynomial(d, 5, q) : q * polynomial(a, 6, q * q) / polynomial(b, 6, q * q);
    double step = (normal_cdf(x) - u) * sqrt(4 * HALF_PI) * own_exp(x * x / 2);
    return (level > 0.5 ? -1 : 1) * (x - step / (1 + x * step / 2));
}

// log(upper tail) less a constant, by its asymptotic series, for x where the tail itself underflows.
PORTABLE double far_log_tail(double x) {
    double r = 1 / (x * x);
    return -x * x / 2 - own_log(x) + own_log1p(r * (-1 + r * (3 + r * (-15 + r * 105))));
}

PORTABLE_CALL double lower_truncated_quantile(double low, double high, double u) {
    if (high > -30) return normal_quantile(normal_cdf(low) + u * (normal_cdf(high) - normal_cdf(low)));
    double near = far_log_tail(-high), wanted = near + own_log(u + (1 - u) * own_exp(far_log_tail(-low) - near)),
           x = -high;
    EACH (iteration, 8) x += (far_log_tail(x) - wanted) / (x + 1 / x);
    return -x;
}

// The lower tail keeps its digits.
PORTABLE double truncated_quantile(double low, double high, double u) {
    return low + high > 0 ? -lower_truncated_quantile(-high, -low, 1 - u) : lower_truncated_quantile(low, high, u);
}

// Lentz's method: the next factor of a continued fraction whose new term is a / (b + ...).
PORTABLE double lentz_factor(double *c, double *d, double a, double b) {
    *d = b + a * *d;
    *c = b + a / *c;
    *d = 1 / (*d != 0 ? *d : 1e-300);
    *c = *c != 0 ? *c : 1e-300;
    return *c * *d;
}

// A distribution on the whole line, in log x or logit x: both tails and the density there.
typedef struct {
    double lower, upper, density;
} Tails;

PORTABLE Tails tails_of(double lower, double upper, double density) {
    Tails tails = {lower, upper, density};
    return tails;
}

PORTABLE Tails gamma_tails(const double *shape, double z) {
    double a = shape[0], x = own_exp(z), density = own_exp(a * z - x - shape[2]), sum = 1 / a, term = sum;
    if (x < a + 1) {
        for (int n = 1; n < MOST_FRACTION_TERMS && term > 1e-17 * sum; n++) sum += term *= x / (a + n);
        return tails_of(density * sum, 1 - density * sum, density);
    }
    double fraction = x + 1 - a, c = fraction, d = 0, factor = 0;
    for (int n = 1; n < MOST_FRACTION_TERMS && fabs(factor - 1) > 1e-15; n++)
        fraction *= factor = lentz_factor(&c, &d, n * (a - n), x + 1 - a + 2 * n);
    return tails_of(1 - density / fraction, density / fraction, density);
}

PORTABLE double softplus(double z) { return greater(z, 0) + own_log1p(own_exp(-fabs(z))); }

PORTABLE Tails beta_tails(const double *shape, double z) {
    bool mirrored = z > own_log((shape[0] + 1) / (shape[1] + 1));
    double a = shape[mirrored], b = shape[!mirrored], x = 1 / (1 + own_exp(mirrored ? z : -z));
    double density = own_exp(-shape[0] * softplus(-z) - shape[1] * softplus(z) - shape[2]), fraction = 1, c = 1, d = 0,
           factor = 0;
    for (int m = 0; m < MOST_FRACTION_TERMS && fabs(factor - 1) > 1e-15; m++) {
        fraction *= factor = lentz_factor(&c, &d, -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)), 1);
        fraction *= lentz_factor(&c, &d, (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)), 1);
    }
    double tail = density / (a * fraction);
    return mirrored ? tails_of(1 - tail, tail, density) : tails_of(tail, 1 - tail, density);
}

// Newton's method on the log of the nearer tail, which is concave, kept within a bracket.
PORTABLE double invert(Distribution distribution, const double *shape, double z, double u) {
    double low = -INFINITY, high = INFINITY;
    EACH (iteration, MOST_INVERSION_STEPS) {
        Tails at = distribution == DRAW_GAMMA ? gamma_tails(shape, z) : beta_tails(shape, z);
        double tail = u < 0.5 ? at.lower : at.upper, excess = u < 0.5 ? own_log(tail / u) : -own_log(tail / (1 - u)),
               step = -excess * tail / at.density;
        if (fabs(step) < 1e-9 && fabs(excess) < 1e-7) return z + step;
        if (excess > 0)
            high = z;
        else
            low = z;
        double reach = 2 + fabs(z), next = z + greater(lesser(step, reach), -reach);
        if (step != step || !(next > low && next < high))
            next = is_bounded(high - low) ? (low + high) / 2 : z + (excess > 0 ? -reach : reach);
        if (next == z) break;
        z = next;
    }
    return z;
}

PORTABLE double gamma_quantile(double a, double u) {
    double shape[] = {a, 0, own_lgamma(a)},
           cube_root = 1 - 1 / (9 * a) + normal_quantile(u) / (3 * sqrt(a)); // Wilson and Hilferty
    if (a > 1e7) return a * cube_root * cube_root * cube_root;
    return own_exp(invert(DRAW_GAMMA, shape,
                          cube_root > 0.3 ? own_log(a) + 3 * own_log(cube_root) : (own_log(u * a) + shape[2]) / a, u));
}

PORTABLE double beta_quantile(double a, double b, double u) {
    double shape[] = {a, b, own_lgamma(a) + own_lgamma(b) - own_lgamma(a + b)};
    return 1 / (1 + own_exp(-invert(DRAW_BETA, shape, own_log(a / b) + normal_quantile(u) * sqrt(1 / a + 1 / b), u)));
}

// Whether the distribution function has reached u at k. It is the upper tail of a gamma distribution.
PORTABLE_CALL bool poisson_reaches(double mean, double k, double u) {
    double shape[] = {k + 1, 0, own_lgamma(k + 1)};
    Tails at = gamma_tails(shape, own_log(mean));
    return u < 0.5 ? at.upper >= u : at.lower <= 1 - u;
}

// Cornish and Fisher's expansion gives a start, which is exact enough for a large mean.
PORTABLE double poisson_quantile(double mean, double u) {
    if (mean == 0) return 0;
    double z = normal_quantile(u), k = greater(floor(mean + z * sqrt(mean) + (z * z + 2) / 6), 0);
    if (mean > 1e7) return k;
    while (k > 0 && poisson_reaches(mean, k - 1, u)) k--;
    while (!poisson_reaches(mean, k, u)) k++;
    return k;
}

PORTABLE double within(double x, double low, double high) { return x < low ? low : x > high ? high : x; }

// `u` is strictly between 0 and 1.
PORTABLE double distribution_quantile(Distribution distribution, const double *a, double u) {
    switch (distribution) {
    case DRAW_UNIFORM: return a[0] + u * (a[1] - a[0]);
    case DRAW_LOGUNIFORM: return within(own_exp(own_log(a[0]) + u * (own_log(a[1]) - own_log(a[0]))), a[0], a[1]);
    case DRAW_NORMAL: return a[0] + a[1] * normal_quantile(u);
    case DRAW_TRUNCNORMAL:
        return a[1] > 0 && a[2] < a[3]
                   ? within(a[0] + a[1] * truncated_quantile((a[2] - a[0]) / a[1], (a[3] - a[0]) / a[1], u), a[2], a[3])
                   : NAN;
    case DRAW_LOGNORMAL: return own_exp(a[0] + a[1] * normal_quantile(u));
    case DRAW_TRIANGULAR: {
        double range = a[2] - a[0];
        return u * range < a[1] - a[0] ? a[0] + sqrt(u * range * (a[1] - a[0]))
                                       : a[2] - sqrt((1 - u) * range * (a[2] - a[1]));
    }
    case DRAW_GAMMA: return a[0] > 0 ? a[1] * gamma_quantile(a[0], u) : NAN;
    case DRAW_EXPONENTIAL: return -own_log1p(-u) / a[0];
    case DRAW_WEIBULL: return a[1] * own_pow(-own_log1p(-u), 1 / a[0]);
    case DRAW_POISSON: return a[0] >= 0 ? poisson_quantile(a[0], u) : NAN;
    case DRAW_BERNOULLI: return 1 - u <= a[0];
    default: return a[0] > 0 && a[1] > 0 ? beta_quantile(a[0], a[1], u) : NAN;
    }
}

// The quantile at the level of a standard normal score. A call, so that the draws' own code stays in one piece.
PORTABLE_CALL double distribution_at_score(Distribution distribution, const double *a, double score) {
    if (distribution == DRAW_NORMAL) return a[0] + a[1] * score; // a level would lose the far tails
    if (distribution == DRAW_LOGNORMAL) return own_exp(a[0] + a[1] * score);
    return distribution_quantile(distribution, a, within(normal_cdf(score), 1e-300, 1 - 0x1p-53));
}
