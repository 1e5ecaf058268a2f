// The CPU back end: kernels compiled for the machine's vectors, and a device for each thread.
#include "backend/compiler.h"
#include "backend/device.h"
#include <dlfcn.h>
#ifdef __x86_64__
#include <pmmintrin.h>
#endif

enum {
    // The grid refills its lanes from this many groups, so that the last members, which run alone, are a small share.
    GRID_GROUPS = 128,
    ADAPTIVE_GROUPS = 32,
    WORKSPACE_LIMIT = 64 << 20,
    FIRST_ROUNDS = 1 << 14,
    LARGEST_BATCH = 8192
};

typedef union {
    void *symbol;
    void (*launch)(const Launch *launch);
} Function;

typedef struct {
    Engine engine;
    CpuTarget target;
    pthread_mutex_t lock;
    void *libraries[MODEL_MODULES];
} CpuEngine;

typedef struct {
    Device device;
    DeviceMethods methods;
    void *libraries[MODEL_MODULES];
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
static void call(Device *device, Entry entry, const Launch *launch) {
    CpuDevice *d = (CpuDevice *)device;
    if (!d->entries[entry].symbol) d->entries[entry] = function_of(d, entry_module(entry), ENTRY_NAMES[entry]);
#if defined(__x86_64__)
    unsigned control = _mm_getcsr();
    _mm_setcsr(control | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
    d->entries[entry].launch(launch);
    _mm_setcsr(control);
#else
    d->entries[entry].launch(launch);
#endif
}

static Device *open_device(Context *cx, Engine *engine, int worker) {
    (void)worker;
    CpuTarget *target = &((CpuEngine *)engine)->target;
    if (!cpu_runs(target)) fail(cx, LAGSWARM_FAILED, "this CPU cannot run LAGSWARM_TARGET=%s", target->name);
    CpuDevice *d = NEW(cx, CpuDevice, 1);
    d->device = *host_device(cx);
    d->methods = *d->device.methods;
    d->methods.call = call;
    d->device.methods = &d->methods;
    d->device.engine = engine;
    d->device.most_groups = engine->program->has_grid ? GRID_GROUPS : ADAPTIVE_GROUPS;
    d->device.workspace_limit = WORKSPACE_LIMIT;
    return &d->device;
}

static void prepare(Context *cx, Engine *engine) {
    CpuEngine *e = (CpuEngine *)engine;
    EACH (module, MODEL_MODULES)
        if (program_has(engine->program, (Module)module))
            compile_library(cx, program_source(cx, engine->program, (Module)module, e->target.vectors), &e->target,
                            engine->cancelled);
}

static void close_engine(void *data) {
    CpuEngine *e = data;
    EACH (module, MODEL_MODULES)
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
                 .largest_batch = LARGEST_BATCH,
                 .resident = LARGEST_BATCH,
                 .first_rounds = FIRST_ROUNDS,
                 .batch_bytes = 24 << 20,
                 .growth_bytes = 2 * WORKSPACE_LIMIT + LARGEST_RING_BYTES,
                 .open = open_device,
                 .prepare = prepare};
    return &e->engine;
}
