#include "output/coverage.h"
#include <string.h>

// The first stretch that ends after the member.
static int find(const Coverage *c, int64_t member) {
    int low = 0;
    for (int high = c->count; low < high;) {
        int middle = (low + high) / 2;
        if (c->at[middle].members.end <= member)
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

void coverage_remove(Coverage *c, int index) {
    memmove(&c->at[index], &c->at[index + 1], sizeof(Stretch) * (size_t)(--c->count - index));
}

static void join_next(Coverage *c, int index, int64_t longest) {
    if (index < 0 || index + 1 >= c->count) return;
    Stretch *own = &c->at[index], *next = own + 1;
    if (own->members.end != next->members.first || next->members.end - own->members.first > longest) return;
    own->members.end = next->members.end;
    own->checksum += next->checksum;
    coverage_remove(c, index + 1);
}

void coverage_add(Context *cx, Coverage *c, Stretch stretch, int64_t longest) {
    int index = find(c, stretch.members.first);
    PUSH(cx, *c, stretch);
    memmove(&c->at[index + 1], &c->at[index], sizeof(Stretch) * (size_t)(c->count - 1 - index));
    c->at[index] = stretch;
    join_next(c, index, longest);
    join_next(c, index - 1, longest);
}

bool coverage_has(const Coverage *c, int64_t member) {
    int index = find(c, member);
    return index < c->count && c->at[index].members.first <= member;
}

int64_t coverage_next_edge(const Coverage *c, int64_t member) {
    int index = find(c, member);
    if (index == c->count) return INT64_MAX;
    return c->at[index].members.first > member ? c->at[index].members.first : c->at[index].members.end;
}

int64_t coverage_members(const Coverage *c) {
    int64_t members = 0;
    EACH (i, c->count) members += range_length(c->at[i].members);
    return members;
}

void range_pack(Context *cx, Values *packed, Range range) {
    pack_whole(cx, packed, range.first);
    pack_whole(cx, packed, range.end);
}

Range range_unpack(Unpacker *u, int64_t members) {
    int64_t first = unpack_whole(u, 0, members);
    return (Range){first, unpack_whole(u, first, members)};
}

void coverage_pack(Context *cx, Values *packed, const Coverage *c) {
    pack_whole(cx, packed, c->count);
    EACH (i, c->count) {
        range_pack(cx, packed, c->at[i].members);
        pack_whole(cx, packed, (int64_t)(c->at[i].checksum >> 32));
        pack_whole(cx, packed, (int64_t)(c->at[i].checksum & UINT32_MAX));
    }
}

Coverage coverage_unpack(Context *cx, Unpacker *u, int64_t members) {
    Coverage c = {0};
    for (int64_t left = unpack_whole(u, 0, INT32_MAX), end = 0; left-- && !u->failed;
         end = c.at[c.count - 1].members.end) {
        Range range = range_unpack(u, members);
        uint64_t high = (uint64_t)unpack_whole(u, 0, UINT32_MAX);
        PUSH(cx, c, (Stretch){range, high << 32 | (uint64_t)unpack_whole(u, 0, UINT32_MAX)});
        u->failed = u->failed || range.first < end || !range_length(range);
    }
    return c;
}
