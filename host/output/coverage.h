// A set of members, as sorted ranges. Each has the checksum of whatever was written for its members.
#pragma once
#include "output/storage/outline.h"
#include "support/values.h"

typedef struct {
    Range members;
    uint64_t checksum;
} Stretch;
typedef LIST(Stretch) Coverage;

// The members must be new to it. Neighbours are joined as long as they make no more than `longest`.
void coverage_add(Context *cx, Coverage *coverage, Stretch stretch, int64_t longest);
void coverage_remove(Coverage *coverage, int index);
bool coverage_has(const Coverage *coverage, int64_t member);
// The first place after `member` where being covered may change, or INT64_MAX.
int64_t coverage_next_edge(const Coverage *coverage, int64_t member);
int64_t coverage_members(const Coverage *coverage);

void range_pack(Context *cx, Values *packed, Range range);
Range range_unpack(Unpacker *u, int64_t members);
void coverage_pack(Context *cx, Values *packed, const Coverage *coverage);
Coverage coverage_unpack(Context *cx, Unpacker *u, int64_t members);
