// What the host hands to a kernel and what comes back. Both compile this file.
//
// The host lays out a group of members for each vector or warp, and calls the entries in this order: `start`, then
// `adaptive`, `grid`, `implicit` and `grow` for as long as some member asks for them, then `report`. Members live in
// the workspace, so any entry may return early and the next call goes on.
#pragma once

enum {
    MAX_SHARED_CONSTANTS = 192, // a GPU kernel's arguments must fit in 4 KB
    SERIES_RECORD = 5,          // a time, and the four coefficients of the cubic that starts there
    WARP = 32,
    CPU_STRIP = 4, // the cells of a member that lie side by side in a CPU's series; a GPU has a warp's worth
    BLOCK_THREADS = 128
};

// Where a member stands. The first six are the output's `status`.
enum {
    VERDICT_OK,
    VERDICT_STOPPED,
    VERDICT_DIVERGED,
    VERDICT_STEP_LIMIT,
    VERDICT_SINGULAR,
    VERDICT_INVALID,
    VERDICT_ADAPTIVE,       // under way, on adaptive steps
    VERDICT_GRID,           // under way, on the grid
    VERDICT_IMPLICIT,       // under way, on implicit steps
    VERDICT_NEEDS_ROOM,     // waiting for a longer dense ring
    VERDICT_LEFT_GRID,      // the grid could not go on, and had kept no past that adaptive steps can read
    VERDICT_PAST_LOST,      // a varying lag jumped back beyond what the dense ring had kept
    VERDICT_BAND_CANCELLED, // a band of ages has fallen to the size of its own error
    VERDICT_SLIDES,         // both sides of a switch push toward it
    VERDICT_OUTSIDE_SERIES  // plus the index of the forcing series
};
// Members that end with these are run again by a kernel of that kind.
enum { FALLBACK_CLASSES, FALLBACK_SLIDING, FALLBACKS };
#define FALLBACK_FOR(verdict)                                                                                          \
    ((verdict) == VERDICT_BAND_CANCELLED ? FALLBACK_CLASSES : (verdict) == VERDICT_SLIDES ? FALLBACK_SLIDING : -1)
#define IS_UNDER_WAY(verdict) ((verdict) >= VERDICT_ADAPTIVE && (verdict) <= VERDICT_IMPLICIT)

// Why it failed, as the output's `cause`.
enum {
    CAUSE_NONE,
    CAUSE_BLOW_UP,
    CAUSE_DOMAIN,
    CAUSE_TOO_MANY_STEPS,
    CAUSE_CHATTER,
    CAUSE_MEMORY,
    CAUSE_CONSTRAINT,
    CAUSE_PARAMETERS,
    CAUSE_UNRECORDED, // by format 1
    CAUSE_COUNT
};
enum { REGIME_STEADY, REGIME_PERIODIC, REGIME_IRREGULAR, REGIME_TRANSIENT, REGIME_NONE, REGIME_UNDECIDED };

// Result columns: these, then SUMMARY_KINDS for each shown variable, then one for each event, jump and transition.
// With data, the log-likelihood comes last.
enum { RESULT_REGIME, RESULT_PERIOD, RESULT_LYAPUNOV, RESULT_SUMMARIES };
enum { SUMMARY_FINAL, SUMMARY_MEAN, SUMMARY_STD, SUMMARY_MIN, SUMMARY_MAX, SUMMARY_KINDS };

// A triggered jump is queued if it has a delay, or keeps the values from its trigger.
enum { JUMP_TRIGGERED = 1, JUMP_QUEUED = 2, JUMP_AT_START = 4, JUMP_KEEPS_VALUES = 8, JUMP_SETS_DENSITIES = 16 };

// A transition's delay is one of these, or a distribution.
enum { DELAY_NONE = -2, DELAY_FIXED, DELAY_ARGUMENTS = 4 };
// How noise moves a value: not at all, whatever the state, or by an amount that depends on it.
enum { SHAKEN_NOT, SHAKEN_EVENLY, SHAKEN_BY_SIZE };
enum { STREAM_SHIFT = 12 }; // a source's hash less these bits fits in a double

enum {
    LIKELIHOOD_NORMAL,
    LIKELIHOOD_LOGNORMAL,
    LIKELIHOOD_STUDENT,
    LIKELIHOOD_POISSON,
    LIKELIHOOD_NEGBIN,
    LIKELIHOOD_BINOMIAL,
    LIKELIHOOD_KINDS
};
// A likelihood's arguments: its mean, meanlog or p; its sd, size or n; and its degrees of freedom.
enum { DATUM_CENTRE, DATUM_SPREAD, DATUM_FREEDOM, DATUM_ARGUMENTS };

// What the `sizes` entry tells the host, in bytes.
typedef struct {
    long long group, age_class; // a group's fixed part, and what each age class adds to it
    long long record;           // one slot of one member's dense ring; 0 if the model keeps no past
    long long first_slots;      // not bytes: the length of a member's first ring
    long long scratch;          // at the front of the workspace, for the kernel's own use
    long long matrices;         // that a group needs for implicit steps
    long long stack;            // that a CPU needs, at most
} Sizes;

// What the unfinished members are waiting for.
typedef struct {
    int adaptive, grid, implicit, room;
    int review; // after `report`: some verdict is not final, or not one of the output's
} Needs;

typedef struct {
    int member;                                // in the batch
    char padding, avoids_grid, keeps_all_past; // padding: a copy that only fills a vector
} Task;

// A longer dense ring for a member that waits for one.
typedef struct {
    void *records;
    int slots; // a power of two; 0 has it wait on, and -1 tells it that it can have no more
} Room;

typedef struct {
    double age_error; // of the age classes' width, in tolerances
    double reached, step;
    int code, cause;
    int culprit; // the state or the guard at fault, or -1
} Verdict;

// The members that share a vector or a warp.
typedef struct {
    long long workspace, rings; // bytes from Launch.workspace: its members, and their first dense rings
    int classes;
} Group;

typedef struct {
    const double *constants;    // [varying constant][member], with the elements of arrays first
    const int *places;          // of each constant: its row there, or the complement of its index in `shared`
    const double *forcing;      // series, lookups, and the arrays that all members share
    const double *listed_times; // of the output, or NULL if they are `interval` apart
    const Task *tasks;          // [group][lane]; lanes past `task_count` are padding
    const Group *groups;
    int *standings;    // [group][lane]: a verdict's code, after each entry
    const Room *rooms; // [group][lane], for `grow`
    Verdict *verdicts; // [member]
    char *workspace;
    char *matrices;           // for some of the groups at a time
    double *results;          // [member][column]
    double *series;           // [strip][member][cell in the strip]; a cell is a time and a variable of the output
    const int *series_places; // of each shown variable: its place among those `series_width`, or -1
    double *densities;        // [member][time][density][age]
    Sizes *sizes;
    Needs *needs;
    unsigned long long seed;
    double path_part;                    // of a cell of the noise's grid, that a step is
    double path_root, inverse_path_root; // of a cell's length
    double start, end, window;           // summaries run from `window`
    double time_scale;                   // the start's size, plus a millionth of the run
    double tolerance, absolute_tolerance, largest_step;
    double per_tolerance;
    double cubic_limit, quartic_limit; // for an observed value's terms over a step, relative to its size
    double interval, age_interval;
    int fixed_step, max_steps, times, series_width, ages;
    int predicts; // `series` takes each datum's arguments, as [row][element][argument] for one set after another
    int capacity; // members a column has room for
    int group_count, task_count;
    int first_with_matrices, groups_with_matrices;
    int rounds; // of steps, or of blocks of steps, after which an entry returns
    double shared[MAX_SHARED_CONSTANTS];
    float shared_single[MAX_SHARED_CONSTANTS];
} Launch;
