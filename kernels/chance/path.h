// The Brownian path of each source of noise, and the fixed steps along it.
//
// A cell of the grid has one normal increment. Points within it come from halving by Brownian bridges (Lévy), so a
// finer run, or a step that a jump cuts short, sees the same path.
#pragma once
#include "chance/random.h"
#include "model/state.h"

#if FIXED_STEPS
enum { CELLS_IN_BLOCK = 4, MOST_PATH_HALVINGS = 24 };

typedef struct {
    Stored(real) ticks;                                 // the steps of the run's own size that lie behind it
    Stored(real) steps;                                 // those taken, with any that were cut short
    Stored(real) block;                                 // of cells, whose increments are at hand
    Stored(real) normals[SOME(NOISES)][CELLS_IN_BLOCK]; // in roots of a cell, as is the next
    Stored(real) passed[SOME(NOISES)];                  // since the cell's start
    Stored(real) past[SOME(FETCHED)];                   // as fetched for the last step's end
} Path;

INLINE void path_start(Path *p) {
    p->ticks = p->steps = R(0);
    p->block = R(-1);
    EACH (k, NOISES) p->passed[k] = R(0);
}

INLINE wide path_next_tick(const Launch *launch, const Path *p) {
    return W(launch->start) + (p->ticks + R(1)) * W(launch->largest_step);
}

RARE void path_draw_block(const Launch *launch, Path *p, real sample, real block) {
    p->block = block;
    EACH (k, NOISES) {
        Counter counter = {stream_of(launch, k), sample, block, R(0)};
        Words w = random_words(launch, counter);
        real normals[CELLS_IN_BLOCK];
        EACH_FIXED (pair, 2) normal_pair(&w, pair, &normals[2 * pair], &normals[2 * pair + 1]);
        EACH_FIXED (j, CELLS_IN_BLOCK) p->normals[k][j] = normals[j];
    }
}

// The path at a fraction of the cell `counter.turn`, from its whole increment.
APART real path_within(const Launch *launch, Counter counter, real increment, real fraction) {
    real low = R(0), high = increment;
    double deviation = 0.5;
    counter.part = R(1);
    EACH (level, MOST_PATH_HALVINGS) {
        mask inside = (fraction > R(0)) & (fraction < R(1)), later = fraction > R(0.5);
        if (!any(inside)) break;
        Words w = random_words(launch, counter);
        real normal, spare;
        normal_pair(&w, 0, &normal, &spare);
        real middle = fused(R(deviation), normal, R(0.5) * (low + high)), half = choose(later, R(1), R(0));
        SET(low, inside & later, middle);
        SET(high, inside & no(later), middle);
        SET(fraction, inside, fraction + fraction - half);
        counter.part = counter.part + counter.part + half;
        deviation *= 0.7071067811865476;
    }
    return choose(fraction < R(1), fused(fraction, high - low, low), high);
}

// Gives the model the noise for a step: the path's slope along it. `on_tick` has the lanes in which it ends on one.
INLINE void path_set_noise(const Launch *launch, Path *p, Model *m, real sample, wide end, real step, mask on_tick,
                           mask lanes) {
    double part = launch->path_part;
    real cell = real_floor(p->ticks * R(part)), block = real_floor(cell * R(1.0 / CELLS_IN_BLOCK)),
         place = cell - R(CELLS_IN_BLOCK) * block, scale = R(launch->path_root) / step,
         fraction = choose(on_tick, (p->ticks + R(1)) * R(part),
                           (end - W(launch->start)) * W(launch->inverse_path_root * launch->inverse_path_root)) -
                    cell;
    if (any(lanes & (block != p->block))) path_draw_block(launch, p, sample, block);
    mask odd = (place == R(1)) | (place == R(3)), within = lanes & (fraction < R(1));
    EACH_UNROLLED (k, NOISES) {
        real value = choose(place < R(2), choose(odd, p->normals[k][1], p->normals[k][0]),
                            choose(odd, p->normals[k][3], p->normals[k][2]));
        Counter counter = {stream_of(launch, k), sample, cell, R(0)};
        if (SELDOM(any(within))) value = path_within(launch, counter, value, choose(within, fraction, R(1)));
        m->noise[k] = (value - p->passed[k]) * scale;
    }
}

INLINE void path_advance(const Launch *launch, Path *p, const Model *m, real step, mask on_tick, mask lanes) {
    SET(p->ticks, lanes & on_tick, p->ticks + R(1));
    SET(p->steps, lanes, p->steps + R(1));
    real cells = p->ticks * R(launch->path_part), scale = step * R(launch->inverse_path_root);
    mask ends_cell = on_tick & (cells == real_floor(cells));
    EACH_UNROLLED (k, NOISES)
        SET(p->passed[k], lanes, choose(ends_cell, R(0), fused(m->noise[k], scale, p->passed[k])));
}
#endif
