// One worker's stream on a GPU.
#include "backend/cuda/engine.h"

typedef struct {
    Device device;
    const Driver *driver;
    Gpu *gpu;
    CUstream stream;
    CUfunction entries[ENTRY_COUNT], passes[PASS_COUNT];
} CudaDevice;

static void check(const CudaDevice *d, CUresult result, const char *doing) {
    driver_check(d->device.cx, d->driver, result, doing);
}

// Returns false if memory is short.
static bool was_allocated(const CudaDevice *d, CUresult result) {
    if (result == CUDA_ERROR_OUT_OF_MEMORY)
        note(d->device.cx,
             "warning: the GPU is short of memory, so batches are smaller; stop other jobs on it for full speed");
    else
        check(d, result, "allocating memory");
    return result == CUDA_SUCCESS;
}

static void *allocate_memory(Device *device, size_t bytes) {
    CudaDevice *d = (CudaDevice *)device;
    CUdeviceptr memory = 0;
    if (!was_allocated(d, d->driver->MemAlloc(&memory, bytes))) return NULL;
    return (void *)(uintptr_t)memory; // NOLINT(performance-no-int-to-ptr)
}

static void *allocate_pinned(Device *device, size_t bytes) {
    CudaDevice *d = (CudaDevice *)device;
    void *memory = NULL;
    return was_allocated(d, d->driver->MemAllocHost(&memory, bytes)) ? memory : NULL;
}

// Releasing must not fail, so a lost GPU goes unreported here.
static const Driver *when_idle(const Device *device) {
    const CudaDevice *d = (const CudaDevice *)device;
    d->driver->CtxSetCurrent(d->gpu->context);
    if (d->stream) d->driver->StreamSynchronize(d->stream);
    return d->driver;
}

static void release_memory(Device *d, void *memory) { when_idle(d)->MemFree((CUdeviceptr)(uintptr_t)memory); }
static void release_pinned(Device *d, void *memory) { when_idle(d)->MemFreeHost(memory); }

static void copy(Device *device, Buffer buffer, size_t bytes, bool to_host) {
    const CudaDevice *d = (CudaDevice *)device;
    CUdeviceptr at = (CUdeviceptr)(uintptr_t)buffer.at;
    check(d,
          to_host ? d->driver->MemcpyDtoHAsync(buffer.host, at, bytes, d->stream)
                  : d->driver->MemcpyHtoDAsync(at, buffer.host, bytes, d->stream),
          "copying to or from the GPU");
    check(d, d->driver->StreamSynchronize(d->stream), "running a batch");
}

static void launch(CudaDevice *d, CUfunction *function, Module module, const char *name, int64_t threads,
                   const void **arguments) {
    if (!*function) *function = gpu_function(d->device.cx, (CudaEngine *)d->device.engine, d->gpu, module, name);
    unsigned blocks = (unsigned)((threads + BLOCK_THREADS - 1) / BLOCK_THREADS);
    check(d,
          d->driver->LaunchKernel(*function, blocks, 1, 1, BLOCK_THREADS, 1, 1, 0, d->stream, (void **)arguments, NULL),
          "launching a kernel");
}

static void call(Device *device, KernelEntry entry, const Launch *arguments) {
    CudaDevice *d = (CudaDevice *)device;
    launch(d, &d->entries[entry], entry_module(entry), ENTRY_NAMES[entry], (int64_t)arguments->group_count * WARP,
           (const void *[]){arguments});
}

static void run_pass(Device *device, Pass pass, const void *arguments, int items) {
#define PASS_NAME(name, Arguments) "lagswarm_" #name,
    static const char *const names[] = {PASSES(PASS_NAME)};
    CudaDevice *d = (CudaDevice *)device;
    launch(d, &d->passes[pass], MODULE_PASSES, names[pass], items, (const void *[]){arguments, &items});
}

static void close_device(void *data) {
    const CudaDevice *d = data;
    if (d->stream) when_idle(data)->StreamDestroy(d->stream);
}

Device *cuda_device_open(Context *cx, Engine *engine, int worker) {
    static const DeviceMethods methods = {call,           run_pass, allocate_memory, release_memory, allocate_pinned,
                                          release_pinned, copy};
    CudaEngine *e = (CudaEngine *)engine;
    CudaDevice *d = NEW(cx, CudaDevice, 1);
    *d = (CudaDevice){.device = {&methods, cx, engine, .is_gpu = true, .most_groups = INT32_MAX,
                                 .workspace_limit = (size_t)engine->gpu_batch_bytes},
                      .driver = e->driver,
                      .gpu = &e->gpus.at[worker % e->gpus.count]};
    context_defer(cx, close_device, d);
    check(d, d->driver->CtxSetCurrent(d->gpu->context), "opening the GPU"); // retaining it did not make it current here
    check(d, d->driver->StreamCreate(&d->stream, CU_STREAM_NON_BLOCKING), "opening the GPU");
    return &d->device;
}
