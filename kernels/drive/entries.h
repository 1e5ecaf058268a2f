// The entries that the host calls, as launch.h describes. Those in grid.h and implicit.h are each compiled when a
// member first needs it.
#pragma once
#include "drive/adaptive.h"
#include "drive/by_events.h"
#include "drive/fixed.h"
#include "drive/refill.h"
#include "drive/report.h"
#include "drive/start.h"

INLINE void run_sizes(const Launch *launch, int first_group, int end_group, int lane) {
    Sizes sizes = {ALIGNED_SIZE(Member) + SCRATCH_ROWS * (long long)sizeof(Stored(real)),
                   0,
                   LOOKUPS || COMPLETIONS ? (int)sizeof(Record) : 0,
                   FIRST_SLOTS,
                   PACK_BYTES,
                   MATRIX_VALUES * (long long)sizeof(Stored(real)),
                   2 * SCRATCH_VALUES * (long long)sizeof(wide)};
#if DENSITIES
    sizes.group += age_values(0) * (int)sizeof(Stored(real));
    sizes.age_class = (age_values(1) - age_values(0)) * (int)sizeof(Stored(real));
#endif
    if (!lane) *launch->sizes = sizes;
}

INLINE void run_start(const Launch *launch, int first_group, int end_group, int lane) {
    FOR_ROLLED (int group = first_group; group < end_group; group++) start_member(launch, group, lane);
}

INLINE void member_grow(Member *m, int lane, const Room *room) {
    History *h = &m->model.history;
    Record *old = h->records[lane];
    int old_slots = (int)LANE(h->last_slot, lane) + 1;
    history_grow(h, lane, room->records, room->slots);
    breakpoints_move(&m->adaptive.breakpoints, h, lane, old, old_slots);
#if COMPLETIONS
    queue_move(&m->chance.queue, h, lane, old, old_slots);
#endif
}

// Moves the members that were waiting to their new rings. Those that have ended let go of theirs.
INLINE void run_grow(const Launch *launch, int first_group, int end_group, int lane_in_group) {
    FOR_ROLLED (int group = first_group; group < end_group; group++) {
        Member *m = member_of(launch, group, lane_in_group);
        State *s = &m->state;
        EACH_LANE (lane) {
            const Room *room = &launch->rooms[group * GROUP_LANES + lane_in_group + lane];
            if (LANE(s->needs_room, lane) && room->slots) {
                LANE(s->needs_room, lane) = 0;
                if (room->slots > 0) member_grow(m, lane, room);
                if (room->slots < 0) LANE(s->verdict, lane) = VERDICT_STEP_LIMIT, LANE(s->cause, lane) = CAUSE_MEMORY;
            }
            if (!IS_UNDER_WAY(LANE(s->verdict, lane))) history_release(&m->model.history, lane);
        }
        member_signal(launch, m, group * GROUP_LANES + lane_in_group);
    }
}

INLINE void run_report(const Launch *launch, int first_group, int end_group, int lane) {
    FOR_ROLLED (int group = first_group; group < end_group; group++) report_member(launch, group, lane);
}

ENTRY(lagswarm_sizes, run_sizes, USUAL_REGISTERS)
ENTRY(lagswarm_start, run_start, USUAL_REGISTERS)
#if FIXED_STEPS
ENTRY(lagswarm_adaptive, run_fixed, USUAL_REGISTERS)
#elif BY_EVENTS
ENTRY(lagswarm_adaptive, run_by_events, USUAL_REGISTERS)
#else
ENTRY(lagswarm_adaptive, run_adaptive, ADAPTIVE_REGISTERS)
#endif
ENTRY(lagswarm_grow, run_grow, USUAL_REGISTERS)
ENTRY(lagswarm_report, run_report, USUAL_REGISTERS)
