// Hands out the members that have no checkpoint yet, in order, to whichever worker asks.
#pragma once
#include "output/storage/outline.h"
#include <pthread.h>
#include <stdatomic.h>

typedef struct {
    int least, most;
    int finished; // members done since this worker last asked
    int workers;  // in the whole job, as far as the asker knows
} Claim;

typedef struct {
    pthread_mutex_t lock;
    LIST(Range) gaps;
    int next_gap;
    int64_t total, unclaimed;
    _Atomic int64_t done;
    const atomic_bool *cancelled;
} Schedule;

// An empty range means that there is no more work.
Range schedule_claim(Schedule *schedule, Claim claim);

// The processes of one run. Rank 0 keeps the schedule and writes the output; the others only leave checkpoints.
typedef struct {
    int rank, size;
    Range (*claim)(Claim claim);                                // on the other ranks, from any thread
    void (*serve)(Schedule *schedule, const atomic_bool *stop); // on rank 0, in a thread of its own
} Team;
