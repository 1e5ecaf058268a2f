#include "ensemble/distributions.h"
#include <math.h>

enum { MOST_TERMS = 1000000, MOST_ITERATIONS = 200 };

static double polynomial(const double *coefficients, int count, double x) {
    double sum = 0;
    EACH (i, count) sum = sum * x + coefficients[i];
    return sum;
}

static double normal_cdf(double x) { return 0.5 * erfc(-x * M_SQRT1_2); }

// Acklam's rational approximation, then one step of Halley's method for full precision.
double normal_quantile(double u) {
    static const double a[] = {-3.969683028665376e+01, 2.209460984245205e+02,  -2.759285104469687e+02,
                               1.383577518672690e+02,  -3.066479806614716e+01, 2.506628277459239e+00};
    static const double b[] = {-5.447609879822406e+01, 1.615858368580409e+02,  -1.556989798598866e+02,
                               6.680131188771972e+01,  -1.328068155288572e+01, 1};
    static const double c[] = {-7.784894002430293e-03, -3.223964580411365e-01, -2.400758277161838e+00,
                               -2.549732539343734e+00, 4.374664141464968e+00,  2.938163982698783e+00};
    static const double d[] = {7.784695709041462e-03, 3.224671290700398e-01, 2.445134137142996e+00,
                               3.754408661907416e+00, 1};
    if (u > 0.5) return -normal_quantile(1 - u);
    double q = u < 0.02425 ? sqrt(-2 * log(u)) : u - 0.5;
    double x =
        u < 0.02425 ? polynomial(c, 6, q) / polynomial(d, 5, q) : q * polynomial(a, 6, q * q) / polynomial(b, 6, q * q);
    double step = (normal_cdf(x) - u) * sqrt(2 * M_PI) * exp(x * x / 2);
    return x - step / (1 + x * step / 2);
}

// log(upper tail) less a constant, by its asymptotic series, for x where the tail itself underflows.
static double far_log_tail(double x) {
    double r = 1 / (x * x);
    return -x * x / 2 - log(x) + log1p(r * (-1 + r * (3 + r * (-15 + r * 105))));
}

static double truncated_quantile(double low, double high, double u) {
    if (low + high > 0) return -truncated_quantile(-high, -low, 1 - u); // the lower tail keeps its digits
    if (high > -30) return normal_quantile(normal_cdf(low) + u * (normal_cdf(high) - normal_cdf(low)));
    double near = far_log_tail(-high), wanted = near + log(u + (1 - u) * exp(far_log_tail(-low) - near)), x = -high;
    EACH (iteration, 8) x += (far_log_tail(x) - wanted) / (x + 1 / x);
    return -x;
}

static double log_gamma(double x) {
    int sign;
    return lgamma_r(x, &sign);
}

// Lentz's method: the next factor of a continued fraction whose new term is a / (b + ...).
static double lentz_factor(double *c, double *d, double a, double b) {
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

static Tails gamma_tails(const double *shape, double z) {
    double a = shape[0], x = exp(z), density = exp(a * z - x - shape[2]), sum = 1 / a, term = sum;
    if (x < a + 1) {
        for (int n = 1; n < MOST_TERMS && term > 1e-17 * sum; n++) sum += term *= x / (a + n);
        return (Tails){density * sum, 1 - density * sum, density};
    }
    double fraction = x + 1 - a, c = fraction, d = 0, factor = 0;
    for (int n = 1; n < MOST_TERMS && fabs(factor - 1) > 1e-15; n++)
        fraction *= factor = lentz_factor(&c, &d, n * (a - n), x + 1 - a + 2 * n);
    return (Tails){1 - density / fraction, density / fraction, density};
}

static double softplus(double z) { return fmax(z, 0) + log1p(exp(-fabs(z))); }

static Tails beta_tails(const double *shape, double z) {
    bool mirrored = z > log((shape[0] + 1) / (shape[1] + 1));
    double a = shape[mirrored], b = shape[!mirrored], x = 1 / (1 + exp(mirrored ? z : -z));
    double density = exp(-shape[0] * softplus(-z) - shape[1] * softplus(z) - shape[2]), fraction = 1, c = 1, d = 0,
           factor = 0;
    for (int m = 0; m < MOST_TERMS && fabs(factor - 1) > 1e-15; m++) {
        fraction *= factor = lentz_factor(&c, &d, -(a + m) * (a + b + m) * x / ((a + 2 * m) * (a + 2 * m + 1)), 1);
        fraction *= lentz_factor(&c, &d, (m + 1) * (b - m - 1) * x / ((a + 2 * m + 1) * (a + 2 * m + 2)), 1);
    }
    double tail = density / (a * fraction);
    return mirrored ? (Tails){1 - tail, tail, density} : (Tails){tail, 1 - tail, density};
}

// Newton's method on the log of the nearer tail, which is concave, kept within a bracket.
static double invert(Tails (*tails)(const double *, double), const double *shape, double z, double u) {
    double low = -INFINITY, high = INFINITY;
    EACH (iteration, MOST_ITERATIONS) {
        Tails at = tails(shape, z);
        double tail = u < 0.5 ? at.lower : at.upper, excess = u < 0.5 ? log(tail / u) : -log(tail / (1 - u)),
               step = -excess * tail / at.density;
        if (fabs(step) < 1e-9 && fabs(excess) < 1e-7) return z + step;
        *(excess > 0 ? &high : &low) = z;
        double reach = 2 + fabs(z), next = z + fmax(fmin(step, reach), -reach);
        if (isnan(step) || !(next > low && next < high))
            next = isfinite(high - low) ? (low + high) / 2 : z + (excess > 0 ? -reach : reach);
        if (next == z) break;
        z = next;
    }
    return z;
}

static double gamma_quantile(double a, double u) {
    double shape[] = {a, 0, log_gamma(a)},
           cube_root = 1 - 1 / (9 * a) + normal_quantile(u) / (3 * sqrt(a)); // Wilson and Hilferty
    if (a > 1e7) return a * cube_root * cube_root * cube_root;
    return exp(
        invert(gamma_tails, shape, cube_root > 0.3 ? log(a) + 3 * log(cube_root) : (log(u * a) + shape[2]) / a, u));
}

static double beta_quantile(double a, double b, double u) {
    double shape[] = {a, b, log_gamma(a) + log_gamma(b) - log_gamma(a + b)};
    return 1 / (1 + exp(-invert(beta_tails, shape, log(a / b) + normal_quantile(u) * sqrt(1 / a + 1 / b), u)));
}

static double within(double x, double low, double high) { return x < low ? low : x > high ? high : x; }

double distribution_quantile(Distribution distribution, const double *a, double u) {
    switch (distribution) {
    case DRAW_UNIFORM: return a[0] + u * (a[1] - a[0]);
    case DRAW_LOGUNIFORM: return within(exp(log(a[0]) + u * (log(a[1]) - log(a[0]))), a[0], a[1]);
    case DRAW_NORMAL: return a[0] + a[1] * normal_quantile(u);
    case DRAW_TRUNCNORMAL:
        return a[1] > 0 && a[2] < a[3]
                   ? within(a[0] + a[1] * truncated_quantile((a[2] - a[0]) / a[1], (a[3] - a[0]) / a[1], u), a[2], a[3])
                   : NAN;
    case DRAW_LOGNORMAL: return exp(a[0] + a[1] * normal_quantile(u));
    case DRAW_TRIANGULAR: {
        double range = a[2] - a[0];
        return u * range < a[1] - a[0] ? a[0] + sqrt(u * range * (a[1] - a[0]))
                                       : a[2] - sqrt((1 - u) * range * (a[2] - a[1]));
    }
    case DRAW_GAMMA: return a[0] > 0 ? a[1] * gamma_quantile(a[0], u) : NAN;
    default: return a[0] > 0 && a[1] > 0 ? beta_quantile(a[0], a[1], u) : NAN;
    }
}
