// What a shard holds beyond an ordinary output: its tallies for the merge, and a checksum of all of its values.
#pragma once
#include "output/storage/dataset.h"
#include "support/values.h"

#define FORMAT_1_BANDS "_band_state" // in place of the tallies: the sketches of the pools at its two ends

// Call when everything else is written.
void shard_seal(Dataset *d, Values tallies);
// Refuses a shard whose values have changed since. Returns its tallies.
Values shard_unseal(Dataset *d);
// True for the variables that only a merge reads.
bool shard_is_private(Dataset *d, const Field *field);
