// One worker's way from a range of members to deliveries.
#pragma once
#include "output/delivery.h"
#include "run/study.h"

typedef struct Batcher Batcher;

Batcher *batcher_new(Context *cx, const Study *study, const Machine *machine, int worker);
int batcher_capacity(const Batcher *batcher); // the machine's, unless a GPU is short of memory
// Runs a range that outline_cut has made, a batch at a time. Rows are delivered as they come, and tallies at the end.
void batcher_run(Batcher *batcher, Range members, void (*deliver)(void *data, const Delivery *delivery), void *data);
