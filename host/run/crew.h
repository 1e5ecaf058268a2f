// The threads that compute batches, and hand their deliveries to the thread that started them, or to rank 0.
#pragma once
#include "output/delivery.h"
#include "run/schedule.h"
#include "run/study.h"

typedef struct Crew Crew;

typedef struct {
    const Study *study;
    const Machine *machine;
    Schedule *schedule; // NULL on a rank that asks its team
    const Team *team;
    atomic_bool *cancelled; // set when the context is released, so that the threads end
} Orders;

Crew *crew_start(Context *cx, Orders orders);
// Waits up to `seconds` for a delivery, and passes on the workers' notes and failures. NULL if none came. Its worker
// waits until crew_release.
const Delivery *crew_next(Crew *crew, double seconds);
void crew_release(Crew *crew);
bool crew_is_working(const Crew *crew);
