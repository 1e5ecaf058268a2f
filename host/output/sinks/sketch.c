#include "output/sinks/sketch.h"
#include "support/context.h"
#include <math.h>
#include <string.h>

static int points_held(const double *band, int room) { return (int)fmin(band[BAND_COUNT], room); }

void band_merge(double *band, int points, const double *other, int other_points, double *spare, uint64_t *random) {
    if (!(other[BAND_COUNT] > 0)) return;
    int counts[] = {points_held(band, points), points_held(other, other_points)}, taken[] = {0, 0};
    const double *values[] = {band + BAND_POINTS, other + BAND_POINTS};
    double weights[] = {band[BAND_COUNT] / MAX(counts[0], 1), other[BAND_COUNT] / counts[1]},
           total = band[BAND_COUNT] + other[BAND_COUNT];
    int wanted = (int)fmin(total, points), kept = 0;
    *random = *random * 6364136223846793005U + 1442695040888963407U;
    double spacing = total / wanted, offset = spacing * ((double)(*random >> 44) + 0.5) / (1 << 20), passed = 0,
           value = 0;
    while (taken[0] < counts[0] || taken[1] < counts[1]) {
        int side = taken[0] == counts[0] || (taken[1] < counts[1] && values[1][taken[1]] < values[0][taken[0]]);
        value = values[side][taken[side]++];
        passed += weights[side];
        while (kept < wanted && offset + kept * spacing < passed) spare[kept++] = value;
    }
    while (kept < wanted) spare[kept++] = value;
    memcpy(band + BAND_POINTS, spare, sizeof(double) * (size_t)wanted);
    double gap = other[BAND_MEAN] - band[BAND_MEAN], share = other[BAND_COUNT] / total; // Chan, Golub and LeVeque
    band[BAND_SQUARES] += other[BAND_SQUARES] + gap * band[BAND_COUNT] * share * gap;
    band[BAND_MEAN] += gap * share;
    band[BAND_COUNT] = total;
}

double band_quantile(const double *band, int points, double level) {
    int count = points_held(band, points);
    if (!count) return NAN;
    double position = band[BAND_COUNT] > count ? fmin(fmax(level * count - 0.5, 0), count - 1) : level * (count - 1);
    const double *low = band + BAND_POINTS + (int)position;
    return position > floor(position) ? low[0] + (position - floor(position)) * (low[1] - low[0]) : low[0];
}
