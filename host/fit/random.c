#include "fit/random.h"
#include "draw/philox.h"

static const double NEARLY_NORMAL = 400; // a count's variance, from which two terms of Cornish and Fisher serve

Random random_stream(uint64_t seed, RandomUse use, int64_t round, int64_t particle) {
    return (Random){seed, scrambled(scrambled((uint64_t)round << 2 | use) + (uint64_t)particle), 0, NAN};
}

double random_uniform(Random *r) { return philox_uniform(r->seed, r->stream, r->block++); }

// Marsaglia's polar method.
double random_normal(Random *r) {
    double spare = r->spare, x = 1, y = 1;
    r->spare = NAN;
    if (!isnan(spare)) return spare;
    while (x * x + y * y >= 1) x = 2 * random_uniform(r) - 1, y = 2 * random_uniform(r) - 1;
    double square = x * x + y * y, scale = sqrt(-2 * log(square) / square);
    r->spare = y * scale;
    return x * scale;
}

// Marsaglia and Tsang (2000).
double random_gamma(Random *r, double shape) {
    double boost = shape < 1 ? pow(random_uniform(r), 1 / shape) : 1, d = shape + (shape < 1) - 1 / 3.0;
    for (;;) {
        double z = random_normal(r), step = z / sqrt(9 * d), cube_less_one = step * (3 + step * (3 + step));
        if (step > -1 && !(log(random_uniform(r)) > z * z / 2 + d * (3 * log1p(step) - cube_less_one)))
            return boost * d * (1 + cube_less_one);
    }
}

static double nearly_normal_count(Random *r, double mean, double variance, double third_moment) {
    double z = random_normal(r);
    return floor(mean + z * sqrt(variance) + (z * z - 1) * third_moment / (6 * variance) + 0.5);
}

// By inversion, where the chance of k + 1 is that of k times (a - b k)/(k + 1).
static double count_by_search(Random *r, double chance_of_none, double a, double b) {
    double count = 0, chance = chance_of_none, left = random_uniform(r);
    while (left > chance && a - b * count > 0 && chance > 0) {
        left -= chance;
        chance *= (a - b * count) / (count + 1);
        count++;
    }
    return count;
}

double random_poisson(Random *r, double mean) {
    return mean > NEARLY_NORMAL ? nearly_normal_count(r, mean, mean, mean) : count_by_search(r, exp(-mean), mean, 0);
}

double random_binomial(Random *r, double trials, double p) {
    double rarer = fmin(p, 1 - p), mean = trials * rarer, odds = rarer / (1 - rarer),
           count = mean > NEARLY_NORMAL
                       ? nearly_normal_count(r, mean, mean * (1 - rarer), mean * (1 - rarer) * (1 - 2 * rarer))
                       : count_by_search(r, exp(trials * log1p(-rarer)), trials * odds, odds);
    return p > 0.5 ? fmax(round(trials) - count, 0) : count;
}

int random_choice(Random *r, const double *weights, int count) {
    double total = 0;
    EACH (k, count) total += weights[k];
    double left = random_uniform(r) * total;
    int chosen = 0;
    while (chosen < count - 1 && (left -= weights[chosen]) > 0) chosen++;
    return chosen;
}
