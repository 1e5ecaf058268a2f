// The implicit driver: the adaptive driver's rounds, with Radau's method. It is compiled on its own when a member first
// needs it. A CPU gathers the stiff members into one vector, so that a few of them cost only their own time.
#pragma once
#include "drive/adaptive.h"
#include "drive/refill.h"
#include "step/radau.h"

#if HAS_IMPLICIT
INLINE void implicit_round(const Launch *launch, Member *m, Column room) {
    Attempt a;
#if HAS_JUMPS
    m->stiffness.has_trend &= no(m->state.resumes);
#endif
    adaptive_prepare(launch, m, &a);
    adaptive_choose_step(launch, m, &a);
    radau_attempt(launch, m, &a, room);
    mask accepted = adaptive_conclude(launch, m, &a, VERDICT_IMPLICIT);
    radau_remember(m, &a, accepted);
    if (HAS_EXPLICIT) stiffness_watch_implicit(m, &a, accepted);
}

INLINE void run_implicit(const Launch *launch, int first_group, int end_group, int lane) {
    int place = LANES > 1 ? 0 : first_group - launch->first_with_matrices;
    if (place >= 0 && place < launch->groups_with_matrices) {
        Column room = (Column)(launch->matrices + 8 * lane) + (long long)place * MATRIX_VALUES;
        Pack pack;
        pack_begin(&pack, launch, VERDICT_IMPLICIT, first_group, end_group, lane);
        for (int round = 0; round < launch->rounds && pack_refill(&pack, launch); round++)
            implicit_round(launch, pack.vectors, room);
        pack_end(&pack, launch);
    }
    FOR_ROLLED (int group = first_group; group < end_group; group++)
        member_signal(launch, member_of(launch, group, lane), group * GROUP_LANES + lane);
}

ENTRY(lagswarm_implicit, run_implicit, USUAL_REGISTERS)
#endif
