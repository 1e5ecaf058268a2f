// What the host hands to a kernel and what comes back. Compiled by both.
#ifndef LAGSWARM_LAUNCH_H
#define LAGSWARM_LAUNCH_H

enum {
    MAX_FITTED_LAGS = 6,
    MAX_SHARED_CONSTANTS = 192,
    RING_STAGES = 6,      // values per step in a stage ring; the first stage repeats the last
    POLYNOMIAL_TERMS = 5, // of a step's dense output
    CLASS_NODES = 3,      // Gauss nodes in an age class
    CUT_NODES = 9,        // extra nodes for an age threshold
    SERIES_RECORD = 5,    // a time, and the four coefficients of the cubic that starts there
    WARP = 32,
    BLOCK_THREADS = 128
};

#define WILD_ERROR 0.03         // relative, in one step: it says only that the step is far too long
#define TRIAL_CRUISE_ERROR 1e-4 // the least that a trial reports, in tolerances

// The terms in a record of the dense history, which fill a multiple of 16 bytes.
#define HISTORY_TERMS(states, bytes) (((states)*POLYNOMIAL_TERMS * (bytes) + 15) / 16 * 16 / (bytes))

// How an attempt ended. The first six are the output's `status`.
enum {
    VERDICT_OK,
    VERDICT_STOPPED,
    VERDICT_DIVERGED,
    VERDICT_STEP_LIMIT,
    VERDICT_SINGULAR,
    VERDICT_INVALID,
    VERDICT_RUNNING,
    VERDICT_CUT_SHORT,  // a trial run ended, or the error passed the tolerance
    VERDICT_NOT_FITTED, // a switch or a singular point needs the general path
    VERDICT_HISTORY_FULL,
    VERDICT_OUTSIDE_SERIES // plus the index of the forcing series
};
enum { REGIME_STEADY, REGIME_PERIODIC, REGIME_IRREGULAR, REGIME_TRANSIENT, REGIME_NONE };

// Result columns: these, then SUMMARY_KINDS for each shown variable, then one for each event.
enum { RESULT_REGIME, RESULT_PERIOD, RESULT_LYAPUNOV, RESULT_SUMMARIES };
enum { SUMMARY_FINAL, SUMMARY_MEAN, SUMMARY_STD, SUMMARY_MIN, SUMMARY_MAX, SUMMARY_KINDS };

// One attempt at one member.
typedef struct {
    double step;  // fitted path
    double until; // fitted path: where a trial run ends
    double floor; // the error scale of states that start at zero
    int member;   // in the batch
    int padding;  // true for a copy that only fills a vector
} Task;

typedef struct {
    double error, cruise_error; // in tolerances: of the Runge–Kutta steps or the age classes, and of the Adams steps
    double reached, step;
    double least_peak; // of the states that moved from zero but stayed under the floor; infinite if none
    int code;
} Verdict;

// Which of the fitted path's steps are Runge–Kutta's: the first `warm_up`, or all if that is 0, and six after each
// kink.
typedef struct {
    int warm_up, kink_spacing, last_kink;
    int order; // of the Adams steps: 7 or 8
} Legs;

// Members that share a vector or a warp, and so the shape of their buffers.
typedef struct {
    long long workspace; // bytes from Launch.workspace
    int lag_steps[MAX_FITTED_LAGS];
    int slots; // of the dense history, a power of two
    int classes;
    Legs legs;
} Group;

typedef struct {
    const double *constants; // [varying constant][member]
    const int *places;       // of each constant: its row there, or the complement of its index in `shared`
    const double *forcing;
    const Task *tasks; // [position]
    const Group *groups;
    Verdict *verdicts; // [position]
    char *workspace;
    double *results;           // [member][column]
    void *series;              // [strip][member][cell in the strip]; a cell is a time and a shown variable
    double *densities;         // [member][time][density][age]
    int *signal;               // set if a member is unfinished; with no groups, gets the bytes of a member's state
    double start, end, window; // summaries run from `window`
    double tolerance, cruise_tolerance, absolute_tolerance, largest_step;
    double cubic_limit, quartic_limit; // for a signal's terms over a step, relative to its size
    double interval, age_interval;
    int fixed_step, max_steps, times, ages;
    int capacity; // members a column has room for
    int group_count;
    int first_iteration, iterations; // a launch pauses after these, and the next goes on
    double shared[MAX_SHARED_CONSTANTS];
    float shared_single[MAX_SHARED_CONSTANTS];
} Launch;

// Reducing a batch's series to moments and order statistics, for each cell and sweep point.
enum { BAND_COUNT, BAND_MEAN, BAND_SQUARES, BAND_POINTS };
typedef struct {
    void *series;
    const unsigned char *counted; // [member]
    double *bands;                // [segment][cell][BAND_POINTS + points]
    int capacity, members, cells, points;
    int first_length, length, segments; // a segment is one sweep point's members within the batch
    int partner;                        // of a sorting pass: the bits that pair two members
} Reduction;

#endif
