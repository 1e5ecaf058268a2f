// The CPU back end: kernels compiled for the machine's vectors, and a device for each thread.
#include "backend/compiler.h"
#include "backend/device.h"
#include <dlfcn.h>
#include <stdlib.h>
#ifdef __x86_64__
#include <pmmintrin.h>
#endif

enum {
    // The grid refills its lanes from this many groups, so that the last members, which run alone, are a small share.
    GRID_GROUPS = 128,
    ADAPTIVE_GROUPS = 32,
    WORKSPACE_LIMIT = 64 << 20,
    FIRST_ROUNDS = 1 << 14,
    ALIGNMENT = 256
};

typedef union {
    void *symbol;
    void (*launch)(const Launch *launch);
    void (*reduce)(const Reduction *reduction);
} Function;

typedef struct {
    Engine engine;
    CpuTarget target;
    pthread_mutex_t lock;
    void *libraries[MODULE_COUNT];
} CpuEngine;

typedef struct {
    Device device;
    void *libraries[MODULE_COUNT];
    Function entries[ENTRY_COUNT];
} CpuDevice;

static Function function_of(CpuDevice *d, Module module, const char *name) {
    Context *cx = d->device.cx;
    CpuEngine *e = (CpuEngine *)d->device.engine;
    if (!d->libraries[module]) {
        const char *path = compile_library(cx, program_source(cx, e->engine.program, module, e->target.vectors),
                                           &e->target, e->engine.cancelled);
        pthread_mutex_lock(&e->lock);
        if (!e->libraries[module]) e->libraries[module] = dlopen(path, RTLD_NOW);
        d->libraries[module] = e->libraries[module];
        pthread_mutex_unlock(&e->lock);
    }
    Function function = {d->libraries[module] ? dlsym(d->libraries[module], name) : NULL};
    if (!function.symbol)
        fail(cx, LAGSWARM_FAILED,
             "cannot load the compiled kernel: %s (set LAGSWARM_CACHE to a folder that allows programs)", dlerror());
    return function;
}

// Without denormals, since a population on its way to zero would slow its whole vector a hundredfold.
static void call(Device *device, Entry entry) {
    CpuDevice *d = (CpuDevice *)device;
    if (!d->entries[entry].symbol) d->entries[entry] = function_of(d, entry_module(entry), ENTRY_NAMES[entry]);
    *device->needs = (Needs){0};
#if defined(__x86_64__)
    unsigned control = _mm_getcsr();
    _mm_setcsr(control | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
    d->entries[entry].launch(&device->launch);
    _mm_setcsr(control);
#else
    d->entries[entry].launch(&device->launch);
#endif
}

static char *allocate_memory(Device *d, size_t bytes) {
    (void)d;
    return aligned_alloc(ALIGNMENT, (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT);
}

static void release_memory(Device *d, char *memory) {
    (void)d;
    free(memory);
}

static void nothing_to_copy(Device *device, int members) {
    (void)device;
    (void)members;
}

static char *strips_of(const Device *d, int member) {
    return (char *)d->launch.series + (size_t)member * (size_t)d->lanes * program_real_bytes(d->engine->program);
}

static void read_series(Device *d, int member, double *cells) {
    series_unpack(d->engine->program, strips_of(d, member), (size_t)d->capacity * (size_t)d->lanes, d->lanes, cells);
}

static void write_series(Device *d, int member, const double *cells) {
    series_pack(d->engine->program, strips_of(d, member), (size_t)d->capacity * (size_t)d->lanes, d->lanes, cells);
}

static void reduce(Device *d, Reduction reduction) {
    reduction.series = d->launch.series;
    reduction.capacity = d->capacity;
    function_of((CpuDevice *)d, MODULE_REDUCE, "lagswarm_reduce").reduce(&reduction);
}

static Device *open_device(Context *cx, Engine *engine, int worker, Launch settings, int capacity) {
    static const DeviceMethods methods = {nothing_to_copy, call, nothing_to_copy, read_series,   write_series,
                                          reduce,          NULL, allocate_memory, release_memory};
    (void)worker;
    const Program *program = engine->program;
    CpuTarget *target = &((CpuEngine *)engine)->target;
    if (!cpu_runs(target)) fail(cx, LAGSWARM_FAILED, "this CPU cannot run LAGSWARM_TARGET=%s", target->name);
    CpuDevice *cpu = NEW(cx, CpuDevice, 1);
    Device *d = &cpu->device;
    *d = (Device){&methods,      cx,
                  engine,        capacity,
                  engine->lanes, MIN(capacity, program->has_grid ? GRID_GROUPS : ADAPTIVE_GROUPS),
                  settings,      WORKSPACE_LIMIT,
                  FIRST_ROUNDS,  .constants = NULL};
    Launch *launch = &d->launch;
    launch->constants = d->constants = NEW(cx, double, (size_t)program->varying.count *(size_t)capacity);
    launch->results = d->results = NEW(cx, double, (size_t)program->result_columns *(size_t)capacity);
    launch->densities = d->densities = NEW(cx, double, density_values(program, launch) * capacity);
    launch->tasks = d->tasks = NEW(cx, Task, d->most_groups * d->lanes);
    launch->verdicts = d->verdicts = NEW(cx, Verdict, d->most_groups * d->lanes);
    launch->groups = d->groups = NEW(cx, Group, d->most_groups);
    launch->series = NEW(cx, char, series_bytes(program, d->lanes, capacity) + 128);
    launch->places = program->places;
    launch->forcing = program->system->model->series.at;
    launch->sizes = d->sizes = NEW(cx, Sizes, 1);
    launch->needs = d->needs = NEW(cx, Needs, 1);
    launch->capacity = capacity;
    return d;
}

static void prepare(Context *cx, Engine *engine) {
    CpuEngine *e = (CpuEngine *)engine;
    EACH (module, MODULE_COUNT)
        if (program_has(engine->program, (Module)module))
            compile_library(cx, program_source(cx, engine->program, (Module)module, e->target.vectors), &e->target,
                            engine->cancelled);
}

static void close_engine(void *data) {
    CpuEngine *e = data;
    EACH (module, MODULE_COUNT)
        if (e->libraries[module]) dlclose(e->libraries[module]);
    pthread_mutex_destroy(&e->lock);
}

Engine *cpu_engine(Context *cx, const Program *program, const Resources *resources) {
    CpuEngine *e = NEW(cx, CpuEngine, 1);
    pthread_mutex_init(&e->lock, NULL);
    context_defer(cx, close_engine, e);
    cache_check(cx);
    e->target = cpu_target(cx);
    int threads = resources->threads ? resources->threads : usable_cores();
    e->engine =
        (Engine){.backend = BACKEND_CPU,
                 .description = format(cx, "cpu (%s, %d thread%s)", e->target.name, threads, threads > 1 ? "s" : ""),
                 .workers = threads,
                 .lanes = e->target.vectors.bytes / program_real_bytes(program),
                 .largest_batch = 8192,
                 .batch_bytes = 24 << 20,
                 .growth_bytes = 2 * WORKSPACE_LIMIT + LARGEST_RING_BYTES,
                 .open = open_device,
                 .prepare = prepare};
    return &e->engine;
}
