// The mean and the standard deviation over time.
//
// The sums are taken about the first value, against cancellation, and in a unit that follows the values' size, so
// that no square overflows or vanishes. A block is summed in the working precision, and the totals are doubles.
#pragma once
#include "observe/report.h"
#include "observe/samples.h"

typedef struct {
    Stored(wide) sum[SUMMED], squares[SUMMED];
    Stored(real) origin[SUMMED], per_unit[SUMMED];
} Moments;

enum { PARTIAL_SUMS = 4 };   // so that no addition waits for the last
#define LARGEST_IN_UNITS 1e6 // leaves a block room to grow by 1e12 more, before a float's square overflows

INLINE void moments_start(Moments *m) {
    EACH_SELDOM (i, SUMMED) {
        m->sum[i] = m->squares[i] = W(0);
        m->origin[i] = R(NOT_A_NUMBER);
        m->per_unit[i] = R(SINGLE ? 0x1p110 : 0x1p960); // the least unit that is still controlled
    }
}

// A power of two, so that scaling by it is exact.
INLINE void moments_change_unit(Moments *m, int i, real size, mask lanes) {
    real per_unit = R(1) / from_bits(bits_of(size) & bits_of(R(UNBOUNDED)));
    wide ratio = widen(per_unit) / widen(m->per_unit[i]);
    WIDE_SET(m->sum[i], lanes, m->sum[i] * ratio);
    WIDE_SET(m->squares[i], lanes, m->squares[i] * ratio * ratio);
    SET(m->per_unit[i], lanes, per_unit);
}

INLINE void moments_prepare(Moments *m, int i, real first, real size, mask lanes) {
    SET(m->origin[i], lanes & no(m->origin[i] == m->origin[i]), first);
    mask outgrown = lanes & (size * m->per_unit[i] > R(LARGEST_IN_UNITS));
    if (SELDOM(any(outgrown))) moments_change_unit(m, i, size, outgrown);
}

// The trapezoid rule. For the squares of a noisy value, it also holds the variance between the ends.
INLINE void moments_add_line(Moments *m, int i, real first, real last, wide duration, mask lanes) {
    moments_prepare(m, i, first, magnitude(first) + magnitude(last), lanes);
    real a = (first - m->origin[i]) * m->per_unit[i], b = (last - m->origin[i]) * m->per_unit[i];
    WIDE_SET(m->sum[i], lanes, wide_fused(widen(a + b), W(0.5) * duration, m->sum[i]));
    WIDE_SET(m->squares[i], lanes, wide_fused(widen(fused(a, a, b * b)), W(0.5) * duration, m->squares[i]));
}

INLINE void moments_add(Moments *m, const Launch *launch, int i, const Samples *s, mask lanes) {
    int count = samples_count(s);
    real first = samples_node(s, 0),
         size = magnitude(first) + magnitude(samples_node(s, count / 2)) + magnitude(samples_node(s, count - 1));
    moments_prepare(m, i, first, size, lanes);
    real per_unit = m->per_unit[i], offset = -m->origin[i] * per_unit, sum[PARTIAL_SUMS], squares[PARTIAL_SUMS];
    FULLY_UNROLLED for (int k = 0; k < count; k++) {
        real value = fused(samples_node(s, k), per_unit, offset),
             weighted = samples_weight(s, k) == 1 ? value : R(samples_weight(s, k)) * value;
        int part = k % PARTIAL_SUMS;
        sum[part] = loaded(k == part ? weighted : sum[part] + weighted);
        squares[part] = loaded(k == part ? weighted * value : fused(weighted, value, squares[part]));
    }
    wide step = s->duration * W(1.0 / s->steps);
    WIDE_SET(m->sum[i], lanes, wide_fused(widen((sum[0] + sum[1]) + (sum[2] + sum[3])), step, m->sum[i]));
    WIDE_SET(m->squares[i], lanes,
             wide_fused(widen((squares[0] + squares[1]) + (squares[2] + squares[3])), step, m->squares[i]));
}

INLINE void moments_report(const Moments *m, const Launch *launch, const Report *report) {
    EACH_SELDOM (shown, SHOWN) {
        int i = summed_index(shown);
        wide mean = m->sum[i] / report->span, variance = m->squares[i] / report->span - mean * mean,
             unit = W(1) / widen(m->per_unit[i]);
        WIDE_SET(variance, wide_less(variance, W(0)), W(0));
        report_summary(report, shown, SUMMARY_MEAN, widen(m->origin[i]) + mean * unit, widen(report->final[shown]));
        report_summary(report, shown, SUMMARY_STD, wide_sqrt(variance) * unit, W(0));
    }
}
