// What an output file says about itself: enough to summarise or merge it without its model.
#pragma once
#include "output/storage/quantity.h"

typedef struct {
    int64_t index, count; // count 0: the whole ensemble
} Shard;

typedef struct {
    int64_t first, end;
} Range;
static inline int64_t range_length(Range range) { return range.end - range.first; }

// The values of a member that figures are made from. These come first, the flags leading. The inputs follow: factors,
// then sweeps. Last are the results: summaries, the cycle's period, event times, and a scan's count and first switch.
enum {
    COLUMN_STATUS,
    COLUMN_REGIME,
    COLUMN_CAUSE,
    COLUMN_ANALYSIS,
    COLUMN_SCAN_CAUSE,
    COLUMN_ROOT,
    COLUMN_ESTIMATE,
    COLUMN_CULPRIT,
    COLUMN_END_TIME,
    COLUMN_SCAN_FROM,
    COLUMN_SCAN_TO,
    FIRST_INPUT,
    FLAG_COLUMNS = COLUMN_ROOT
};
extern const char *const FLAG_MEANINGS[FLAG_COLUMNS];

typedef struct {
    const char *fingerprint, *design, *scanned;
    const char *chance;               // "noise", "leap", "exact" or empty
    int64_t members, per_point, rows; // rows: the members that keep one
    Shard shard;
    Quantities shown, events, summaries, culprits, criteria;
    Strings factors, sweeps, sweep_sizes; // each element of an array is a factor
    LIST(double) quantiles;
    int times;
    bool integrated, analysed, has_data, fitted;

    // outline_complete works these out.
    bool by_sweep;                 // figures are for each sweep point
    Quantities columns;            // one that this output lacks has no name; only results can be arrays
    int first_result, first_event; // as elements
} Outline;

void outline_complete(Context *cx, Outline *outline);
void outline_write(Dataset *d, const Outline *outline);
Outline outline_read(Dataset *d);
Range shard_range(Shard shard, int64_t members);
static inline int outline_results(const Outline *o) { return o->columns.size - o->first_result; }
// Further columns follow the results: the log-likelihood, whether the member is accepted, and each of the criteria.
static inline int outline_likelihood_column(const Outline *o) { return o->columns.size; }
static inline int outline_accepted_column(const Outline *o) { return o->columns.size + 1; }
// The members that share their figures.
static inline int64_t outline_pool(const Outline *o) { return o->by_sweep ? o->per_point : o->members; }
static inline bool outline_is_saltelli(const Outline *o) { return same(o->design, "saltelli"); }
static inline bool outline_has_fixed_steps(const Outline *o) { return *o->chance && !same(o->chance, "exact"); }
static inline bool outline_is_event(const Outline *o, int column) {
    return column >= o->first_event && column < o->first_event + o->events.size;
}
// True if the members are whole sweep points, and figures are by sweep point.
bool outline_has_whole_pools(const Outline *outline, Range members);
// The front of `members`, of at most `most`: whole pools or part of one, and if it can, whole rows of a Saltelli
// design.
Range outline_cut(const Outline *outline, Range members, int64_t most);

// Some members, spread evenly from the first to the last.
typedef struct {
    int64_t count, members;
} Spread;
int64_t spread_member(Spread spread, int64_t index);
// The indices of those that lie in the range.
Range spread_within(Spread spread, Range members);
