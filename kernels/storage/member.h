// A member: everything that it needs between steps. It lives in the workspace, a vector or a warp of them together,
// so a kernel can return at any step and the next call goes on.
#pragma once
#include "chance/state.h"
#include "events/events.h"
#include "events/jumps.h"
#include "history/breakpoints.h"
#include "history/grid_window.h"
#include "observe/signals.h"

// What all drivers share.
typedef struct {
    Stored(wide) time;
    Stored(wide) grid_from; // the earliest time at which it may take to the grid
#if HAS_JUMPS
    Stored(wide) next_jump; // the soonest that is known
#endif
    Stored(real) y[TRACKED];
    Stored(real) lost[TRACKED];  // in single precision: what rounding has taken from y, to be added back
    Stored(real) floor[WATCHED]; // of each value's error scale
    Stored(real) peak[WATCHED];  // each value's largest size so far; for a flow, its rate's
    Stored(real) guard[SOME(GUARDS)];
    Stored(real) final[SHOWN];
    Stored(real) counts[SOME(TRANSITIONS)];
    Stored(whole) verdict, cause, culprit;
    Stored(whole) number; // in the batch, or -1 in a lane that only fills a vector
    Stored(whole) steps;
    Stored(mask) live;       // it is stepping, under the driver that is running now
    Stored(mask) needs_room; // it is waiting for a longer dense ring
    Stored(mask) stale;      // the adaptive driver must work out its rate and its modes again
#if HAS_JUMPS
    Stored(mask) resumes; // it stands where a condition may change without a crossing
#endif
} State;

// The adaptive driver's.
typedef struct {
    Stored(wide) next_breakpoint, paced_at;
    Stored(real) rate[TRACKED]; // at the current time
    Stored(real) proposal, shortest_lag;
    Stored(real) trouble;           // grows while switches chatter, or give NaN beyond their side
    Stored(real) switching;         // the share of recent steps that met a switch
    Stored(real) previous[TRACKED]; // the last attempt's result, while a lag shorter than the step is iterated
    Stored(real) largest_guard[SOME(GUARDS)];
    Stored(whole) attempts, repeats;
    Breakpoints breakpoints;
} Adaptive;

// For the choice of method, and for the implicit one.
typedef struct {
    Stored(real) trend[TRACKED][4], trend_step; // the last step's quartic from its end on, and that step
    Stored(real) explicit_stiffness;            // of the last explicit step
    Stored(whole) signs;                        // that the other method would do better
    Stored(whole) patience;                     // how many it takes to leave the explicit one
    Stored(mask) has_trend;
} Stiffness;

// The way from adaptive steps to the grid.
typedef struct {
    Stored(wide) shortest_since;
    Stored(real) shortest[2];     // step proposed since then, and over the lag before
    Stored(whole) starting_steps; // taken so far, or -1
} Handover;

// The grid driver's.
typedef struct {
    Stored(wide) step;
    Stored(real) factor;       // by which the step should change before the next block
    Stored(real) recent_error; // in tolerances, as if made at the present step
    Stored(whole) stiff_signs; // two for each block that seemed stiff, less one for each other
    Stored(real) channel_size[SOME(CHANNELS)];
    Points points;
    SignalPoints signals;
    Window window;
} Grid;

typedef struct {
    State state;
    Model model;
    Events events;
    Observers observers;
    Adaptive adaptive;
#if HAS_IMPLICIT
    Stiffness stiffness;
#endif
#if HAS_JUMPS
    Jumps jumps;
#endif
#if CHANCE
    Chance chance;
#endif
#if HAS_GRID
    Handover handover;
    Grid grid;
#endif
} Member;

#define ALIGNED_SIZE(type) ((long long)((sizeof(type) + 255) / 256 * 256))

INLINE Member *member_of(const Launch *launch, int group, int lane) {
    return (Member *)(launch->workspace + launch->groups[group].workspace + 8 * lane);
}

INLINE void member_values(const Member *m, Row y) {
    EACH_UNROLLED (i, TRACKED) y[i] = m->state.y[i];
}

INLINE wide member_longest_lag(const Launch *launch, Member *m) {
    ARRAY_OF(wide, lags, CONSTANT_SITES);
    wide of_any_lookup, longest = W(0);
    model_lags(launch, &m->model, lags, &of_any_lookup);
    EACH_UNROLLED (site, CONSTANT_SITES) longest = wide_maximum(lags[site], longest);
    return longest;
}

// Takes the live ones of these lanes from their driver.
INLINE void member_leave(Member *m, int verdict, mask lanes) {
    lanes &= m->state.live;
    WHOLE_SET(m->state.verdict, lanes, WHOLE(verdict));
    m->state.live &= no(lanes);
}

RARE void member_fail(Member *m, int verdict, whole cause, whole culprit, mask lanes) {
    WHOLE_SET(m->state.cause, lanes & m->state.live, cause);
    WHOLE_SET(m->state.culprit, lanes & m->state.live, culprit);
    member_leave(m, verdict, lanes);
}

// Returns true if the driver has work in this vector.
INLINE int member_enter(Member *m, int driver) {
    m->state.live = (m->state.verdict == WHOLE(driver)) & no(m->state.needs_room);
    return any(m->state.live);
}

// Returns true if some lane has had to stop, because its dense ring cannot take this many more records.
INLINE int member_waits_for_room(Member *m, int records) {
    mask full = m->state.live & history_is_full(&m->model.history, records);
#if COMPLETIONS
    full |= m->state.live & queue_lacks_room(&m->chance.queue, &m->model.history, chance_room_wanted(&m->chance));
#endif
    if (!SELDOM(any(full))) return 0;
    m->state.needs_room |= full;
    m->state.live &= no(full);
    return 1;
}

// Tells the host where each member stands, and what the unfinished ones need next.
INLINE void member_signal(const Launch *launch, const Member *m, int position) {
    const State *s = &m->state;
    EACH_LANE (lane)
        launch->standings[position + lane] =
            LANE(s->needs_room, lane) ? VERDICT_NEEDS_ROOM : (int)LANE(s->verdict, lane);
    if (any(s->needs_room)) launch->needs->room = 1;
    if (any((s->verdict == WHOLE(VERDICT_ADAPTIVE)) & no(s->needs_room))) launch->needs->adaptive = 1;
    if (any((s->verdict == WHOLE(VERDICT_GRID)) & no(s->needs_room))) launch->needs->grid = 1;
    if (HAS_IMPLICIT && any((s->verdict == WHOLE(VERDICT_IMPLICIT)) & no(s->needs_room))) launch->needs->implicit = 1;
}
