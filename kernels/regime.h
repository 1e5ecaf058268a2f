// Steady, periodic, irregular or still changing: judged from the ranges in the window's last two quarters, and
// from the last peaks of one mixture of the states.
enum { PEAKS = 48, PEAK_SLOTS = 64, LONGEST_CYCLE = 16 };

typedef struct {
    wide time[PEAK_SLOTS];
    real height[PEAK_SLOTS];
    whole count;
} Peaks;

// Unrelated weights, so that a conserved total does not cancel the oscillation of its parts.
INLINE double mixture_weight(int i) {
    return i ? 0.35 + 0.6 * (i * 0.6180339887498949 - (int)(i * 0.6180339887498949)) : 1;
}

INLINE real mixture(const real *values) {
    real sum = values[0];
    EACH_UNROLLED (i, WATCHED)
        if (i) sum = fused(R(mixture_weight(i)), values[i], sum);
    return sum;
}

INLINE void peaks_add(Peaks *peaks, real y, real slope, real next, real next_slope, wide start, wide size, mask lanes) {
    Quartic p = quartic_hermite(y, slope, next, next_slope, R(0));
    real x = clamp(slope / (slope - next_slope), R(0), R(1));
    x = clamp(x - quartic_slope(&p, x) / fused(R(6) * p.c[3], x, p.c[2] + p.c[2]), R(0), R(1));
    SET(x, slope <= R(0), R(0)); // the slope jumped at a switch
    real height = quartic_value(&p, x);
    wide time = start + widen(x) * size;
    whole slots = peaks->count & WHOLE(PEAK_SLOTS - 1);
    peaks->count += one_if(lanes);
    EACH_FIXED (lane, LANES) { // the other lanes write a spare slot, which costs less than a branch
        int slot = (int)LANE(slots, lane);
        LANE(peaks->time[slot], lane) = LANE(time, lane);
        LANE(peaks->height[slot], lane) = LANE(height, lane);
    }
}

// Peaks are counted back from the last.
#define PEAK(field, back)                                                                                              \
    ((double)LANE(peaks->field[(unsigned)(LANE(peaks->count, lane) - 1 - (back)) % PEAK_SLOTS], lane))

// How far the last `count` peaks are from repeating every `stride`, or at least `enough`. Uneven spacing counts as
// infinitely far.
INLINE double repeat_error(const Peaks *peaks, int lane, int count, int stride, double enough) {
    double period = PEAK(time, 0) - PEAK(time, stride), worst = 0;
    FOR_ROLLED (int back = stride; back < count && worst <= enough; back++) {
        double error = double_abs(PEAK(height, back) - PEAK(height, back % stride));
        if (!(double_abs(PEAK(time, back - stride) - PEAK(time, back) - period) <= 0.01 * period)) return UNBOUNDED;
        worst = error > worst ? error : worst;
    }
    return worst;
}

// A slow drift repeats better over several peaks than over one, but then the cycle's own parts are alike.
INLINE int is_whole_cycle(const Peaks *peaks, int lane, int stride, double error) {
    FOR_ROLLED (int part = 1; part < stride; part++)
        if (stride % part == 0 && repeat_error(peaks, lane, stride + 1, part, 3 * error) < 3 * error) return 0;
    return 1;
}

// True if the peaks `stride` apart only rise or only fall, as they do while a cycle grows or dies.
INLINE int peaks_drift(const Peaks *peaks, int lane, int count, int stride, double noise) {
    FOR_ROLLED (int back = 2 * stride; back < count; back++) {
        double newer = PEAK(height, back - 2 * stride) - PEAK(height, back - stride),
               older = PEAK(height, back - stride) - PEAK(height, back);
        if (newer * older < 0 && double_abs(newer) > noise && double_abs(older) > noise) return 0;
    }
    return 1;
}

typedef struct {
    whole moving, changing, shrinking, growing; // counts of states
    real amplitude, size;                       // of the mixture
} Motion;

INLINE Motion motion_of(const Totals *totals, double tolerance) {
    Motion motion = {WHOLE(0), WHOLE(0), WHOLE(0), WHOLE(0), R(0), R(0)};
    EACH (i, WATCHED) {
        const Totals *t = &totals[i];
        real high = t->late_high, low = t->late_low, range = high - low, size = maximum(high, -low);
        mask compared = t->middle_high >= t->middle_low;
        real high_before = choose(compared, t->middle_high, high), low_before = choose(compared, t->middle_low, low),
             range_before = high_before - low_before;
        mask extinct = ((size <= R(1e-4) * t->peak) & (size <= maximum(high_before, -low_before))) |
                       (size < R(1e3 * TINIEST)),
             growing = range > R(2) * range_before,
             leaving = growing & (range > R(100 * tolerance + 1e3 * EPSILON) * size),
             moving = no(extinct | ((range <= R(1e-4 + 30 * tolerance) * size) & no(leaving)));
        motion.amplitude += R(mixture_weight(i)) * range;
        motion.size += R(mixture_weight(i)) * size;
        motion.moving += one_if(moving);
        motion.changing +=
            one_if(moving & (magnitude(high - high_before) + magnitude(low - low_before) > R(0.02) * range));
        motion.shrinking += one_if(moving & (range < R(0.5) * range_before));
        motion.growing += one_if(moving & growing);
    }
    return motion;
}

#define MOTION(field) LANE(motion->field, lane)

INLINE int regime_of(const Launch *launch, const Motion *motion, const Peaks *peaks, int lane, double *period) {
    if (!MOTION(moving)) return REGIME_STEADY;
    double quarter = (launch->end - launch->window) / 4, noise = (10 * launch->tolerance + 10 * EPSILON) * MOTION(size);
    int kept = LANE(peaks->count, lane) < PEAKS ? (int)LANE(peaks->count, lane) : PEAKS, recent = 0;
    while (recent < kept && PEAK(time, recent) > launch->end - 2 * quarter) recent++;
    double allowed = 1e-3 * MOTION(amplitude) + (noise < 4e-3 * MOTION(amplitude) ? noise : 4e-3 * MOTION(amplitude));
    FOR_ROLLED (int stride = 1; stride <= LONGEST_CYCLE && 2 * stride < kept; stride++) {
        int count = recent > 2 * stride ? recent : 2 * stride + 1, cycles = (count - 1) / stride;
        double error = repeat_error(peaks, lane, count, stride, allowed),
               found = (PEAK(time, 0) - PEAK(time, cycles * stride)) / cycles;
        if (!(error <= allowed) || launch->end - PEAK(time, 0) > 1.1 * found) continue;
        if ((MOTION(changing) && 1.5 * found < quarter) || !is_whole_cycle(peaks, lane, stride, error))
            return REGIME_TRANSIENT;
        *period = found;
        return REGIME_PERIODIC;
    }
    if (recent < 3 || kept < 6 || MOTION(shrinking) == MOTION(moving) || MOTION(growing) == MOTION(moving))
        return REGIME_TRANSIENT;
    int count = recent > 6 ? recent : 6;
    FOR_ROLLED (int stride = 1; 4 * stride <= count && stride <= LONGEST_CYCLE / 2; stride++)
        if (peaks_drift(peaks, lane, count, stride, noise)) return REGIME_TRANSIENT;
    return REGIME_IRREGULAR;
}
