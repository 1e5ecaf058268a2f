// Adams–Bashforth predicts, and Adams–Moulton of the next order corrects. The unit tests check the weights' orders.
// `k` holds the slopes at the last seven grid points, oldest first.
// The pair of orders 7 and 8 uses them all. That of orders 6 and 7 is stable on steps a third longer.

// The oldest weight takes up the others' rounding, so that single precision does not drift.
#define SUMMING_TO_ONE(over, a, b, c, d, e, f)                                                                         \
    1 - ROUNDED(a / over) - ROUNDED(b / over) - ROUNDED(c / over) - ROUNDED(d / over) - ROUNDED(e / over) -            \
        ROUNDED(f / over),                                                                                             \
        a / over, b / over, c / over, d / over, e / over, f / over
TABLE double BASHFORTH_7[STAGES] = {SUMMING_TO_ONE(60480.0, -134472, 407139, -688256, 705549, -447288, 198721)};
TABLE double BASHFORTH_6[STAGES + 1] = {0, SUMMING_TO_ONE(1440.0, 2877, -7298, 9982, -7923, 4277, 0)};
// The dense output's quartic term, once the step's last slope has joined: the backward differences 3 to 5, over 24.
TABLE double ADAMS_BUMP_WEIGHT[STAGES] = {0, -1 / 24.0, 6 / 24.0, -15 / 24.0, 19 / 24.0, -12 / 24.0, 3 / 24.0};

// The slope is on the polynomial through the earlier ones. The true slope exceeds it by the highest difference, which
// is both the correction and the measure of error.
typedef struct {
    real value, slope;
} Prediction;

// The slopes come in pairs, so that each is loaded once, and the value in two sums, so that neither waits long.
INLINE Prediction adams_predict(int order, real from, const real *k) {
    const double *w = order == 8 ? BASHFORTH_7 : BASHFORTH_6;
    int oldest = 8 - order;
    real slope = loaded(k[oldest]), newer = fused(R(w[oldest]), slope, from), older = R(0);
    if (order == 7) {
        real middle = loaded(k[4]);
        older = R(w[4]) * middle;
        slope = fused(R(20), middle, -slope);
    }
    FOR_UNROLLED (int j = 3; j > oldest; j--) {
        int partner = STAGES + oldest - j;
        real early = loaded(k[j]), late = loaded(k[partner]);
        older = order == 8 && j == 3 ? R(w[j]) * early : fused(R(w[j]), early, older);
        newer = fused(R(w[partner]), late, newer);
        slope = order == 8 ? fused(R(j == 3   ? 35
                                     : j == 2 ? -21
                                              : 7),
                                   late - early, slope)
                           : fused(R(j == 3 ? -15 : 6), late + early, slope);
    }
    Prediction p = {older + newer, slope};
    return p;
}

INLINE real adams_correct(int order, Prediction p, real difference) {
    return fused(R(order == 8 ? 5257 / 17280.0 : 19087 / 60480.0), difference, p.value);
}
