// The table of adaptive methods. Each line names the prefix of a function
//     PREFIX_attempt(launch, pack, attempts, count)
// which fills in the returned half of `count` attempts, one for each vector of the pack. The first method serves every
// lane. A later one overwrites the lanes that it suits, under a mask.
#pragma once
#include "step/runge_kutta.h"

#define METHODS(X) X(runge_kutta)

INLINE void methods_attempt(const Launch *launch, Member *const *pack, Attempt *attempts, int count) {
#define ATTEMPT(name) name##_attempt(launch, pack, attempts, count);
    METHODS(ATTEMPT)
}
