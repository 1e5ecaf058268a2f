// The threads that compute batches and save each as a checkpoint.
#pragma once
#include "run/schedule.h"
#include "run/study.h"

typedef struct Crew Crew;

typedef struct {
    const Study *study;
    const Machine *machine;
    Schedule *schedule; // NULL on a rank that asks its team
    const Team *team;
    const char *folder, *fingerprint;
    atomic_bool *cancelled; // set when the context is released, so that the threads end
} Orders;

Crew *crew_start(Context *cx, Orders orders);
// Passes on the workers' notes and failures, after waiting up to `seconds` for a checkpoint.
// Returns true while any is still at work.
bool crew_watch(Crew *crew, double seconds);
