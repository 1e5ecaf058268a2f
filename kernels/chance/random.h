// Random numbers in lanes. Each is a function of the seed, a stream and a counter, and of nothing that came before it.
// A model with chance has double precision, so `real` is `wide`.
#pragma once
#include "chance/philox_lanes.h"
#include "model/sizes.h"

#if CHANCE
#define WHOLE_BIAS 0x1p52 // added to a whole number, it leaves that in the low bits
#define LOW_HALF 0xffffffffULL

// Whole numbers under 2^52. `turn` and `part` are the counter's lower half, and each is under 2^32.
typedef struct {
    real stream, sample, turn, part;
} Counter;

INLINE word word_of(real whole_number) { return (word)bits_of(whole_number + R(WHOLE_BIAS)) & ((1ULL << 52) - 1); }
INLINE real word_value(word w) { return from_bits((bit_pattern)(w | (word)bits_of(R(WHOLE_BIAS)))) - R(WHOLE_BIAS); }

// The sources of noise, then the transitions.
INLINE real stream_of(const Launch *launch, int source) { return R(launch->forcing[STREAMS + source]); }

INLINE Words random_words(const Launch *launch, Counter c) {
    word subsequence = (word_of(c.stream) << STREAM_SHIFT) + word_of(c.sample);
    Words w = {{word_of(c.turn), word_of(c.part), subsequence, subsequence >> 32}};
    return philox_lanes(launch->seed, w);
}

// Centred in their cells, so never 0 or 1. The first has 32 bits, and the second 52 from one of the two pairs.
INLINE real short_uniform(const Words *w, int which) {
    return (word_value(w->of[which] & LOW_HALF) + R(0.5)) * R(0x1p-32);
}
INLINE real long_uniform(const Words *w, int pair) {
    return (word_value((w->of[2 * pair] & LOW_HALF) << 20 | (w->of[2 * pair + 1] & LOW_HALF) >> 12) + R(0.5)) *
           R(0x1p-52);
}

// Box and Muller's two normals from a pair of words. The angle is in a quarter of the circle, and two bits give signs.
INLINE void normal_pair(const Words *w, int pair, real *first, real *second) {
    word bits = w->of[2 * pair + 1];
    real radius = real_sqrt(R(-2) * real_log(short_uniform(w, 2 * pair))),
         angle = (word_value(bits & (LOW_HALF >> 2)) + R(0.5)) * R(1.5707963267948966 * 0x1p-30),
         square = angle * angle, sine = R(1);
    FOR_UNROLLED (int k = 9; k > 0; k--) sine = fused(square * R(-1.0 / (2 * k * (2 * k + 1))), sine, R(1));
    sine *= angle;
    real cosine = real_sqrt(maximum(fused(-sine, sine, R(1)), R(0)));
    *first = from_bits(bits_of(radius * cosine) ^ (bit_pattern)(bits >> 31 << 63));
    *second = from_bits(bits_of(radius * sine) ^ (bit_pattern)(bits >> 30 << 63));
}
#endif
