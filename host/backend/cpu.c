// The CPU back end: kernels compiled for the machine's vectors, and a device for each thread.
#include "backend/compiler.h"
#include "backend/device.h"
#include <dlfcn.h>
#ifdef __x86_64__
#include <pmmintrin.h>
#endif

enum {
    // The grid refills its lanes from this many groups, so that the last members, which run alone, are a small share.
    GRID_GROUPS = 64,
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
    void *stack; // for a model that needs more than a thread has
} CpuDevice;

static Function function_of(CpuDevice *d, Module module, const char *name) {
    Context *cx = d->device.cx;
    CpuEngine *e = (CpuEngine *)d->device.engine;
    if (!d->libraries[module]) {
        const Program *program = e->engine.program;
        bool looks_ahead = module == entry_module(ENTRY_START) && program->has_grid && e->engine.workers > 1;
        const char *next = looks_ahead ? program_source(cx, program, MODULE_GRID, e->target.vectors) : NULL,
                   *path = compile_library(cx, program_source(cx, program, module, e->target.vectors), next, &e->target,
                                           e->engine.cancelled);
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

typedef struct {
    Function entry;
    const Launch *launch;
} Call;

// Without denormals, since a population on its way to zero would slow its whole vector a hundredfold.
static void *enter(void *data) {
    const Call *c = data;
#if defined(__x86_64__)
    unsigned control = _mm_getcsr();
    _mm_setcsr(control | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON);
    c->entry.launch(c->launch);
    _mm_setcsr(control);
#else
    c->entry.launch(c->launch);
#endif
    return NULL;
}

static void call(Device *device, KernelEntry entry, const Launch *launch) {
    CpuDevice *d = (CpuDevice *)device;
    if (!d->entries[entry].symbol) d->entries[entry] = function_of(d, entry_module(entry), ENTRY_NAMES[entry]);
    Call c = {d->entries[entry], launch};
    if (device->stack_bytes <= THREAD_STACK_BYTES / 2) {
        enter(&c);
        return;
    }
    if (!d->stack) d->stack = d->methods.allocate(device, device->stack_bytes);
    call_on_stack(device->cx, d->stack, device->stack_bytes, enter, &c);
}

static void release_stack(void *data) {
    CpuDevice *d = data;
    d->methods.release(&d->device, d->stack);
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
    context_defer(cx, release_stack, d);
    d->device.most_groups = engine->program->has_grid ? GRID_GROUPS : ADAPTIVE_GROUPS;
    d->device.workspace_limit = WORKSPACE_LIMIT;
    return &d->device;
}

static void prepare(Context *cx, Engine *engine) {
    CpuEngine *e = (CpuEngine *)engine;
    EACH (module, MODEL_MODULES)
        if (program_has(engine->program, (Module)module))
            compile_library(cx, program_source(cx, engine->program, (Module)module, e->target.vectors), NULL,
                            &e->target, engine->cancelled);
}

static void close_engine(void *data) {
    CpuEngine *e = data;
    EACH (module, MODEL_MODULES)
        if (e->libraries[module]) dlclose(e->libraries[module]);
    pthread_mutex_destroy(&e->lock);
}

// A vector's stages and summaries, the budgets of the workspace and the rings, and one ring beyond those.
static int64_t growth_bytes(const Program *program, int lanes) {
    enum { ROWS_PER_VALUE = 80, RECORD_TERMS = 5 };
    int64_t real = program_real_bytes(program);
    return real * lanes * ROWS_PER_VALUE * program->tracked + 2 * (int64_t)WORKSPACE_LIMIT +
           (int64_t)largest_ring_bytes((size_t)(real * RECORD_TERMS * program->remembered));
}

Engine *cpu_engine(Context *cx, const Program *program, const Resources *resources) {
    CpuEngine *e = NEW(cx, CpuEngine, 1);
    pthread_mutex_init(&e->lock, NULL);
    context_defer(cx, close_engine, e);
    cache_check(cx);
    e->target = cpu_target(cx);
    int threads = resources->threads ? resources->threads : usable_cores(),
        lanes = e->target.vectors.bytes / program_real_bytes(program);
    e->engine =
        (Engine){.backend = BACKEND_CPU,
                 .description = format(cx, "cpu (%s, %d thread%s)", e->target.name, threads, threads > 1 ? "s" : ""),
                 .workers = threads,
                 .lanes = lanes,
                 .largest_batch = LARGEST_BATCH,
                 .resident = LARGEST_BATCH,
                 .first_rounds = FIRST_ROUNDS,
                 .batch_bytes = 24 << 20,
                 .growth_bytes = growth_bytes(program, lanes),
                 .open = open_device,
                 .prepare = prepare};
    return &e->engine;
}
