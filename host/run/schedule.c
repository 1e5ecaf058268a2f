#include "run/schedule.h"

enum { LEAST_CLAIMS_PER_WORKER = 6 };  // so that an interruption loses only a small part of a short run
enum { MOST_CLAIMS_PER_WORKER = 100 }; // when they shrink: in a tiny batch, unlike members share vectors

Range schedule_claim(Schedule *s, Claim claim) {
    Range range = {0};
    pthread_mutex_lock(&s->lock);
    if (s->next_gap < s->gaps.count && !*s->cancelled) {
        // Claims shrink toward the end, so that the workers finish together.
        int64_t left = claim.workers > 1 ? MAX(s->unclaimed / 2, s->total / MOST_CLAIMS_PER_WORKER) : s->total;
        int64_t share = MIN(s->total / LEAST_CLAIMS_PER_WORKER, left) / claim.workers;
        int64_t size = MIN(MAX(share / claim.least, 1) * claim.least, claim.most);
        Range *gap = &s->gaps.at[s->next_gap];
        range = outline_cut(s->outline, *gap, size);
        gap->first = range.end;
        s->next_gap += gap->first == gap->end;
        s->unclaimed -= range.end - range.first;
    }
    pthread_mutex_unlock(&s->lock);
    return range;
}
