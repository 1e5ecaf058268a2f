#include "backend/cuda/engine.h"

enum {
    RESIDENT_THREADS = 3 * BLOCK_THREADS, // on a multiprocessor, for most kernels
    WAVES = 4,                            // a batch fills the GPU this often, so that its last wave is a small share
    LARGEST_STACK_BYTES = 4096,           // the driver reserves a kernel's stack for every thread that a GPU can hold
    FIRST_ROUNDS = 1024
};

static const char *inspect(Context *cx, const Driver *driver, int ordinal, Gpu *gpu) {
    int major = 0, minor = 0;
    *gpu = (Gpu){.ordinal = ordinal};
    if (driver->DeviceGet(&gpu->handle, ordinal) || driver->DeviceGetName(gpu->name, sizeof gpu->name, gpu->handle) ||
        driver->DeviceGetUuid((CUuuid *)&gpu->uuid, gpu->handle) ||
        driver->DeviceGetAttribute(&gpu->threads, CU_DEVICE_ATTRIBUTE_MAX_THREADS_PER_MULTIPROCESSOR, gpu->handle) ||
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

Uuids cuda_uuids(Context *cx) {
    const char *reason = NULL;
    bool absent = false;
    const Driver *driver = driver_open(cx, &reason, &absent);
    Uuids uuids = {0};
    EACH (ordinal, driver ? MIN(driver->devices, MAX_GPUS) : 0) {
        CUdevice handle = 0;
        if (!driver->DeviceGet(&handle, ordinal) && !driver->DeviceGetUuid((CUuuid *)&uuids.of[uuids.count], handle))
            uuids.count++;
    }
    return uuids;
}

static void prepare(Context *cx, Engine *engine) {
    const CudaEngine *e = (CudaEngine *)engine;
    EACH (i, e->gpus.count) gpu_prepare(cx, engine->program, &e->gpus.at[i].target, engine->cancelled);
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
}

static bool sees(const Uuids *seen, const Uuid *uuid) {
    EACH (i, seen->count)
        if (!memcmp(&seen->of[i], uuid, sizeof *uuid)) return true;
    return false;
}

// Numbers say nothing here, since a batch system may show each rank its own cards from 0. Each card goes to the rank
// with the fewest so far among those that see it. A rank that is left with none shares one.
static void keep_own_share(Context *cx, CudaEngine *e, const Resources *resources) {
    if (resources->node_ranks < 2 || !e->gpus.count) return;
    int *held = NEW(cx, int, resources->node_ranks), kept = 0;
    Gpu shared = e->gpus.at[resources->node_rank % e->gpus.count];
    EACH (i, e->gpus.count) {
        int owner = -1;
        EACH (rank, resources->node_ranks)
            if (sees(&resources->node_gpus[rank], &e->gpus.at[i].uuid) && (owner < 0 || held[rank] < held[owner]))
                owner = rank;
        held[MAX(owner, 0)]++;
        if (owner == resources->node_rank) e->gpus.at[kept++] = e->gpus.at[i];
    }
    if (!kept) e->gpus.at[kept++] = shared;
    e->gpus.count = kept;
}

// A card that another process holds is left out, unless it was asked for or is the last.
static void retain_contexts(Context *cx, CudaEngine *e, bool asked_for) {
    for (int i = 0; i < e->gpus.count;) {
        Gpu *gpu = &e->gpus.at[i];
        CUcontext context = NULL;
        CUresult result = e->driver->DevicePrimaryCtxRetain(&context, gpu->handle);
        if (result == CUDA_SUCCESS) {
            e->gpus.at[i++].context = context;
            continue;
        }
        if (asked_for || e->gpus.count == 1) driver_check(cx, e->driver, result, "opening the GPU");
        note(cx, "warning: leaving out device %d: %s", gpu->ordinal, driver_explain(cx, e->driver, result));
        memmove(gpu, gpu + 1, sizeof *gpu * (size_t)(--e->gpus.count - i));
    }
}

// A worker's share goes in equal parts to the batch, the workspace and the rings that grow.
static int64_t batch_bytes_of(Context *cx, const CudaEngine *e, const Gpu *gpu) {
    size_t free_bytes = 0, total_bytes = 0,
           stacks = (size_t)LARGEST_STACK_BYTES * (size_t)(gpu->processors * gpu->threads);
    driver_check(cx, e->driver, e->driver->CtxSetCurrent(gpu->context), "opening the GPU");
    driver_check(cx, e->driver, e->driver->MemGetInfo(&free_bytes, &total_bytes), "opening the GPU");
    return (int64_t)(free_bytes - MIN(stacks, free_bytes / 2)) / WORKERS_PER_GPU / 3;
}

// A multiprocessor has 64 lanes in single precision up to sm_80, and 128 since. 0 if the driver does not say.
static double double_rate_of(const CudaEngine *e, const Gpu *gpu) {
    int kilohertz = 0, ratio = 0;
    e->driver->DeviceGetAttribute(&kilohertz, CU_DEVICE_ATTRIBUTE_CLOCK_RATE, gpu->handle);
    e->driver->DeviceGetAttribute(&ratio, CU_DEVICE_ATTRIBUTE_SINGLE_TO_DOUBLE_PRECISION_PERF_RATIO, gpu->handle);
    return ratio ? 1e3 * kilohertz * gpu->processors * (gpu->arch < 86 ? 64 : 128) / ratio : 0;
}

Engine *cuda_engine(Context *cx, const Resources *resources) {
    const char *reason = NULL;
    bool absent = false;
    CudaEngine *e = NEW(cx, CudaEngine, 1);
    e->driver = driver_open(cx, &reason, &absent);
    if (!e->driver) fail(cx, LAGSWARM_FAILED, "%s", reason);
    cache_check(cx);
    choose_gpus(cx, e, resources);
    keep_own_share(cx, e, resources);
    pthread_mutex_init(&e->lock, NULL);
    context_defer(cx, close_engine, e);
    retain_contexts(cx, e, resources->gpu_count > 0);
    Strings names = {0};
    int processors = 1;
    int64_t batch_bytes = INT64_MAX;
    EACH (i, e->gpus.count) {
        int64_t own = batch_bytes_of(cx, e, &e->gpus.at[i]);
        PUSH(cx, names, shown(cx, e->gpus.at[i].name));
        processors = MAX(processors, e->gpus.at[i].processors);
        batch_bytes = MIN(batch_bytes, own);
    }
    e->engine = (Engine){.backend = BACKEND_CUDA,
                         .description = format(cx, "cuda (%s)", join(cx, names.at, names.count, ", ")),
                         .workers = WORKERS_PER_GPU * e->gpus.count,
                         .lanes = WARP,
                         .largest_batch = WAVES * RESIDENT_THREADS * processors,
                         .resident = RESIDENT_THREADS * processors,
                         .first_rounds = FIRST_ROUNDS,
                         .batch_bytes = 256 << 20,
                         .gpu_batch_bytes = batch_bytes,
                         .open = cuda_device_open,
                         .prepare = prepare};
    EACH (i, e->gpus.count) e->engine.double_rate += double_rate_of(e, &e->gpus.at[i]);
    return &e->engine;
}
