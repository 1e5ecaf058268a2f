// The CPU back end: kernels compiled for the machine's vectors, and a device for each thread.
#include "backend/backend.h"
#include "backend/compiler.h"
#include "support/threads.h"
#include <dlfcn.h>
#include <string.h>
#include <unistd.h>
#ifdef __x86_64__
#include <xmmintrin.h>
#endif

typedef void Stepper(const Launch *launch, int first_group);
typedef void Reducer(const Reduction *reduction);
typedef union {
    void *symbol;
    Stepper *step;
    Reducer *reduce;
} Entry;

typedef struct {
    Engine engine;
    CpuTarget target;
    pthread_mutex_t lock;
    void *libraries[KERNEL_COUNT];
} CpuEngine;

typedef struct {
    Device device;
    Entry entries[KERNEL_COUNT];
    int state_bytes[KERNEL_COUNT], signal;
    int64_t workspace_bytes;
} CpuDevice;

static Entry entry_of(CpuDevice *d, Kernel kernel) {
    if (d->entries[kernel].symbol) return d->entries[kernel];
    Context *cx = d->device.cx;
    CpuEngine *e = (CpuEngine *)d->device.engine;
    const char *path = compile_library(cx, program_source(cx, e->engine.program, kernel, e->target.vectors), &e->target,
                                       e->engine.cancelled);
    pthread_mutex_lock(&e->lock);
    if (!e->libraries[kernel]) e->libraries[kernel] = dlopen(path, RTLD_NOW);
    d->entries[kernel].symbol = e->libraries[kernel] ? dlsym(e->libraries[kernel], KERNEL_NAMES[kernel]) : NULL;
    pthread_mutex_unlock(&e->lock);
    if (!d->entries[kernel].symbol)
        fail(cx, LAGSWARM_FAILED,
             "cannot load the compiled kernel: %s (set LAGSWARM_CACHE to a folder that allows programs)", dlerror());
    if (kernel != KERNEL_REDUCE) d->entries[kernel].step(&(Launch){.signal = &d->state_bytes[kernel]}, 0);
    return d->entries[kernel];
}

// A population on its way to zero would otherwise slow its whole vector a hundredfold.
static void step_without_denormals(Stepper *step, const Launch *launch, int first_group) {
#if defined(__x86_64__)
    unsigned control = _mm_getcsr();
    _mm_setcsr(control | 0x8040);
    step(launch, first_group);
    _mm_setcsr(control);
#else
    step(launch, first_group);
#endif
}

static void place_groups(CpuDevice *d, Kernel kernel, Group *groups, int count) {
    int64_t bytes = 0;
    EACH (i, count) {
        groups[i].workspace = bytes;
        bytes += d->device.lanes *
                 (d->state_bytes[kernel] + program_buffer_bytes(d->device.engine->program, kernel, &groups[i]));
    }
    if (bytes <= d->workspace_bytes) return;
    d->workspace_bytes = bytes + bytes / 2;
    d->device.launch.workspace = NEW(d->device.cx, char, d->workspace_bytes);
}

static int sharing_legs(const Group *groups, int most) {
    int count = 1;
    while (count < most && memcmp(&groups[count].legs, &groups->legs, sizeof groups->legs) == 0) count++;
    return count;
}

static void run(Device *device, Kernel kernel, int groups) {
    CpuDevice *d = (CpuDevice *)device;
    Launch *launch = &device->launch;
    const Program *program = device->engine->program;
    Stepper *step = entry_of(d, kernel).step;
    int pack = program_pack(program, ((CpuEngine *)device->engine)->target.vectors.bytes);
    for (int first = 0, count = 0; first < groups; first += count) {
        count = sharing_legs(device->groups + first, MIN(pack, groups - first));
        launch->group_count = first + count;
        place_groups(d, kernel, device->groups + first, count);
        launch->first_iteration = 0;
        launch->iterations = first_iterations(program, device->groups + first, count, 16384);
        do {
            check_cancelled(device->cx, device->engine->cancelled);
            double since = launch->first_iteration ? seconds_now() : 0;
            d->signal = 0;
            step_without_denormals(step, launch, first);
            launch->first_iteration += launch->iterations;
            if (since > 0) launch->iterations = next_iterations(launch->iterations, seconds_now() - since);
        } while (d->signal);
    }
}

static void nothing_to_copy(Device *device, int members) {
    (void)device;
    (void)members;
}

static void read_series(Device *d, int member, double *cells) {
    const Program *program = d->engine->program;
    const char *strips =
        (const char *)d->launch.series + (size_t)member * (size_t)d->lanes * program_real_bytes(program);
    series_unpack(program, strips, (size_t)d->capacity * (size_t)d->lanes, d->lanes, cells);
}

static void reduce(Device *d, Reduction reduction) {
    reduction.series = d->launch.series;
    reduction.capacity = d->capacity;
    entry_of((CpuDevice *)d, KERNEL_REDUCE).reduce(&reduction);
}

static Device *open_device(Context *cx, Engine *engine, int worker, Launch settings, int capacity) {
    static const DeviceMethods methods = {nothing_to_copy, run, nothing_to_copy, read_series, reduce, NULL};
    (void)worker;
    const Program *program = engine->program;
    CpuTarget *target = &((CpuEngine *)engine)->target;
    if (!cpu_runs(target)) fail(cx, LAGSWARM_FAILED, "this CPU cannot run LAGSWARM_TARGET=%s", target->name);
    CpuDevice *cpu = NEW(cx, CpuDevice, 1);
    Device *d = &cpu->device;
    *d = (Device){&methods, cx, engine, capacity, engine->lanes, MIN(capacity, 256), settings, .constants = NULL};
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
    launch->signal = &cpu->signal;
    launch->capacity = capacity;
    return d;
}

static void prepare(Context *cx, Engine *engine) {
    CpuEngine *e = (CpuEngine *)engine;
    EACH (kernel, KERNEL_COUNT)
        if (program_has(engine->program, (Kernel)kernel))
            compile_library(cx, program_source(cx, engine->program, (Kernel)kernel, e->target.vectors), &e->target,
                            engine->cancelled);
}

static void close_engine(void *data) {
    CpuEngine *e = data;
    EACH (kernel, KERNEL_COUNT)
        if (e->libraries[kernel]) dlclose(e->libraries[kernel]);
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
                 .open = open_device,
                 .prepare = prepare};
    return &e->engine;
}
