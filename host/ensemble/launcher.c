#include "ensemble/launcher.h"

enum {
    MOST_ROUNDS = 1 << 20,
    SMALL_TEXT = 4000, // of a model's equations
    SPARE_GROUPS = 64, // beyond the members' own, since those with different age classes cannot share one
    ALIGNMENT = 256
};
// Launches are kept short, so that cancelling is prompt and a display GPU's watchdog never fires.
static const double LONG_SECONDS = 0.2, SHORT_SECONDS = 0.05;

static void release_workspace(void *data) {
    Launcher *l = data;
    if (l->launch.workspace) l->device->methods->release(l->device, l->launch.workspace);
    if (l->launch.matrices) l->device->methods->release(l->device, l->launch.matrices);
    l->launch.workspace = l->launch.matrices = NULL;
    l->workspace_bytes = 0;
}

static size_t aligned(size_t bytes) { return (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT; }
static size_t members_bytes(const Launcher *l, int classes) {
    return aligned((size_t)l->sizes.group + (size_t)classes * (size_t)l->sizes.age_class);
}
static size_t group_bytes(const Launcher *l, int classes) {
    return members_bytes(l, classes) + aligned((size_t)(l->lanes * l->sizes.first_slots * l->sizes.record));
}

// Returns how many of the groups it has made room for.
static int reserve_workspace(Launcher *l, int count) {
    Device *d = l->device;
    Group *groups = l->groups.host;
    for (;;) {
        size_t bytes = (size_t)l->sizes.scratch;
        int placed = 0;
        for (; placed < count && (!placed || bytes + group_bytes(l, groups[placed].classes) <= d->workspace_limit);
             placed++) {
            groups[placed].workspace = (long long)bytes;
            groups[placed].rings = (long long)(bytes + members_bytes(l, groups[placed].classes));
            bytes += group_bytes(l, groups[placed].classes);
        }
        if (bytes <= l->workspace_bytes) return placed;
        release_workspace(l);
        l->launch.workspace = d->methods->allocate(d, bytes);
        if (l->launch.workspace) {
            l->workspace_bytes = bytes;
            return placed;
        }
        d->ran_short = placed == 1;
        if (d->ran_short)
            fail(d->cx, LAGSWARM_FAILED,
                 "out of memory for a workspace of %s; stop other jobs, or use another back end",
                 format_bytes(d->cx, (double)bytes));
        d->workspace_limit = bytes / 2;
    }
}

Launcher *launcher_new(Device *d, Launch settings) {
    Launcher *l = NEW(d->cx, Launcher, 1);
    int lanes = d->engine->lanes,
        groups = MIN(settings.capacity / lanes + MIN(settings.capacity, SPARE_GROUPS), d->most_groups);
    *l = (Launcher){.device = d, .launch = settings, .lanes = lanes, .most_groups = groups};
    l->tasks = buffer_new(d, sizeof(Task) * (size_t)MAX(settings.capacity, groups * lanes),
                          sizeof(Task) * (size_t)(groups * lanes));
    l->groups = BUFFER(d, Group, groups);
    l->needs = BUFFER(d, Needs, 1);
    Buffer sizes = BUFFER(d, Sizes, 1);
    l->launch.groups = l->groups.at, l->launch.needs = l->needs.at, l->launch.sizes = sizes.at;
    l->launch.group_count = 1;
    d->methods->call(d, ENTRY_SIZES, &l->launch);
    l->sizes = *(Sizes *)buffer_get(d, sizes, sizeof(Sizes));
    d->stack_bytes = (size_t)l->sizes.stack;
    l->rings = rings_new(d, &l->launch, l->sizes, groups * lanes);
    context_defer(d->cx, release_workspace, l);
    *(Group *)l->groups.host = (Group){0};
    reserve_workspace(l, 1); // so that a shortage shows while the batch can still shrink
    return l;
}

int launcher_room(const Launcher *l, int classes) {
    return (int)MAX(MIN(l->device->workspace_limit / group_bytes(l, classes), (size_t)l->most_groups), 1);
}

static int first_rounds(const Launcher *l) {
    const Engine *engine = l->device->engine;
    int classes = 0, waves = (l->launch.task_count + engine->resident - 1) / engine->resident;
    EACH (i, l->launch.group_count) classes = MAX(classes, ((const Group *)l->groups.host)[i].classes);
    return MAX(engine->first_rounds / waves / (1 + classes) / (1 + engine->program->size / SMALL_TEXT), 1);
}

static Needs call(Launcher *l, KernelEntry entry) {
    *(Needs *)l->needs.host = (Needs){0};
    buffer_put(l->device, l->needs, sizeof(Needs));
    l->device->methods->call(l->device, entry, &l->launch);
    return *(Needs *)buffer_get(l->device, l->needs, sizeof(Needs));
}

// A call that ends early says nothing about how long its rounds take.
static Needs step(Launcher *l, KernelEntry entry, int *rounds) {
    double since = seconds_now();
    l->launch.rounds = *rounds;
    Needs needs = call(l, entry);
    double seconds = seconds_now() - since;
    bool used_all = (entry == ENTRY_GRID       ? needs.grid
                     : entry == ENTRY_IMPLICIT ? needs.implicit
                                               : needs.adaptive) &&
                    !needs.room;
    if (seconds > LONG_SECONDS)
        *rounds = MAX(*rounds / 2, 1);
    else if (used_all && seconds < SHORT_SECONDS)
        *rounds = MIN(2 * *rounds, MOST_ROUNDS);
    return needs;
}

// A CPU works on one vector at a time. A GPU gives its groups the matrices in turn, if there is no room for all.
static void provide_matrices(Launcher *l) {
    Device *d = l->device;
    Launch *launch = &l->launch;
    size_t each = (size_t)l->sizes.matrices,
           groups = d->is_gpu ? MIN(d->workspace_limit / 2 / each, (size_t)l->most_groups) : 1;
    for (groups = MAX(groups, 1); !launch->matrices; groups /= 2) {
        if (!groups)
            fail(d->cx, LAGSWARM_FAILED, "out of memory for the implicit method's matrices of %s",
                 format_bytes(d->cx, (double)each));
        launch->matrices = d->methods->allocate(d, groups * each);
        launch->groups_with_matrices = (int)groups;
    }
    launch->first_with_matrices += launch->groups_with_matrices;
    if (launch->first_with_matrices >= launch->group_count) launch->first_with_matrices = 0;
}

int launcher_run(Launcher *l, int first, int count) {
    Device *d = l->device;
    Launch *launch = &l->launch;
    launch->group_count = reserve_workspace(l, (count + l->lanes - 1) / l->lanes);
    launch->tasks = (const Task *)l->tasks.at + first;
    launch->task_count = MIN(count, launch->group_count * l->lanes);
    buffer_put(d, l->groups, sizeof(Group) * (size_t)launch->group_count);
    d->methods->call(d, ENTRY_START, launch);
    int adaptive_rounds = first_rounds(l), grid_rounds = MAX(adaptive_rounds / 4, 1), implicit_rounds = grid_rounds;
    // Adaptive steps go first, so that each other driver finds as many members waiting as there will be.
    for (Needs needs = {.adaptive = true}; needs.adaptive || needs.grid || needs.implicit || needs.room;) {
        check_cancelled(d->cx, d->engine->cancelled);
        if (needs.room) {
            rings_serve(l->rings, launch->group_count * l->lanes, !needs.adaptive && !needs.grid && !needs.implicit);
            needs = call(l, ENTRY_GROW);
            rings_trim(l->rings);
        }
        if (needs.adaptive) {
            needs = step(l, ENTRY_ADAPTIVE, &adaptive_rounds);
        } else if (needs.grid) {
            needs = step(l, ENTRY_GRID, &grid_rounds);
        } else if (needs.implicit) {
            provide_matrices(l);
            needs = step(l, ENTRY_IMPLICIT, &implicit_rounds);
        }
    }
    l->needs_review = call(l, ENTRY_REPORT).review;
    rings_clear(l->rings);
    return launch->task_count;
}
