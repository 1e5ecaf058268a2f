// What an observer of whole blocks is handed beside the block.
#pragma once
#include "model/functions.h"
#include "observe/extremes.h"

typedef struct {
    const Launch *launch;
    Model *model;
    Extremes *extremes; // up to the block's start
    whole member;       // its number in the batch, or -1 in a lane that only fills a vector
    mask lanes;         // that have taken the block
    mask in_window;     // those of them that are past the transient
} Observation;

// The shown variables at one point of the solution.
RARE void shown_values(const Launch *launch, Model *m, wide time, ConstRow y, Row shown) {
    ARRAY(terms, SIGNALS);
    EACH_UNROLLED (i, SHOWN_STATES) shown[i] = y[i];
    history_lean(&m->history, time, W(UNBOUNDED));
    model_signals(launch, m, time, y, ALL, ROW_FROM(shown, SHOWN_STATES), terms);
}
