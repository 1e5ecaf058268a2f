// The members that the grid or the implicit driver is working on. A CPU moves them from their own groups into a few
// vectors, and refills a lane as soon as its member leaves, so that a slow member holds up nobody. A GPU thread has
// just its own.
#pragma once
#include "storage/member.h"
#include "storage/move.h"

// Four vectors hide each other's waits.
enum { GRID_PACK = LANES > 1 && SMALL_MODEL ? 4 : 1 };
#define EACH_GRID_VECTOR(v, count) EACH (v, GRID_PACK > 1 ? (count) : 1)
#define PACK_BYTES (LANES == 1 ? 0 : (HAS_GRID ? GRID_PACK : HAS_IMPLICIT) * ALIGNED_SIZE(Member))

// A driver is named by its verdict.
INLINE int pack_waits_for_room(Member *m, int driver) {
    return driver == VERDICT_GRID ? GRID_KEEPS_PAST && member_waits_for_room(m, BLOCK_STEPS)
                                  : member_waits_for_room(m, 1);
}

#if LANES == 1
typedef struct {
    Member *vectors;
    int driver;
} Pack;

INLINE void pack_begin(Pack *pack, const Launch *launch, int driver, int first_group, int end_group, int lane) {
    pack->vectors = member_of(launch, first_group, lane);
    pack->driver = driver;
    member_enter(pack->vectors, driver);
}

INLINE int pack_refill(Pack *pack, const Launch *launch) {
    return pack->vectors->state.live && !pack_waits_for_room(pack->vectors, pack->driver);
}

INLINE void pack_end(Pack *pack, const Launch *launch) {}
#else
typedef struct {
    Member *vectors; // at the front of the workspace
    int driver, size;
    int home[GRID_PACK][LANES]; // each lane's place among the groups' lanes, or -1
    int next, end;              // the places that have not been looked at
} Pack;

INLINE void grid_state_move(Member *to, const Member *from, Move move) {
#if HAS_GRID
    MOVE_UP_TO(&to->grid, &from->grid, move, factor, points);
    EACH (i, STATES)
        move_lane(to->grid.points.slopes[i], from->grid.points.slopes[i], move, 0, (EARLIER_SLOPES + 1) * sizeof(real));
    window_move(&to->grid.window, &from->grid.window, move);
#endif
}

INLINE void implicit_state_move(Member *to, const Member *from, Move move) {
#if HAS_IMPLICIT
    MOVE_UP_TO(&to->adaptive, &from->adaptive, move, rate, breakpoints);
    if (SITES) MOVE_FIELDS(&to->adaptive.breakpoints, &from->adaptive.breakpoints, move, order);
    if (TANGENT) MOVE_FIELDS(&to->model.tangent, &from->model.tangent, move, peak);
    MOVE_FIELDS(&to->stiffness, &from->stiffness, move, trend);
#endif
#if HAS_JUMPS
    MOVE_FIELDS(&to->jumps, &from->jumps, move, queued_values);
#endif
#if CHANCE
    MOVE_FIELDS(&to->chance, &from->chance, move, amounts);
#endif
}

// Only what the driver needs goes along.
RARE void member_move(Member *to, Member *from, Move move, int driver) {
    MOVE_FIELDS(&to->state, &from->state, move, y);
    MOVE_UP_TO(&to->model, &from->model, move, constant, history);
    if (EVENTS) MOVE_FIELDS(&to->events, &from->events, move, awaited);
#define MOVE_OBSERVER(name, Type, first_narrow)                                                                        \
    MOVE_FIELDS(&to->observers.name, &from->observers.name, move, first_narrow);
    OBSERVERS(MOVE_OBSERVER)
    if (GRID_KEEPS_PAST || driver == VERDICT_IMPLICIT) {
        MOVE_UP_TO(&to->model.history, &from->model.history, move, last_slot, spare);
        history_release(&from->model.history, move.from);
    }
    if (driver == VERDICT_IMPLICIT)
        implicit_state_move(to, from, move);
    else if (from->state.verdict[move.from] == VERDICT_GRID)
        grid_state_move(to, from, move);
}

RARE void pack_begin(Pack *pack, const Launch *launch, int driver, int first_group, int end_group, int first_lane) {
    *pack = (Pack){(Member *)launch->workspace, driver, driver == VERDICT_GRID ? GRID_PACK : 1,
                   .next = first_group * LANES, .end = end_group * LANES};
    EACH (v, pack->size) {
        Member *m = &pack->vectors[v];
        __builtin_memset(m, 0, sizeof *m); // an empty lane computes too, and must find sound indices
        EACH_LANE (lane) pack->home[v][lane] = -1;
        EACH_LANE (lane) history_release(&m->model.history, lane);
    }
}

INLINE void pack_send_home(Pack *pack, const Launch *launch, int v, int lane) {
    int home = pack->home[v][lane];
    if (home >= 0)
        member_move(member_of(launch, home / LANES, 0), &pack->vectors[v], (Move){home % LANES, lane}, pack->driver);
    pack->home[v][lane] = -1;
}

INLINE void pack_take_next(Pack *pack, const Launch *launch, int v, int lane) {
    for (; pack->next < pack->end && pack->home[v][lane] < 0; pack->next++) {
        Member *from = member_of(launch, pack->next / LANES, 0), *to = &pack->vectors[v];
        Move move = {lane, pack->next % LANES};
        if (from->state.verdict[move.from] != pack->driver || from->state.needs_room[move.from]) continue;
        member_move(to, from, move, pack->driver);
        to->state.live[lane] = -1;
        pack->home[v][lane] = pack->next;
    }
}

// Returns how many vectors it takes to reach every member.
RARE int pack_refill(Pack *pack, const Launch *launch) {
    int count = 0;
    EACH (v, pack->size) {
        Member *m = &pack->vectors[v];
        pack_waits_for_room(m, pack->driver);
        do {
            EACH (lane, any(no(m->state.live)) ? LANES : 0) {
                if (m->state.live[lane]) continue;
                pack_send_home(pack, launch, v, lane);
                pack_take_next(pack, launch, v, lane);
            }
        } while (pack_waits_for_room(m, pack->driver));
        if (any(m->state.live)) count = v + 1;
    }
    return count;
}

RARE void pack_end(Pack *pack, const Launch *launch) {
    EACH (v, pack->size)
        EACH_LANE (lane) pack_send_home(pack, launch, v, lane);
}
#endif
