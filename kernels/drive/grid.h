// The grid driver: Adams steps, in blocks of 32 of one size.
//
// The grid is free: each member has its own step, which need not divide any lag. Between blocks the member judges its
// error, redoes the block if it must, and changes its step by resampling its slopes and its window.
#pragma once
#include "drive/grid_error.h"
#include "drive/grid_steps.h"
#include "drive/take.h"
#include "step/control.h"
#include "step/stiffness.h"

#if HAS_GRID
// A member leaves for the implicit method if stability has held its step back for some blocks, and many are ahead.
enum { STIFF_SIGNS = 16 };
#define MANY_STEPS (2e3 * IMPLICIT_COST)
// At rest, it takes far more. A delayed term can hold the implicit steps back too, and the start is paid for again.
#define MANY_STEPS_AT_REST 1e6
#define GRID_HELD_BACK 0.07
#define GRID_STIFF_RATIO 60
#define AT_REST 10          // in tolerances, for a step's change
#define LEAST_GRID_STEP 1e3 // in time_slack

// With switches or jumps, the grid has kept the dense ring, so adaptive steps go on from here. Without, nothing that
// they can read is left, and the member must start again.
INLINE void grid_leave(Member *m, wide not_again_before, mask lanes) {
    m->state.stale |= lanes;
    WIDE_SET(m->state.grid_from, lanes, not_again_before);
    member_leave(m, SWITCHES || JUMPS ? VERDICT_ADAPTIVE : VERDICT_LEFT_GRID, lanes);
}

RARE void grid_change_step(const Launch *launch, Member *m, wide step, mask lanes) {
    Grid *g = &m->grid;
    real ratio = choose(lanes, narrow(step / g->step), R(1));
    ARRAY_OF(wide, lags, CONSTANT_SITES);
    wide longest;
    model_lags(launch, &m->model, lags, &longest);
    EACH_SELDOM (site, CONSTANT_SITES) lags[site] = wide_choose(lanes, lags[site] / step, W(0));
    window_change_step(&g->window, lags, ratio, lanes);
    slopes_change_step(&g->points, ratio, lanes);
    g->recent_error *= eighth_power(ratio);
}

// Chooses the block's step, so that blocks land on each landmark.
INLINE void grid_plan(const Launch *launch, Member *m, Stepping *s) {
    Grid *g = &m->grid;
    wide time = m->state.time, slack = time_slack(launch, time), landmark = next_landmark(launch, m),
         wanted = grid_wanted_step(g->step, g->factor, grid_largest_step(launch, time)),
         length = grid_block_length(W(BLOCK_STEPS) * g->step, W(BLOCK_STEPS) * wanted, landmark - time),
         step = length * W(1.0 / BLOCK_STEPS), steps_left = counted(WHOLE(launch->max_steps) - m->state.steps);
    mask workable = wide_less(member_longest_lag(launch, m), W(LONGEST_LAG_STEPS) * step) &
                    wide_less(W(launch->end) - time, steps_left * step) & wide_less(W(LEAST_GRID_STEP) * slack, step) &
                    (g->stiff_signs < WHOLE(STIFF_SIGNS));
    if (SELDOM(any(m->state.live & no(workable))))
        grid_leave(m, time + W(BLOCK_STEPS) * g->step, m->state.live & no(workable));
    mask changed = m->state.live & wide_less(slack, wide_magnitude(length - W(BLOCK_STEPS) * g->step));
    if (any(changed)) grid_change_step(launch, m, step, changed);
    WIDE_SET(g->step, m->state.live, step);
    s->start = time;
    s->end = wide_choose(wide_less(time + length + time_slack(launch, landmark), landmark), time + length, landmark);
}

// `end` is the block's last point, which this compares with its prediction.
RARE void grid_probe(const Launch *launch, Member *m, const Stepping *s, Point *end, const Rates *rates, mask lanes) {
    Grid *g = &m->grid;
    Rates predicted;
    Probe probe = EMPTY_PROBE;
    EACH_SELDOM (i, STATES) end->y[i] = s->predicted[i];
    model_grid_rates(launch, &m->model, end, 0, &predicted);
    EACH_SELDOM (i, STATES)
        probe_add(&probe, g->points.values[i][BLOCK_STEPS], s->h * rates->rate[i], s->predicted[i],
                  s->h * predicted.rate[i], SLOPES_OF(&g->points, i)[BLOCK_STEPS - 1]);
    mask rests = (probe.speed < R(AT_REST * launch->tolerance)) &
                 wide_less(W(MANY_STEPS_AT_REST) * g->step, W(launch->end) - s->end),
         stiff = (probe_stiffness(&probe) > R(GRID_HELD_BACK)) & (probe_outpaces(&probe, GRID_STIFF_RATIO) | rests);
    WHOLE_SET(g->stiff_signs, lanes,
              g->stiff_signs + doubled(one_if(stiff)) - one_if(no(stiff) & (g->stiff_signs > WHOLE(0))));
}

INLINE real grid_block_error(const Launch *launch, Member *m, const Stepping *s, real blocks_in_lag) {
    Grid *g = &m->grid;
    Rates rates;
    Point end;
    ARRAY(past, CHANNELS);
    end.time = end.step_time = s->end;
    end.unlocked = NONE;
    end.past = past;
    EACH_UNROLLED (c, CHANNELS)
        past[c] = window_add_present(&g->window, c, s->older[c], WINDOW_VALUES(&g->window, c)[BLOCK_STEPS]);
    EACH_UNROLLED (i, STATES) end.y[i] = g->points.values[i][BLOCK_STEPS];
    model_grid_rates(launch, &m->model, &end, 1, &rates);
    real error = states_error(launch, m, &rates);
    mask sound = m->state.live & grid_accepts(error),
         long_way = sound & wide_less(W(MANY_STEPS) * g->step, W(launch->end) - s->end);
    if (HAS_IMPLICIT && SELDOM(any(long_way))) grid_probe(launch, m, s, &end, &rates, long_way);
    if (s->stencils.far) {
        real fading = blocks_in_lag / (blocks_in_lag + R(1)); // to 1/e in a lag
        EACH_UNROLLED (c, CHANNELS)
            SET(g->channel_size[c], sound & window_is_far(&g->window, c), fading * g->channel_size[c]);
        error = maximum(channels_error(launch, m, BLOCK_STEPS, sound), error);
    }
    if (READS_TIME) {
        ARRAY(y, TRACKED);
        real variation;
        member_values(m, y);
        model_input_variation(launch, &m->model, s->start, s->end, y, &variation);
        error = maximum(eighth_power(variation * R(1 / (GRID_INPUT_VARIATION * BLOCK_STEPS))), error);
    }
    return choose(s->flipped, R(UNBOUNDED), error);
}

// Adds the block's steps to the dense ring.
RARE void grid_keep_past(const Launch *launch, Member *m, const Block *block, mask lanes) {
    EACH (step, BLOCK_STEPS) {
        Segment segment;
        block_segment(block, step, &segment);
        history_write(&m->model.history, &segment, lanes);
        history_keep(&m->model.history, launch, segment.end, lanes);
    }
}

// Returns the lanes in which a switch or a trigger may lie within the block. They go back to adaptive steps, from its
// start.
INLINE mask grid_meet_crossings(const Launch *launch, Member *m, int set, const Block *block, mask lanes) {
    RECORDS(Enclosure, box, WATCHED);
    block_enclose(block, box);
    mask near = lanes & no(block_bounds(launch, &m->model, set, block, box).clear), met = NONE;
    FOR_ROLLED (int step = 0; step < BLOCK_STEPS && any(near & no(met)); step++) {
        Segment segment;
        block_segment(block, step, &segment);
        Crossing crossing = first_crossing(launch, &m->model, set, &segment, segment.start, near & no(met));
        met |= crossing.crossed | crossing.exhausted;
    }
    if (GRID_KEEPS_PAST) history_forget(&m->model.history, launch, BLOCK_STEPS, block->start, met);
    grid_leave(m, block->end, met);
    return met;
}

RARE void grid_end_block(const Launch *launch, Member *m, const Stepping *s) {
    Grid *g = &m->grid;
    State *state = &m->state;
    Block block = {BLOCK_STEPS, s->start, s->end, 0, &g->points};
    mask stepped = state->live;
    real blocks_in_lag = narrow(member_longest_lag(launch, m) / (block.end - block.start)),
         error = grid_block_error(launch, m, s, blocks_in_lag);
    mask accepted = stepped & grid_accepts(error);
    SET(g->recent_error, stepped,
        grid_recent_error(g->recent_error, minimum(error, R(GRID_WILD_ERROR)), blocks_in_lag));
    SET(g->factor, stepped, grid_factor(error, g->recent_error));
    if (GRID_KEEPS_PAST) grid_keep_past(launch, m, &block, accepted);
    if (SWITCHES) accepted &= no(grid_meet_crossings(launch, m, SWITCH_SET, &block, accepted));
    if (TRIGGERS) accepted &= no(grid_meet_crossings(launch, m, TRIGGER_SET, &block, accepted));
    EACH_UNROLLED (k, UNKNOWNS) SET(m->model.guess[k], no(accepted), s->first_guess[k]);
    EACH_UNROLLED (i, STATES) {
        SET(state->y[i], accepted, g->points.values[i][BLOCK_STEPS]);
        if (SINGLE) SET(state->lost[i], accepted, s->lost[i]);
    }
    WIDE_SET(state->time, accepted, block.end);
    WHOLE_SET(state->steps, accepted, state->steps + WHOLE(BLOCK_STEPS));
    floors_update(launch, state, accepted);
    take_points(launch, m, &block, accepted);
#if JUMPS
    grid_leave(m, block.end, state->live & state->resumes);
#endif
    window_slide(&g->window, accepted);
    EACH_SELDOM (i, STATES)
        EACH_FIXED (k, EARLIER_SLOPES + 1) SET(g->points.slopes[i][k], accepted, g->points.slopes[i][BLOCK_STEPS + k]);
    end_if_past_is_lost(m, stepped);
}

INLINE void run_grid(const Launch *launch, int first_group, int end_group, int lane) {
    Pack pack;
    Stepping steppings[GRID_PACK];
    pack_begin(&pack, launch, VERDICT_GRID, first_group, end_group, lane);
    EACH (round, launch->rounds) {
        int count = pack_refill(&pack, launch);
        if (!count) break;
        EACH_GRID_VECTOR (v, count) {
            grid_plan(launch, &pack.vectors[v], &steppings[v]);
            grid_begin_steps(&pack.vectors[v], &steppings[v]);
        }
        grid_take_steps(launch, pack.vectors, steppings, count);
        EACH_GRID_VECTOR (v, count) grid_end_block(launch, &pack.vectors[v], &steppings[v]);
    }
    pack_end(&pack, launch);
    FOR_ROLLED (int group = first_group; group < end_group; group++)
        member_signal(launch, member_of(launch, group, lane), group * GROUP_LANES + lane);
}

ENTRY(lagswarm_grid, run_grid, GRID_REGISTERS)
#endif
