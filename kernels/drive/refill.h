// The members that the grid driver is working on. A CPU moves them from their own groups into a few vectors, and
// refills a lane as soon as its member leaves, so that a slow member holds up nobody. A GPU thread has just its own.
#pragma once
#include "storage/member.h"
#include "storage/move.h"

// Three vectors hide each other's waits, and their points still fit in the first-level cache.
enum { GRID_PACK = LANES > 1 && SMALL_MODEL ? 3 : 1 };
#define EACH_GRID_VECTOR(v, count) EACH (v, GRID_PACK > 1 ? (count) : 1)
#define GRID_SCRATCH_BYTES (HAS_GRID && LANES > 1 ? GRID_PACK * ALIGNED_SIZE(Member) : 0)

#if HAS_GRID
INLINE int grid_waits_for_room(Member *m) { return GRID_KEEPS_PAST && member_waits_for_room(m, BLOCK_STEPS); }

#if LANES == 1
typedef struct {
    Member *vectors;
} GridPack;

INLINE void pack_begin(GridPack *pack, const Launch *launch, int first_group, int end_group, int lane) {
    pack->vectors = member_of(launch, first_group, lane);
    member_enter(pack->vectors, VERDICT_GRID);
}
INLINE int pack_refill(GridPack *pack, const Launch *launch) {
    return pack->vectors->state.live && !grid_waits_for_room(pack->vectors);
}
INLINE void pack_end(GridPack *pack, const Launch *launch) {}
#else
typedef struct {
    Member *vectors;            // at the front of the workspace
    int home[GRID_PACK][LANES]; // each lane's place among the groups' lanes, or -1
    int next, end;              // the places that have not been looked at
} GridPack;

// The grid's own state goes along only while the member is on the grid.
RARE void member_move(Member *to, Member *from, Move move) {
    MOVE_FIELDS(&to->state, &from->state, move, y);
    MOVE_UP_TO(&to->model, &from->model, move, constant, history);
    if (EVENTS) MOVE_FIELDS(&to->events, &from->events, move, awaited);
#define MOVE_OBSERVER(name, Type, first_narrow)                                                                        \
    MOVE_FIELDS(&to->observers.name, &from->observers.name, move, first_narrow);
    OBSERVERS(MOVE_OBSERVER)
    if (GRID_KEEPS_PAST) MOVE_UP_TO(&to->model.history, &from->model.history, move, last_slot, spare);
    if (GRID_KEEPS_PAST) history_release(&from->model.history, move.from);
    if (from->state.verdict[move.from] != VERDICT_GRID) return;
    MOVE_UP_TO(&to->grid, &from->grid, move, factor, points);
    EACH (i, STATES)
        move_lane(to->grid.points.slopes[i], from->grid.points.slopes[i], move, 0, (EARLIER_SLOPES + 1) * sizeof(real));
    window_move(&to->grid.window, &from->grid.window, move);
}

RARE void pack_begin(GridPack *pack, const Launch *launch, int first_group, int end_group, int first_lane) {
    pack->vectors = (Member *)launch->workspace;
    pack->next = first_group * LANES;
    pack->end = end_group * LANES;
    EACH (v, GRID_PACK) {
        Member *m = &pack->vectors[v];
        __builtin_memset(m, 0, sizeof *m); // an empty lane computes too, and must find sound indices
        EACH_LANE (lane) pack->home[v][lane] = -1;
        EACH_LANE (lane) history_release(&m->model.history, lane);
    }
}

INLINE void pack_send_home(GridPack *pack, const Launch *launch, int v, int lane) {
    int home = pack->home[v][lane];
    if (home >= 0) member_move(member_of(launch, home / LANES, 0), &pack->vectors[v], (Move){home % LANES, lane});
    pack->home[v][lane] = -1;
}

INLINE void pack_take_next(GridPack *pack, const Launch *launch, int v, int lane) {
    for (; pack->next < pack->end && pack->home[v][lane] < 0; pack->next++) {
        Member *from = member_of(launch, pack->next / LANES, 0), *to = &pack->vectors[v];
        Move move = {lane, pack->next % LANES};
        if (from->state.verdict[move.from] != VERDICT_GRID || from->state.needs_room[move.from]) continue;
        member_move(to, from, move);
        to->state.live[lane] = -1;
        pack->home[v][lane] = pack->next;
    }
}

// Returns how many vectors it takes to reach every member.
RARE int pack_refill(GridPack *pack, const Launch *launch) {
    int count = 0;
    EACH (v, GRID_PACK) {
        Member *m = &pack->vectors[v];
        grid_waits_for_room(m);
        do {
            EACH (lane, any(no(m->state.live)) ? LANES : 0) {
                if (m->state.live[lane]) continue;
                pack_send_home(pack, launch, v, lane);
                pack_take_next(pack, launch, v, lane);
            }
        } while (grid_waits_for_room(m));
        if (any(m->state.live)) count = v + 1;
    }
    return count;
}

RARE void pack_end(GridPack *pack, const Launch *launch) {
    EACH (v, GRID_PACK)
        EACH_LANE (lane) pack_send_home(pack, launch, v, lane);
}
#endif
#endif
