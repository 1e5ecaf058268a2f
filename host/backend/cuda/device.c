// One worker's stream and buffers on a GPU. Every buffer has a pinned twin on the host, so copies are asynchronous.
#include "backend/cuda/engine.h"
#include <string.h>

enum {
    SPARE_GROUPS = 64, // beyond the members' own, since those with different age classes cannot share one
    SORT_PASSES_PER_WAIT = 16,
    FIRST_ROUNDS = 64
};
enum {
    CONSTANTS,
    RESULTS,
    DENSITIES,
    TASKS,
    VERDICTS,
    GROUPS,
    SIZES,
    NEEDS,
    FORCING,
    UNIFORMS,
    COUNTED,
    BANDS,
    STRIPS,
    SERIES,
    BUFFER_COUNT
};

typedef struct {
    CUdeviceptr device;
    void *host;
    size_t bytes;
} Buffer;

typedef struct {
    Device device;
    const Driver *driver;
    Gpu *gpu;
    CUstream stream;
    Buffer buffers[BUFFER_COUNT];
    CUfunction entries[ENTRY_COUNT], draw, sort_pass, reduce;
} CudaDevice;

static void check(const CudaDevice *d, CUresult result, const char *doing) {
    driver_check(d->device.cx, d->driver, result, doing);
}
static void finish(const CudaDevice *d) { check(d, d->driver->StreamSynchronize(d->stream), "running a batch"); }
static void *address(const CudaDevice *d, int buffer) {
    return (void *)(uintptr_t)d->buffers[buffer].device; // NOLINT(performance-no-int-to-ptr)
}

static void release(CudaDevice *d, int index) {
    Buffer *buffer = &d->buffers[index];
    if (buffer->device) d->driver->MemFree(buffer->device);
    if (buffer->host) d->driver->MemFreeHost(buffer->host);
    *buffer = (Buffer){0};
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

static bool reserve(CudaDevice *d, int index, size_t bytes) {
    Buffer *buffer = &d->buffers[index];
    if (bytes <= buffer->bytes) return true;
    release(d, index);
    CUresult result = index == STRIPS ? CUDA_SUCCESS : d->driver->MemAlloc(&buffer->device, bytes);
    if (result == CUDA_SUCCESS && index < SERIES) result = d->driver->MemAllocHost(&buffer->host, bytes);
    if (!was_allocated(d, result)) return false;
    buffer->bytes = bytes;
    return true;
}

static void upload(CudaDevice *d, int index, size_t bytes) {
    if (bytes)
        check(d, d->driver->MemcpyHtoDAsync(d->buffers[index].device, d->buffers[index].host, bytes, d->stream),
              "copying to the GPU");
}

static void download(CudaDevice *d, int index, size_t offset, size_t bytes) {
    if (bytes)
        check(d,
              d->driver->MemcpyDtoHAsync((char *)d->buffers[index].host + offset, d->buffers[index].device + offset,
                                         bytes, d->stream),
              "copying from the GPU");
}

static void launch(CudaDevice *d, CUfunction function, int64_t threads, void **arguments) {
    unsigned blocks = (unsigned)((threads + BLOCK_THREADS - 1) / BLOCK_THREADS);
    check(d, d->driver->LaunchKernel(function, blocks, 1, 1, BLOCK_THREADS, 1, 1, 0, d->stream, arguments, NULL),
          "launching a kernel");
}

static CUfunction function_of(CudaDevice *d, CUfunction *known, int module, const char *name) {
    if (!*known) *known = gpu_function(d->device.cx, (CudaEngine *)d->device.engine, d->gpu, module, name);
    return *known;
}

static void call(Device *device, Entry entry) {
    CudaDevice *d = (CudaDevice *)device;
    CUfunction function = function_of(d, &d->entries[entry], entry_module(entry), ENTRY_NAMES[entry]);
    size_t groups = (size_t)device->launch.group_count;
    *device->needs = (Needs){0};
    upload(d, NEEDS, sizeof(Needs));
    if (entry == ENTRY_START) upload(d, GROUPS, groups * sizeof(Group));
    if (entry == ENTRY_START || entry == ENTRY_GROW) upload(d, TASKS, groups * WARP * sizeof(Task));
    launch(d, function, (int64_t)groups * WARP, (void *[]){&device->launch});
    download(d, entry == ENTRY_SIZES ? SIZES : NEEDS, 0, entry == ENTRY_SIZES ? sizeof(Sizes) : sizeof(Needs));
    finish(d);
    if (entry != ENTRY_REPORT && !device->needs->room) return;
    download(d, VERDICTS, 0, groups * WARP * sizeof(Verdict));
    finish(d);
}

static char *allocate_memory(Device *device, size_t bytes) {
    CudaDevice *d = (CudaDevice *)device;
    CUdeviceptr memory = 0;
    if (!was_allocated(d, d->driver->MemAlloc(&memory, bytes))) return NULL;
    return (char *)(uintptr_t)memory; // NOLINT(performance-no-int-to-ptr)
}

static void release_memory(Device *device, char *memory) {
    const CudaDevice *d = (CudaDevice *)device;
    d->driver->CtxSetCurrent(d->gpu->context);
    d->driver->MemFree((CUdeviceptr)(uintptr_t)memory);
}

static size_t columns_bytes(const Device *d, int columns, int members) {
    return columns ? ((size_t)(columns - 1) * (size_t)d->capacity + (size_t)members) * sizeof(double) : 0;
}

static void begin(Device *device, int members) {
    upload((CudaDevice *)device, CONSTANTS, columns_bytes(device, device->engine->program->varying.count, members));
}

static void collect(Device *device, int members) {
    CudaDevice *d = (CudaDevice *)device;
    download(d, RESULTS, 0, sizeof(double) * (size_t)members * (size_t)device->engine->program->result_columns);
    download(d, DENSITIES, 0,
             (size_t)(density_values(device->engine->program, &device->launch) * members) * sizeof(double));
    finish(d);
}

// `offset` is in bytes, within the member's own cells.
static CUdeviceptr strip_address(const CudaDevice *d, int member, size_t offset) {
    return d->buffers[SERIES].device + offset * (size_t)d->device.capacity +
           (size_t)member * WARP * program_real_bytes(d->device.engine->program);
}

static void read_series(Device *device, int member, double *cells) {
    CudaDevice *d = (CudaDevice *)device;
    const Program *program = device->engine->program;
    size_t strip_bytes = (size_t)WARP * program_real_bytes(program);
    for (size_t offset = 0; offset < d->buffers[STRIPS].bytes; offset += strip_bytes)
        check(d,
              d->driver->MemcpyDtoHAsync((char *)d->buffers[STRIPS].host + offset, strip_address(d, member, offset),
                                         strip_bytes, d->stream),
              "copying from the GPU");
    finish(d);
    series_unpack(program, d->buffers[STRIPS].host, WARP, WARP, cells);
}

static void write_series(Device *device, int member, const double *cells) {
    CudaDevice *d = (CudaDevice *)device;
    size_t strip_bytes = (size_t)WARP * program_real_bytes(device->engine->program);
    series_pack(device->engine->program, d->buffers[STRIPS].host, WARP, WARP, cells);
    for (size_t offset = 0; offset < d->buffers[STRIPS].bytes; offset += strip_bytes)
        check(d,
              d->driver->MemcpyHtoDAsync(strip_address(d, member, offset), (char *)d->buffers[STRIPS].host + offset,
                                         strip_bytes, d->stream),
              "copying to the GPU");
    finish(d);
}

static void sort_series(CudaDevice *d, Reduction *r, int64_t strip_threads) {
    int longest = MIN(MAX(r->first_length, r->pools > 1 ? r->length : 0), r->members), passes = 0;
    r->partner = 0;
    launch(d, d->sort_pass, strip_threads * r->members, (void *[]){r});
    for (int half = 1; half < longest; half *= 2)
        for (int distance = half; distance; distance /= 2) {
            r->partner = distance == half ? 2 * half - 1 : distance;
            launch(d, d->sort_pass, strip_threads * r->members, (void *[]){r});
            if (++passes % SORT_PASSES_PER_WAIT) continue;
            finish(d);
            check_cancelled(d->device.cx, d->device.engine->cancelled);
        }
}

static void reduce(Device *device, Reduction r) {
    CudaDevice *d = (CudaDevice *)device;
    CUfunction summarise = function_of(d, &d->reduce, MODULE_REDUCE, "lagswarm_reduce");
    function_of(d, &d->sort_pass, MODULE_REDUCE, "lagswarm_sort_pass");
    size_t bytes = (size_t)r.pools * (size_t)r.cells * (size_t)(BAND_POINTS + r.points) * sizeof(double);
    if (!reserve(d, BANDS, bytes)) check(d, CUDA_ERROR_OUT_OF_MEMORY, "allocating the bands");
    double *bands = r.bands;
    memcpy(d->buffers[COUNTED].host, r.counted, (size_t)r.members);
    upload(d, COUNTED, (size_t)r.members);
    r.series = address(d, SERIES);
    r.counted = address(d, COUNTED);
    r.bands = address(d, BANDS);
    r.capacity = device->capacity;
    int64_t strip_threads = ((int64_t)r.cells + WARP - 1) / WARP * WARP;
    sort_series(d, &r, strip_threads);
    launch(d, summarise, strip_threads * r.pools, (void *[]){&r});
    download(d, BANDS, 0, bytes);
    finish(d);
    memcpy(bands, d->buffers[BANDS].host, bytes);
}

static void draw(void *device, uint64_t seed, uint64_t stream, int64_t first, int count, double *uniforms) {
    CudaDevice *d = device;
    launch(d, function_of(d, &d->draw, DRAW_MODULE, "lagswarm_draw"), count,
           (void *[]){&d->buffers[UNIFORMS].device, &seed, &stream, &first, &count});
    download(d, UNIFORMS, 0, (size_t)count * sizeof(double));
    finish(d);
    memcpy(uniforms, d->buffers[UNIFORMS].host, (size_t)count * sizeof(double));
}

static bool reserve_batch(CudaDevice *d, size_t budget) {
    Device *device = &d->device;
    const Program *program = device->engine->program;
    size_t members = (size_t)device->capacity, groups = members / WARP + MIN(members / 4 + 1, SPARE_GROUPS), total = 0;
    device->most_groups = (int)groups;
    size_t sizes[BUFFER_COUNT] = {[CONSTANTS] = 8 * members * (size_t)program->varying.count,
                                  [RESULTS] = 8 * members * (size_t)program->result_columns,
                                  [DENSITIES] = 8 * members * (size_t)density_values(program, &device->launch),
                                  [TASKS] = groups * WARP * sizeof(Task),
                                  [VERDICTS] = groups * WARP * sizeof(Verdict),
                                  [GROUPS] = groups * sizeof(Group),
                                  [SIZES] = sizeof(Sizes),
                                  [NEEDS] = sizeof(Needs),
                                  [FORCING] = 8 * (size_t)program->system->model->series.count,
                                  [UNIFORMS] = 8 * members,
                                  [COUNTED] = members,
                                  [STRIPS] = (size_t)series_bytes(program, WARP, 1),
                                  [SERIES] = (size_t)series_bytes(program, WARP, device->capacity)};
    EACH (i, BUFFER_COUNT) total += sizes[i];
    bool fits = total <= budget || members == 1;
    EACH (i, BUFFER_COUNT) fits = fits && reserve(d, i, sizes[i]);
    if (!fits)
        EACH (i, BUFFER_COUNT) release(d, i);
    return fits;
}

static void close_device(void *data) {
    CudaDevice *d = data;
    d->driver->CtxSetCurrent(d->gpu->context);
    if (d->stream) d->driver->StreamSynchronize(d->stream);
    EACH (i, BUFFER_COUNT) release(d, i);
    if (d->stream) d->driver->StreamDestroy(d->stream);
}

Device *cuda_device_open(Context *cx, Engine *engine, int worker, Launch settings, int capacity) {
    static const DeviceMethods methods = {begin,  call, collect,         read_series,   write_series,
                                          reduce, draw, allocate_memory, release_memory};
    CudaEngine *e = (CudaEngine *)engine;
    CudaDevice *d = NEW(cx, CudaDevice, 1);
    Device *device = &d->device;
    *d =
        (CudaDevice){.device = {&methods, cx, engine, capacity, WARP, .launch = settings, .first_rounds = FIRST_ROUNDS},
                     .driver = e->driver,
                     .gpu = &e->gpus.at[worker % e->gpus.count]};
    context_defer(cx, close_device, d);
    size_t free_bytes = 0, total_bytes = 0;
    check(d, d->driver->CtxSetCurrent(d->gpu->context), "opening the GPU"); // retaining it did not make it current here
    check(d, d->driver->StreamCreate(&d->stream, CU_STREAM_NON_BLOCKING), "opening the GPU");
    check(d, d->driver->MemGetInfo(&free_bytes, &total_bytes), "opening the GPU");
    // A worker's share goes in equal parts to the batch, the workspace and the rings that grow.
    device->workspace_limit = free_bytes / WORKERS_PER_GPU / 3;
    while (!reserve_batch(d, device->workspace_limit)) {
        if (device->capacity == 1) check(d, CUDA_ERROR_OUT_OF_MEMORY, "allocating a batch");
        device->capacity = MAX(device->capacity / 4, 1); // by more than half, to leave room for the other worker
    }
    Launch *l = &device->launch;
    l->constants = address(d, CONSTANTS), l->results = address(d, RESULTS), l->densities = address(d, DENSITIES),
    l->series = address(d, SERIES);
    l->tasks = address(d, TASKS), l->verdicts = address(d, VERDICTS), l->groups = address(d, GROUPS),
    l->sizes = address(d, SIZES), l->needs = address(d, NEEDS), l->forcing = address(d, FORCING);
    l->capacity = device->capacity;
    device->constants = d->buffers[CONSTANTS].host, device->results = d->buffers[RESULTS].host,
    device->densities = d->buffers[DENSITIES].host;
    device->tasks = d->buffers[TASKS].host, device->verdicts = d->buffers[VERDICTS].host,
    device->groups = d->buffers[GROUPS].host;
    device->sizes = d->buffers[SIZES].host, device->needs = d->buffers[NEEDS].host;
    *device->sizes = (Sizes){0};
    if (d->buffers[FORCING].bytes)
        memcpy(d->buffers[FORCING].host, engine->program->system->model->series.at, d->buffers[FORCING].bytes);
    upload(d, FORCING, d->buffers[FORCING].bytes);
    return device;
}
