// What the generated functions read and write.
#pragma once
#include "history/dense_ring.h"
#include "model/age_classes.h"
#include "model/forcing.h"
#include "model/lookup.h"
#include "model/newton.h"

typedef struct {
    Stored(wide) log_scale; // of what rescaling has taken out
    Stored(wide) peak_since;
    Stored(real) peak[2]; // its largest size since then, and over the lag before
} Tangent;

typedef struct {
#if SINGLE
    Stored(wide) wide_constant[SOME(CONSTANTS + ELEMENTS)];
#endif
    Stored(real) constant[SOME(CONSTANTS + ELEMENTS)];
    Stored(real) mode[SOME(MODES)];     // the side, or the whole number, that each condition is held at
    Stored(real) guess[SOME(UNKNOWNS)]; // where Newton's method starts
#if FIXED_STEPS
    Stored(real) noise[SOME(NOISES)]; // its mean over the step in hand
#endif
    History history;
    Tangent tangent;
#if DENSITIES
    Classes classes;
#endif
} Model;

#define SHARED(launch, array, i) (launch)->array[IS_HELD(i) ? 0 : ~PLACE_OF(launch, i)]
#define ELEMENT(m, i) ((real)(m)->constant[CONSTANTS + (i)])
#if SINGLE
#define WIDE_ELEMENT(m, i) ((wide)(m)->wide_constant[CONSTANTS + (i)])
#define CONSTANT(launch, m, i) (IS_HELD(i) ? (real)(m)->constant[i] : R(SHARED(launch, shared_single, i)))
#define WIDE_CONSTANT(launch, m, i) (IS_HELD(i) ? (wide)(m)->wide_constant[i] : W(SHARED(launch, shared, i)))
#else
#define CONSTANT(launch, m, i) (IS_HELD(i) ? (real)(m)->constant[i] : R(SHARED(launch, shared, i)))
#define WIDE_CONSTANT CONSTANT
#define WIDE_ELEMENT ELEMENT
#endif

// Where the equations are evaluated.
typedef struct {
    wide time;
    wide step_time; // inside the step, so that every stage is on one side of the start's jump
    mask unlocked;  // switches follow their conditions, not their modes
    ARRAY(y, TRACKED);
    ConstRow past; // the fetched values, or on the grid the channels' delayed values
} Point;

typedef struct {
    ARRAY(rate, TRACKED); // for an age integral, its value
    ARRAY(terms, STATES); // if asked for: the sum of the sizes of a rate's terms, which its rounding is relative to
    ARRAY(mode, SWITCHES);
    ARRAY(unknown, UNKNOWNS);
    ARRAY(guard, GUARDS);
    mask remote; // a constraint's root may not continue the last one
    real limit[SOME(LIMITS)];
    real birth[SOME(ALL_DENSITIES)];
    ARRAY_OF(wide, site_time, SITES);
} Rates;
