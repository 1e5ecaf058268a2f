// What the generated functions read and write. They follow this file.
#define SHARED(array, i) m->launch->array[IS_HELD(i) ? 0 : ~PLACE_OF(m->launch, i)]
#if SINGLE
#define CONSTANT(i) (IS_HELD(i) ? m->constant[i] : R(SHARED(shared_single, i)))
#define WIDE_CONSTANT(i) (IS_HELD(i) ? m->wide_constant[i] : W(SHARED(shared, i)))
#else
#define CONSTANT(i) (IS_HELD(i) ? m->constant[i] : R(SHARED(shared, i)))
#define WIDE_CONSTANT CONSTANT
#endif

// What changes as a member runs.
typedef struct {
    real mode[SOME(MODES)]; // the side that each switch is held on: the equations' first, then the events'
    real guess[SOME(UNKNOWNS)];
    History history;
#if DENSITIES
    Classes classes;
#endif
} Memory;

typedef struct {
    const Launch *launch;
    real constant[SOME(CONSTANTS)];
#if SINGLE
    wide wide_constant[SOME(CONSTANTS)];
#endif
    Memory memory;
} Model;

// Where the equations are evaluated.
typedef struct {
    wide time;
    wide step_time; // inside the step, so that every stage is on one side of the start's jump
    mask unlocked;  // switches follow their conditions, not their modes
    real y[TRACKED];
    real delayed[SOME(CHANNELS)]; // on the fitted path
    const real *past;             // on the general one
} Point;

typedef struct {
    real rate[TRACKED]; // for an age integral, its value
    real channel[SOME(CHANNELS)];
    real mode[SOME(MODES)];
    real unknown[SOME(UNKNOWNS)];
    real guard[SOME(GUARDS)]; // constraints' determinants
    real limit[SOME(LIMITS)]; // negative where a time is in the future or outside a series
    real birth[SOME(ALL_DENSITIES)];
    wide site_time[SOME(ACTIVE_SITES)];
} Rates;
