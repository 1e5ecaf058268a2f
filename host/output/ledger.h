// The account of a run or a merge so far: which members have been counted, and their tallies. It writes a sweep point's
// figures as soon as all of its members are in, so its size does not grow with the members. Packed, it is a checkpoint.
//
// It ignores members that it has already, so those that are run again to mend the file are not counted twice.
#pragma once
#include "output/coverage.h"
#include "output/delivery.h"
#include "output/storage/figure_file.h"

enum { TIERS = 5 };

// A tier takes a few tallies and then empties into the next, so that no sketch is thinned more than a few dozen times.
typedef struct {
    Coverage counted;
    Tally tiers[TIERS];
    int merges[TIERS];
} Account;

typedef struct {
    Context *cx;
    const Outline *outline;
    Sinks *whole_sinks, *pool_sinks; // the second only if figures are by sweep point
    Account whole;
    LIST(Account) pools;           // those that are under way; an empty one is free
    Coverage rows, finished_pools; // the members whose rows, and whose sweep point's figures, are in the file
    Strings sources;
    FigureFile *file; // the caller sets this before anything is added
    Tally total;
    Values figures;
} Ledger;

Ledger *ledger_new(Context *cx, const Outline *outline);
const Figures *ledger_published(const Ledger *ledger);
double ledger_bytes(const Ledger *ledger); // packed, at most, with one sweep point under way

// Takes a delivery's figures, tallies and source. Its rows are the caller's to write and to note.
void ledger_add(Ledger *ledger, const Delivery *delivery);
void ledger_note_rows(Ledger *ledger, Range members, uint64_t checksum);
void ledger_note_source(Ledger *ledger, const char *source);
// The first members of the range that need running, all in the same way. It is empty if none does.
Range ledger_next_gap(const Ledger *ledger, Range members);

// The tallies alone, as a shard keeps them, or everything. Unpacking adds to the ledger, and returns false on nonsense.
void ledger_pack_tallies(Ledger *ledger, Values *packed);
bool ledger_unpack_tallies(Ledger *ledger, Values packed);
void ledger_pack(Ledger *ledger, Values *packed);
bool ledger_unpack(Ledger *ledger, Values packed);

// Writes the figures that are still due, and returns those of all members.
const double *ledger_finish(Ledger *ledger);
