// The table of passes: each one's name and the type of its arguments. base/portable.h says what a pass is.
#pragma once
#include "draw/members.h"
#include "draw/order.h"
#include "reduce/census.h"
#include "reduce/saltelli.h"
#include "reduce/screen.h"
#include "reduce/sketch.h"
#include "reduce/tabulate.h"

#define PASSES(X)                                                                                                      \
    X(make, Making)                                                                                                    \
    X(count, Ordering)                                                                                                 \
    X(place, Ordering)                                                                                                 \
    X(copy, Copy)                                                                                                      \
    X(tabulate, Tabulation)                                                                                            \
    X(screen, Screening)                                                                                               \
    X(blank, Blanking)                                                                                                 \
    X(census, Census)                                                                                                  \
    X(sort, Sorting)                                                                                                   \
    X(thin, Sketching)                                                                                                 \
    X(merge, Sketching)                                                                                                \
    X(saltelli, Saltelli)

#if ON_GPU
#define PASS_ENTRY(name, Arguments)                                                                                    \
    extern "C" __global__ void lagswarm_##name(const __grid_constant__ Arguments arguments, int items) {               \
        int item = (int)(blockIdx.x * blockDim.x + threadIdx.x);                                                       \
        if (item < items) name##_pass(&arguments, item, item + 1);                                                     \
    }
PASSES(PASS_ENTRY)
#endif
