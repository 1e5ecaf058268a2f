// The workload `pest`, tuned by hand, with no summaries and no error control. It takes RK4 steps that divide the lag,
// on four vectors of members, and each stage reads the delayed term that the same stage made a lag ago.
// Usage: pest_kernel END FOLDER LONGEST_STEP. It reads tau and beta from draws.bin, and writes finals.bin.
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#ifdef __AVX512F__
enum { WIDTH = 8 };
#else
enum { WIDTH = 4 };
#endif
enum { VECTORS = 4, LANES = WIDTH * VECTORS, STATES = 3, STAGES = 4, POINTS = 6, MOST_DIVISIONS = 8192 };
typedef double Vector __attribute__((vector_size(WIDTH * sizeof(double))));
#define UNROLLED(i, n) _Pragma("GCC unroll 4") for (int i = 0; (i) < (n); (i)++) // NOLINT(bugprone-macro-parentheses)

typedef struct {
    double tau, beta;
    long number;
} Member;

typedef struct {
    Vector step, beta, gain, y[STATES];
} Pack;

static Vector ring[MOST_DIVISIONS][STAGES][VECTORS];

static inline void rates(const Pack *p, const Vector *y, Vector *delayed, Vector *rate) {
    Vector on_healthy = y[0] * y[2] / (1 + y[0]), on_sick = 2 * y[1] * y[2], infection = p->beta * y[0] * y[1];
    rate[0] = y[0] * (1 - y[0] * (1.0 / 3)) - infection - on_healthy;
    rate[1] = infection - on_sick - 0.1 * y[1];
    rate[2] = p->gain * *delayed - 1.5 * y[2];
    *delayed = on_healthy + on_sick;
}

static inline void advance(Pack *packs, Vector delayed[STAGES][VECTORS]) {
    static const double weights[] = {1.0 / 6, 1.0 / 3, 1.0 / 3, 1.0 / 6}, reaches[] = {0, 0.5, 0.5, 1};
    Vector rate[VECTORS][STATES], next[VECTORS][STATES];
    UNROLLED(s, STAGES) UNROLLED(v, VECTORS) {
        const Pack *p = &packs[v];
        Vector y[STATES];
        UNROLLED(i, STATES) y[i] = s ? p->y[i] + p->step * reaches[s] * rate[v][i] : p->y[i];
        rates(p, y, &delayed[s][v], rate[v]);
        UNROLLED(i, STATES) next[v][i] = (s ? next[v][i] : p->y[i]) + p->step * weights[s] * rate[v][i];
    }
    UNROLLED(v, VECTORS) UNROLLED(i, STATES) packs[v].y[i] = next[v][i];
}

static double lagrange_weight(int point, double position) {
    double weight = 1;
    for (int other = 0; other < POINTS; other++)
        if (other != point) weight *= (position - other) / (point - other);
    return weight;
}

// The members' lags rise, so the last one ends first. Its final states are interpolated between its last steps.
static void solve(const Member *members, int count, int divisions, double end, double *finals) {
    Pack packs[VECTORS];
    long first[LANES];
    for (int lane = 0; lane < LANES; lane++) {
        Member m = members[lane < count ? lane : count - 1];
        Pack *p = &packs[lane / WIDTH];
        int w = lane % WIDTH;
        p->step[w] = m.tau / divisions, p->beta[w] = m.beta, p->gain[w] = 0.9 * exp(-1.5 * m.tau);
        p->y[0][w] = 1.5, p->y[1][w] = 0.7, p->y[2][w] = 0.3;
        first[lane] = (long)fmax(end / p->step[w] - 2, 0);
    }
    Vector unused[STATES];
    for (int slot = 0; slot < divisions; slot++)
        UNROLLED(s, STAGES) UNROLLED(v, VECTORS) rates(&packs[v], packs[v].y, &ring[slot][s][v], unused);
    for (long step = 0, slot = 0; count > 0; step++, slot = slot + 1 < divisions ? slot + 1 : 0) {
        for (int lane = count - 1; lane >= 0 && step >= first[lane]; lane--) {
            const Pack *p = &packs[lane / WIDTH];
            int point = (int)(step - first[lane]), w = lane % WIDTH;
            double weight = lagrange_weight(point, end / p->step[w] - (double)first[lane]);
            UNROLLED(i, STATES) finals[members[lane].number * STATES + i] += weight * p->y[i][w];
            if (point == POINTS - 1) count = lane;
        }
        advance(packs, ring[slot]);
    }
}

static int by_lag(const void *a, const void *b) {
    double difference = ((const Member *)a)->tau - ((const Member *)b)->tau;
    return (difference > 0) - (difference < 0);
}

int main(int count, char **words) {
    FILE *draws = count == 4 && !chdir(words[2]) ? fopen("draws.bin", "rb") : NULL;
    if (!draws || fseek(draws, 0, SEEK_END)) return 2;
    size_t total = (size_t)ftell(draws) / (2 * sizeof(double));
    double end = strtod(words[1], NULL), longest_step = strtod(words[3], NULL);
    double *finals = calloc(total * STATES, sizeof(double));
    Member *members = calloc(total, sizeof(Member));
    rewind(draws);
    for (size_t i = 0; i < total && fread(&members[i], sizeof(double), 2, draws) == 2; i++) members[i].number = (long)i;
    qsort(members, total, sizeof(Member), by_lag);
    for (size_t first = 0, last = 0; first < total; first = last) {
        double divisions = ceil(members[first].tau / longest_step);
        while (last < total && last - first < LANES && ceil(members[last].tau / longest_step) == divisions) last++;
        solve(members + first, (int)(last - first), (int)fmin(divisions, MOST_DIVISIONS), end, finals);
    }
    FILE *output = fopen("finals.bin", "wb");
    int failed = !output || fwrite(finals, STATES * sizeof(double), total, output) != total || fclose(output);
    free(finals);
    free(members);
    return failed;
}
