#include "ensemble/rings.h"

enum {
    LARGE_RING_BYTES = 1 << 20, // from here a ring only doubles, and has an allocation of its own
    SLAB_BYTES = 16 << 20       // smaller ones share one, since a GPU allocates slowly
};

typedef struct {
    char *memory; // NULL once freed
    size_t bytes;
    int rings; // that are in use
} Slab;

struct Rings {
    Device *device;
    LIST(Slab) slabs;
    int *slab_of; // by task: the slab of its ring plus one, or 0 for its first ring
    size_t bytes;
};

static void clear(void *rings) { rings_clear(rings); }

Rings *rings_new(Device *device) {
    Rings *r = NEW(device->cx, Rings, 1);
    // A slab holds at least one ring, and a member holds two while it moves.
    int tasks = device->most_groups * device->lanes;
    *r = (Rings){.device = device,
                 .slabs = {NEW(device->cx, Slab, 2 * tasks), 0, 2 * tasks},
                 .slab_of = NEW(device->cx, int, tasks)};
    context_defer(device->cx, clear, r);
    return r;
}

static void free_slab(Rings *r, Slab *slab) {
    if (slab->memory) r->device->methods->release(r->device, slab->memory);
    r->bytes -= slab->bytes;
    *slab = (Slab){0};
}

void rings_clear(Rings *r) {
    if (!r->slabs.count) return;
    EACH (i, r->slabs.count) free_slab(r, &r->slabs.at[i]);
    EACH (task, r->device->most_groups * r->device->lanes) r->slab_of[task] = 0;
    r->slabs.count = 0;
}

static void let_go(Rings *r, int task) {
    if (r->slab_of[task]) r->slabs.at[r->slab_of[task] - 1].rings--;
    r->slab_of[task] = 0;
}

static size_t ring_bytes(const Rings *r, int slots) { return (size_t)slots * (size_t)r->device->sizes->record; }

static int longer_slots(const Rings *r, int task) {
    int slots = r->device->tasks[task].slots;
    return slots * (ring_bytes(r, 4 * slots) <= LARGE_RING_BYTES ? 4 : 2);
}

static bool is_waiting(const Rings *r, int task) { return r->device->verdicts[task].code == VERDICT_NEEDS_ROOM; }

// Gives one slab to the waiting members among the tasks from `first` to `end`. Returns false if memory is short.
static bool serve(Rings *r, int first, int end, size_t bytes) {
    Device *d = r->device;
    char *memory = d->methods->allocate(d, bytes);
    if (!memory) return false;
    int index = 0;
    while (index < r->slabs.count && r->slabs.at[index].memory) index++;
    r->slabs.count = MAX(r->slabs.count, index + 1);
    r->slabs.at[index] = (Slab){memory, bytes, 0};
    r->bytes += bytes;
    for (int task = first; task < end; task++) {
        if (!is_waiting(r, task)) continue;
        let_go(r, task);
        d->tasks[task].slots = longer_slots(r, task);
        d->tasks[task].ring = memory;
        d->verdicts[task].code = VERDICT_ADAPTIVE;
        memory += ring_bytes(r, d->tasks[task].slots);
        r->slab_of[task] = index + 1;
        r->slabs.at[index].rings++;
    }
    return true;
}

// Returns true if any member was served.
static bool serve_within_budget(Rings *r, int tasks) {
    bool served = false;
    for (int first = 0, end = 0; first < tasks; first = end) {
        size_t bytes = 0, budget = r->device->workspace_limit - MIN(r->bytes, r->device->workspace_limit);
        for (; end < tasks; end++) {
            size_t own = is_waiting(r, end) ? ring_bytes(r, longer_slots(r, end)) : 0;
            if (bytes + own > budget || (bytes && (own > LARGE_RING_BYTES || bytes + own > SLAB_BYTES))) break;
            bytes += own;
        }
        if (!bytes || !serve(r, first, end, bytes)) break;
        served = true;
    }
    return served;
}

// The member that is furthest along will give its memory back soonest.
static void serve_longest(Rings *r, int tasks) {
    Device *d = r->device;
    int chosen = -1;
    EACH (task, tasks)
        if (is_waiting(r, task) && (chosen < 0 || d->tasks[task].slots > d->tasks[chosen].slots)) chosen = task;
    if (chosen >= 0 && !serve(r, chosen, chosen + 1, ring_bytes(r, longer_slots(r, chosen))))
        fail(d->cx, LAGSWARM_FAILED, "out of memory for a member's delay buffer of %s",
             format_bytes(d->cx, (double)ring_bytes(r, longer_slots(r, chosen))));
}

void rings_grow(Rings *r, bool stalled) {
    Device *d = r->device;
    int tasks = d->launch.group_count * d->lanes;
    bool progress = !stalled;
    EACH (task, tasks) {
        Verdict *verdict = &d->verdicts[task];
        if (is_waiting(r, task) && ring_bytes(r, longer_slots(r, task)) > LARGEST_RING_BYTES) {
            d->tasks[task].slots = 0;
            verdict->code = VERDICT_STEP_LIMIT;
        }
        if (verdict->code == VERDICT_ADAPTIVE || verdict->code == VERDICT_GRID || is_waiting(r, task)) continue;
        progress = progress || r->slab_of[task];
        let_go(r, task);
    }
    if (!serve_within_budget(r, tasks) && !progress) serve_longest(r, tasks);
    d->methods->call(d, ENTRY_GROW);
    EACH (i, r->slabs.count)
        if (!r->slabs.at[i].rings) free_slab(r, &r->slabs.at[i]);
}
