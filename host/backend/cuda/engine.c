#include "backend/cuda/engine.h"

static const char *inspect(Context *cx, const Driver *driver, int ordinal, Gpu *gpu) {
    int major = 0, minor = 0;
    *gpu = (Gpu){0};
    if (driver->DeviceGet(&gpu->handle, ordinal) || driver->DeviceGetName(gpu->name, sizeof gpu->name, gpu->handle) ||
        driver->DeviceGetAttribute(&major, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR, gpu->handle) ||
        driver->DeviceGetAttribute(&minor, CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR, gpu->handle) ||
        driver->DeviceGetAttribute(&gpu->processors, CU_DEVICE_ATTRIBUTE_MULTIPROCESSOR_COUNT, gpu->handle))
        return "the GPU does not answer; check nvidia-smi";
    gpu->arch = 10 * major + minor;
    return gpu_target(cx, gpu->arch, driver->version, &gpu->target);
}

int cuda_probe(Context *cx, Text *listing, const char **reason, bool *absent) {
    const Driver *driver = driver_open(cx, reason, absent);
    int usable = 0;
    EACH (ordinal, driver ? driver->devices : 0) {
        Gpu gpu;
        const char *problem = inspect(cx, driver, ordinal, &gpu);
        usable += !problem;
        *reason = problem ? problem : *reason;
        if (listing)
            text_add(listing, "cuda:%-2d %s, sm_%d, %d multiprocessors%s%s\n", ordinal, shown(cx, gpu.name), gpu.arch,
                     gpu.processors, problem ? "; cannot run: " : "", problem ? problem : "");
    }
    return usable;
}

static void prepare(Context *cx, Engine *engine) {
    const CudaEngine *e = (CudaEngine *)engine;
    EACH (i, e->gpus.count)
        EACH (module, MODULE_COUNT)
            if (program_has(engine->program, (Module)module))
                gpu_compile(cx, program_source(cx, engine->program, (Module)module, (Vectors){0}),
                            &e->gpus.at[i].target, engine->cancelled);
}

static void close_engine(void *data) {
    CudaEngine *e = data;
    EACH (i, e->gpus.count) {
        const Gpu *gpu = &e->gpus.at[i];
        if (!gpu->context) continue;
        e->driver->CtxSetCurrent(gpu->context);
        EACH (module, LENGTH(gpu->modules))
            if (gpu->modules[module]) e->driver->ModuleUnload(gpu->modules[module]);
        e->driver->CtxSetCurrent(NULL);
        e->driver->DevicePrimaryCtxRelease(gpu->handle);
    }
    pthread_mutex_destroy(&e->lock);
}

static void choose_gpus(Context *cx, CudaEngine *e, const Resources *resources) {
    EACH (i, resources->gpu_count ? resources->gpu_count : e->driver->devices) {
        int ordinal = resources->gpu_count ? resources->gpus[i] : i;
        if (ordinal >= e->driver->devices)
            fail(cx, LAGSWARM_BAD_INPUT, "there is no device %d: %d GPU(s) are visible, numbered from 0", ordinal,
                 e->driver->devices);
        Gpu gpu;
        const char *problem = inspect(cx, e->driver, ordinal, &gpu);
        if (problem && resources->gpu_count) fail(cx, LAGSWARM_FAILED, "device %d cannot run: %s", ordinal, problem);
        if (problem)
            note(cx, "warning: leaving out device %d: %s", ordinal, problem);
        else
            PUSH(cx, e->gpus, gpu);
    }
    int shares = MAX(MIN(resources->node_ranks, e->gpus.count), 1), kept = 0;
    EACH (i, e->gpus.count)
        if (i % shares == resources->node_rank % shares) e->gpus.at[kept++] = e->gpus.at[i];
    e->gpus.count = kept;
}

Engine *cuda_engine(Context *cx, const Resources *resources) {
    const char *reason = NULL;
    bool absent = false;
    CudaEngine *e = NEW(cx, CudaEngine, 1);
    e->driver = driver_open(cx, &reason, &absent);
    if (!e->driver) fail(cx, LAGSWARM_FAILED, "%s", reason);
    cache_check(cx);
    choose_gpus(cx, e, resources);
    pthread_mutex_init(&e->lock, NULL);
    context_defer(cx, close_engine, e);
    Strings names = {0};
    int processors = 1;
    EACH (i, e->gpus.count) {
        Gpu *gpu = &e->gpus.at[i];
        driver_check(cx, e->driver, e->driver->DevicePrimaryCtxRetain(&gpu->context, gpu->handle), "opening the GPU");
        PUSH(cx, names, shown(cx, gpu->name));
        processors = MAX(processors, gpu->processors);
    }
    // A batch fills the GPU four times over, so that its last wave is a small share.
    e->engine = (Engine){.backend = BACKEND_CUDA,
                         .description = format(cx, "cuda (%s)", join(cx, names.at, names.count, ", ")),
                         .workers = WORKERS_PER_GPU * e->gpus.count,
                         .lanes = WARP,
                         .largest_batch = 4 * 384 * processors,
                         .batch_bytes = 160 << 20,
                         .open = cuda_device_open,
                         .prepare = prepare};
    return &e->engine;
}
