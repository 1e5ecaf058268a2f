// Poisson and binomial draws: by inversion for a small mean, and otherwise by Hörmann's transformed rejection (1993,
// PTRS and BTRS). Its tests are arranged so that no large terms cancel.
#pragma once
#include "chance/random.h"

#if LEAPS
#define LEAST_REJECTED_MEAN 16
enum { MOST_INVERTED = 200 };

// A Poisson distribution has infinite trials. `chance` is at most a half.
typedef struct {
    real trials, chance, mean;
    mask is_poisson;
} Counting;

// log(1 + x), as exact as x is.
INLINE real log_one_plus(real x) {
    real sum = R(1) + x;
    return real_log(sum) + (x - (sum - R(1))) / sum;
}

// log k! less Stirling's formula at k + 1.
INLINE real stirling_rest(real k) {
    real x = R(1) / (k + R(1)), square = x * x;
    return choose(k == R(0), R(0.08106146679532726),
                  x * (R(1 / 12.0) - square * (R(1 / 360.0) - square * (R(1 / 1260.0) - square * R(1 / 1680.0)))));
}

INLINE real count_by_inversion(const Counting *c, real u, mask lanes) {
    real odds = c->chance / (R(1) - c->chance), top = choose(c->is_poisson, c->mean, c->trials * odds),
         log_of_none = -c->mean, count = R(0);
    if (any(lanes & no(c->is_poisson))) SET(log_of_none, no(c->is_poisson), c->trials * log_one_plus(-c->chance));
    real share = real_exp(choose(lanes, log_of_none, R(0)));
    for (int k = 1; any(lanes &= u > share) && k < MOST_INVERTED; k++, top -= odds) {
        count += choose(lanes, R(1), R(0));
        u -= share;
        share *= top * R(1.0 / k);
    }
    return minimum(count, c->trials);
}

// For a binomial it is relative to the mode.
APART real count_log_share(const Counting *c, real k, mask lanes) {
    real next = k + R(1), result = R(0), n = c->trials;
    if (any(lanes & c->is_poisson))
        result = fused(k, log_one_plus((c->mean - next) / next), next - c->mean) -
                 R(0.5) * real_log(R(6.283185307179586) * next) - stirling_rest(k);
    if (!any(lanes &= no(c->is_poisson))) return result;
    real mode = real_floor((n + R(1)) * c->chance), odds = c->chance / (R(1) - c->chance), left = n - k + R(1),
         large = (mode + R(0.5)) * real_log((mode + R(1)) / (odds * (n - mode + R(1)))) +
                 (n + R(1)) * log_one_plus((k - mode) / left) + (k + R(0.5)) * real_log(odds * left / next);
    return choose(
        lanes, large + stirling_rest(mode) + stirling_rest(n - mode) - stirling_rest(k) - stirling_rest(n - k), result);
}

// `first` has the words of the counter as it is given.
INLINE real count_by_rejection(const Launch *launch, const Counting *c, Counter counter, Words first, mask lanes) {
    mask poisson = c->is_poisson;
    real spread = real_sqrt(c->mean * (R(1) - c->chance)),
         b = fused(R(2.53), spread, choose(poisson, R(0.931), R(1.15))),
         a = choose(poisson, fused(R(0.02483), b, R(-0.059)),
                    fused(R(0.0248), b, fused(R(0.01), c->chance, R(-0.0873)))),
         centre = c->mean + choose(poisson, R(0.43), R(0.5)),
         sure = choose(poisson, R(0.9277), R(0.92)) - choose(poisson, R(3.6224), R(4.2)) / choose(poisson, b - R(2), b),
         count = R(0);
    for (Words w = first;; counter.part += R(1), w = random_words(launch, counter)) {
        real u = long_uniform(&w, 0) - R(0.5), v = long_uniform(&w, 1), edge = R(0.5) - magnitude(u), steep = a / edge,
             k = real_floor(fused(steep + steep + b, u, centre));
        SET(count, lanes, k);
        if (!any(lanes &= no((edge >= R(0.07)) & (v <= sure)))) return count;
        mask possible = lanes & (k >= R(0)) & (k <= c->trials);
        real height = choose(poisson, R(1.1239) + R(1.1328) / (b - R(3.4)), (R(2.83) + R(5.1) / b) * spread),
             level = real_log(choose(possible, v * height / (steep / edge + b), R(1)));
        if (!any(lanes &= no(possible & (level <= count_log_share(c, choose(possible, k, R(0)), possible)))))
            return count;
    }
}

// Binomial, or with infinite trials Poisson with this mean. Other lanes get 0. It uses a few of the counter's parts.
APART real count_draw(const Launch *launch, Counter counter, real trials, real chance, real mean, mask lanes) {
    mask is_poisson = trials == R(UNBOUNDED), mirrored = lanes & no(is_poisson) & (chance > R(0.5));
    Counting c = {trials, choose(is_poisson, R(0), choose(mirrored, R(1) - chance, chance)), mean, is_poisson};
    SET(c.mean, no(is_poisson), trials * c.chance);
    mask large = lanes & (c.mean >= R(LEAST_REJECTED_MEAN)), small = lanes & no(large) & (c.mean > R(0));
    real count = R(0);
    if (any(large | small)) {
        Words w = random_words(launch, counter);
        if (any(small)) SET(count, small, count_by_inversion(&c, long_uniform(&w, 0), small));
        if (any(large)) SET(count, large, count_by_rejection(launch, &c, counter, w, large));
    }
    return choose(mirrored, trials - count, count);
}
#endif
