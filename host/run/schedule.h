// Hands out the members that are still to be run, in order, to whichever worker asks.
#pragma once
#include "output/storage/outline.h"
#include "support/values.h"
#include <pthread.h>
#include <stdatomic.h>

typedef struct {
    int64_t least, most;
    int workers; // in the whole job, as far as the asker knows
} Claim;

typedef struct {
    pthread_mutex_t lock;
    const Outline *outline;
    LIST(Range) gaps;
    int next_gap;
    int64_t total, unclaimed;
    const atomic_bool *cancelled;
} Schedule;

// An empty range means that there is no more work.
Range schedule_claim(Schedule *schedule, Claim claim);

// What rank 0 does for the other ranks.
typedef struct {
    Schedule *schedule;
    void (*receive)(Context *cx, void *data, Values packed_delivery);
    void *data;
    const atomic_bool *stop;
} Service;

// The processes of one run. Rank 0 keeps the schedule and writes the output; the others send it their deliveries.
typedef struct {
    int rank, size;
    Range (*claim)(Claim claim);                        // on the other ranks, from any thread
    void (*send)(Values packed_delivery);               // the same
    void (*serve)(Context *cx, const Service *service); // on rank 0, in a thread of its own
    // Every rank calls these together, from its main thread.
    void (*broadcast)(Context *cx, Values *values); // rank 0's go to the others
    void (*add_up)(Values values);                  // rank 0 gets the sums
} Team;

// A single process has no team.
static inline bool team_leads(const Team *team) { return !team || !team->rank; }
