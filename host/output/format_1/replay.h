// Reading what format 1 stored. It has rows and sketches of the bands, but no tallies, so its rows go through the sinks
// as batches do. It lacks the variables that have a role.
#pragma once
#include "output/ledger.h"

// What a member with this status gets for a variable with that role.
double format_1_value(const char *role, double status);

// A band is the count, the mean and the sum of squared deviations, then values at evenly spaced ranks.
enum { FORMAT_1_MOMENTS = 3, FORMAT_1_POINTS = 1024 };
// Turns `count` such bands, each with room for `points`, into sketches.
double *format_1_sketches(Context *cx, const Outline *outline, const double *bands, size_t count, int points);

// Adds an output's or a shard's members to the ledger. The bands of a shard's inner sweep points are left out, since
// it holds those as figures. A ledger with no file gets only the tally of all members.
void replay_file(Dataset *d, Range members, Ledger *ledger);
