#include "ensemble/launcher.h"
#include "ensemble/rings.h"

enum {
    FIRST_SLOTS = 64, // of a dense ring: a lag of a few dozen steps needs no other
    MOST_ROUNDS = 1 << 20,
    SMALL_TEXT = 4000, // of a model's equations
    ALIGNMENT = 256
};
// Launches are kept short, so that cancelling is prompt and a display GPU's watchdog never fires.
static const double LONG_SECONDS = 0.2, SHORT_SECONDS = 0.05;

struct Launcher {
    Device *device;
    Rings *rings;
    size_t workspace_bytes;
};

static void release_workspace(void *data) {
    Launcher *l = data;
    if (l->device->launch.workspace) l->device->methods->release(l->device, l->device->launch.workspace);
    l->device->launch.workspace = NULL;
    l->workspace_bytes = 0;
}

Launcher *launcher_new(Device *device) {
    Launcher *l = NEW(device->cx, Launcher, 1);
    *l = (Launcher){.device = device, .rings = rings_new(device)};
    context_defer(device->cx, release_workspace, l);
    return l;
}

static size_t aligned(size_t bytes) { return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }
static size_t members_bytes(const Sizes *sizes, int classes) {
    return aligned((size_t)sizes->group + (size_t)classes * (size_t)sizes->age_class);
}
static size_t first_ring_bytes(const Sizes *sizes) { return FIRST_SLOTS * (size_t)sizes->record; }
static size_t group_bytes(const Device *d, int classes) {
    return members_bytes(d->sizes, classes) + aligned((size_t)d->lanes * first_ring_bytes(d->sizes));
}

int launcher_room(Launcher *l, int classes) {
    Device *d = l->device;
    if (!d->sizes->group) {
        d->launch.group_count = 1;
        d->methods->call(d, ENTRY_SIZES);
    }
    return (int)MAX(MIN(d->workspace_limit / group_bytes(d, classes), (size_t)d->most_groups), 1);
}

// Returns how many of the groups it has made room for.
static int reserve_workspace(Launcher *l, int groups) {
    Device *d = l->device;
    for (;;) {
        size_t bytes = (size_t)d->sizes->scratch;
        int placed = 0;
        for (; placed < groups && (!placed || bytes + group_bytes(d, d->groups[placed].classes) <= d->workspace_limit);
             placed++) {
            d->groups[placed].workspace = (long long)bytes;
            bytes += group_bytes(d, d->groups[placed].classes);
        }
        if (bytes <= l->workspace_bytes) return placed;
        release_workspace(l);
        d->launch.workspace = d->methods->allocate(d, bytes);
        if (d->launch.workspace) {
            l->workspace_bytes = bytes;
            return placed;
        }
        if (placed == 1)
            fail(d->cx, LAGSWARM_FAILED,
                 "out of memory for a workspace of %s; stop other jobs, or use another back end",
                 format_bytes(d->cx, (double)bytes));
        d->workspace_limit = bytes / 2;
    }
}

static void place_first_rings(Device *d) {
    EACH (group, d->launch.group_count) {
        char *ring =
            d->launch.workspace + d->groups[group].workspace + members_bytes(d->sizes, d->groups[group].classes);
        EACH (lane, d->lanes) {
            Task *task = &d->tasks[group * d->lanes + lane];
            task->ring = ring + (size_t)lane * first_ring_bytes(d->sizes);
            task->slots = FIRST_SLOTS;
        }
    }
}

static int first_rounds(const Device *d) {
    int classes = 0;
    EACH (i, d->launch.group_count) classes = MAX(classes, d->groups[i].classes);
    return MAX(d->first_rounds / (1 + classes) / (1 + d->engine->program->size / SMALL_TEXT), 1);
}

// A call that ends early says nothing about how long its rounds take.
static void step(Device *d, Entry entry, int *rounds) {
    double since = seconds_now();
    d->launch.rounds = *rounds;
    d->methods->call(d, entry);
    double seconds = seconds_now() - since;
    bool used_all = (entry == ENTRY_GRID ? d->needs->grid : d->needs->adaptive) && !d->needs->room;
    if (seconds > LONG_SECONDS)
        *rounds = MAX(*rounds / 2, 1);
    else if (used_all && seconds < SHORT_SECONDS)
        *rounds = MIN(2 * *rounds, MOST_ROUNDS);
}

int launcher_run(Launcher *l, int groups) {
    Device *d = l->device;
    d->launch.group_count = reserve_workspace(l, groups);
    place_first_rings(d);
    d->methods->call(d, ENTRY_START);
    int adaptive_rounds = first_rounds(d), grid_rounds = MAX(adaptive_rounds / 4, 1);
    // Adaptive steps go first, so that the grid finds as many members waiting as there will be.
    for (*d->needs = (Needs){.adaptive = true}; d->needs->adaptive || d->needs->grid || d->needs->room;) {
        check_cancelled(d->cx, d->engine->cancelled);
        if (d->needs->room) rings_grow(l->rings, !d->needs->adaptive && !d->needs->grid);
        if (d->needs->adaptive)
            step(d, ENTRY_ADAPTIVE, &adaptive_rounds);
        else if (d->needs->grid)
            step(d, ENTRY_GRID, &grid_rounds);
    }
    d->methods->call(d, ENTRY_REPORT);
    rings_clear(l->rings);
    return d->launch.group_count;
}
