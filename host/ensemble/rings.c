#include "ensemble/rings.h"

enum {
    LARGE_RING_BYTES = 1 << 20, // from here a ring only doubles, and has an allocation of its own
    SLAB_BYTES = 16 << 20,      // smaller ones share one, since a GPU allocates slowly
    LEAST_BUDGET_SLOTS = 1024   // so that a large model's lanes need not take turns
};

typedef struct {
    char *memory; // NULL once freed
    size_t bytes, capacity;
    int rings; // that are in use
} Slab;

typedef struct {
    int slab; // plus one, or 0 for its first ring
    int slots;
} Tenancy;

struct Rings {
    Device *device;
    Buffer standings, rooms;
    LIST(Slab) slabs;
    Slab spare;    // the largest that was given up, since fresh memory is slow to touch too
    Tenancy *held; // by task
    int used;      // of those
    int first_slots;
    size_t bytes, record_bytes;
};

static void release(const Rings *r, Slab slab) {
    if (slab.memory) r->device->methods->release(r->device, slab.memory);
}

static void release_all(void *rings) {
    Rings *r = rings;
    rings_clear(r);
    release(r, r->spare);
}

Rings *rings_new(Device *device, Launch *launch, Sizes sizes, int most_tasks) {
    Rings *r = NEW(device->cx, Rings, 1);
    // A slab holds at least one ring, and a member holds two while it moves.
    *r = (Rings){.device = device,
                 .slabs = {NEW(device->cx, Slab, 2 * most_tasks), 0, 2 * most_tasks},
                 .held = NEW(device->cx, Tenancy, most_tasks),
                 .record_bytes = (size_t)sizes.record,
                 .first_slots = (int)sizes.first_slots};
    r->standings = BUFFER(device, int, most_tasks);
    r->rooms = BUFFER(device, Room, most_tasks);
    launch->standings = r->standings.at, launch->rooms = r->rooms.at;
    context_defer(device->cx, release_all, r);
    return r;
}

static void free_slab(Rings *r, Slab *slab) {
    bool is_kept = slab->capacity > r->spare.capacity && slab->capacity <= SLAB_BYTES;
    release(r, is_kept ? r->spare : *slab);
    if (is_kept) r->spare = *slab;
    r->bytes -= slab->bytes;
    *slab = (Slab){0};
}

void rings_clear(Rings *r) {
    EACH (i, r->slabs.count) free_slab(r, &r->slabs.at[i]);
    EACH (task, r->used) r->held[task] = (Tenancy){0};
    r->slabs.count = r->used = 0;
}

void rings_trim(Rings *r) {
    EACH (i, r->slabs.count)
        if (!r->slabs.at[i].rings) free_slab(r, &r->slabs.at[i]);
}

static void let_go(Rings *r, int task) {
    if (r->held[task].slab) r->slabs.at[r->held[task].slab - 1].rings--;
    r->held[task].slab = 0;
}

static size_t ring_bytes(const Rings *r, int slots) { return (size_t)slots * r->record_bytes; }

static int longer_slots(const Rings *r, int task) {
    int slots = MAX(r->held[task].slots, r->first_slots);
    return slots * (ring_bytes(r, 4 * slots) <= LARGE_RING_BYTES ? 4 : 2);
}

static int *standing_of(const Rings *r, int task) { return (int *)r->standings.host + task; }
static Room *room_of(const Rings *r, int task) { return (Room *)r->rooms.host + task; }
static bool is_waiting(const Rings *r, int task) { return *standing_of(r, task) == VERDICT_NEEDS_ROOM; }

// Its memory is NULL if there is too little.
static Slab slab_new(Rings *r, size_t bytes) {
    Slab slab = {r->spare.memory, bytes, r->spare.capacity, 0};
    if (bytes > slab.capacity) {
        release(r, r->spare);
        slab = (Slab){r->device->methods->allocate(r->device, bytes), bytes, bytes, 0};
    }
    r->spare = (Slab){0};
    return slab;
}

// Gives one slab to the waiting members among the tasks from `first` to `end`. Returns false if memory is short.
static bool serve(Rings *r, int first, int end, size_t bytes) {
    Slab slab = slab_new(r, bytes);
    char *memory = slab.memory;
    if (!memory) return false;
    int index = 0;
    while (index < r->slabs.count && r->slabs.at[index].memory) index++;
    r->slabs.count = MAX(r->slabs.count, index + 1);
    r->slabs.at[index] = slab;
    r->bytes += bytes;
    for (int task = first; task < end; task++) {
        if (!is_waiting(r, task)) continue;
        let_go(r, task);
        r->held[task] = (Tenancy){index + 1, longer_slots(r, task)};
        *room_of(r, task) = (Room){memory, r->held[task].slots};
        *standing_of(r, task) = VERDICT_ADAPTIVE;
        memory += ring_bytes(r, r->held[task].slots);
        r->slabs.at[index].rings++;
    }
    return true;
}

// Returns true if any member was served.
static bool serve_within_budget(Rings *r, int tasks) {
    bool served = false;
    size_t limit = MAX(r->device->workspace_limit, ring_bytes(r, LEAST_BUDGET_SLOTS));
    for (int first = 0, end = 0; first < tasks; first = end) {
        size_t bytes = 0, budget = limit - MIN(r->bytes, limit);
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
        if (is_waiting(r, task) && (chosen < 0 || r->held[task].slots > r->held[chosen].slots)) chosen = task;
    if (chosen >= 0 && !serve(r, chosen, chosen + 1, ring_bytes(r, longer_slots(r, chosen))))
        fail(d->cx, LAGSWARM_FAILED, "out of memory for a member's delay buffer of %s",
             format_bytes(d->cx, (double)ring_bytes(r, longer_slots(r, chosen))));
}

void rings_serve(Rings *r, int tasks, bool stalled) {
    bool progress = !stalled;
    r->used = tasks;
    buffer_get(r->device, r->standings, sizeof(int) * (size_t)tasks);
    EACH (task, tasks) {
        int *standing = standing_of(r, task);
        bool denied = is_waiting(r, task) && ring_bytes(r, longer_slots(r, task)) > largest_ring_bytes(r->record_bytes);
        *room_of(r, task) = (Room){NULL, denied ? -1 : 0};
        if (denied) *standing = VERDICT_STEP_LIMIT;
        if (IS_UNDER_WAY(*standing) || is_waiting(r, task)) continue;
        progress = progress || r->held[task].slab;
        let_go(r, task);
    }
    if (!serve_within_budget(r, tasks) && !progress) serve_longest(r, tasks);
    buffer_put(r->device, r->rooms, sizeof(Room) * (size_t)tasks);
}
