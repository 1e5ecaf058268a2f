// The private figures of the sink that compares the points of a small sweep. Each has a row for each point.
#pragma once
#include "output/sinks/sink.h"

enum { MOST_PAIRED_POINTS = 16 };

#define PAIRS_SWEEPS "pairs sweeps" // the swept parameters' values
// These two have a column for each result. That of an event's time is for whether the event held.
#define PAIRS_MEANS "pairs means"           // over the subsample
#define PAIRS_DEVIATIONS "pairs deviations" // of a sample's difference from the same sample at the first point
