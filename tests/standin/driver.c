// The driver's functions. Work on a stream happens only when the stream is synchronised.
#include "standin.h"
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum {
    MOST_DEVICES = 8,
    MOST_FUNCTIONS = 32,
    ATTRIBUTE_KILOHERTZ = 13,
    ATTRIBUTE_PROCESSORS = 16,
    ATTRIBUTE_THREADS = 39,
    ATTRIBUTE_MAJOR = 75,
    ATTRIBUTE_MINOR = 76,
    ATTRIBUTE_DOUBLE_RATIO = 87
};

typedef struct {
    _Atomic int retained, launches;
    _Atomic bool lost;
} Context;

typedef struct Work {
    struct Work *next;
    const Function *function; // NULL for a copy
    unsigned blocks, threads;
    unsigned char *parameters[MOST_PARAMETERS];
    uint64_t on_device, on_host;
    size_t bytes;
    bool upward;
} Work;

typedef struct {
    int device;
    Work *first, **last;
    int batches;
} Stream;

static Context contexts[MOST_DEVICES];
static _Thread_local Context *current;
static _Atomic bool started;

long setting(const char *name, long otherwise) {
    const char *value = getenv(name);
    return value ? strtol(value, NULL, 10) : otherwise;
}

void log_line(const char *format, ...) {
    const char *path = getenv("STANDIN_LOG");
    FILE *file = path ? fopen(path, "a") : NULL;
    if (!file) return;
    va_list arguments;
    va_start(arguments, format);
    vfprintf(file, format, arguments);
    va_end(arguments);
    fputc('\n', file);
    fclose(file);
}

void broken(const char *rule) {
    fprintf(stderr, "stand-in driver: broken rule: %s\n", rule);
    abort();
}

static int device(void) {
    insist(current && current->retained, "the thread has a current context");
    return (int)(current - contexts);
}

static int health(void) { return contexts[device()].lost ? LAUNCH_FAILED : SUCCESS; }

int cuInit(unsigned flags) {
    insist(flags == 0, "cuInit takes no flags");
    started = true;
    return (int)setting("STANDIN_INIT", SUCCESS);
}

static int put(int *place, long value) {
    insist(started, "cuInit comes first");
    *place = (int)value;
    return SUCCESS;
}

static int DriverGetVersion(int *version) { return put(version, setting("STANDIN_VERSION", 13000)); }
static int DeviceGetCount(int *count) { return put(count, setting("STANDIN_DEVICES", 1)); }
static int DeviceGet(int *handle, int ordinal) {
    return ordinal < setting("STANDIN_DEVICES", 1) ? put(handle, ordinal) : INVALID_DEVICE;
}
static int DeviceGetName(char *name, int size, int handle) {
    return snprintf(name, (size_t)size, "Stand-in %d", handle) < 0;
}

static int DeviceGetUuid(char uuid[16], int handle) {
    return snprintf(memset(uuid, 0, 16), 16, "card %ld", setting("STANDIN_FIRST", 0) + handle) < 0;
}

static int DeviceGetAttribute(int *value, int attribute, int handle) {
    insist(handle < MOST_DEVICES, "the GPU exists");
    switch (attribute) {
    case ATTRIBUTE_PROCESSORS: return put(value, processors());
    case ATTRIBUTE_KILOHERTZ: return put(value, 1410000);
    case ATTRIBUTE_DOUBLE_RATIO: return put(value, 2);
    case ATTRIBUTE_THREADS: return put(value, PROCESSOR_THREADS);
    case ATTRIBUTE_MAJOR: return put(value, setting("STANDIN_ARCH", 81) / 10);
    case ATTRIBUTE_MINOR: return put(value, setting("STANDIN_ARCH", 81) % 10);
    default: broken("the attribute is known");
    }
}

static int GetErrorName(int error, const char **name) {
    *name = error == LAUNCH_FAILED ? "CUDA_ERROR_LAUNCH_FAILED" : NULL;
    return !*name;
}

static int DevicePrimaryCtxRetain(Context **context, int handle) {
    if (handle == setting("STANDIN_BUSY", -1)) return DEVICE_UNAVAILABLE;
    (*context = &contexts[handle])->retained++;
    return SUCCESS;
}

static int DevicePrimaryCtxRelease(int handle) {
    int left = --contexts[handle].retained;
    insist(left > 0 || (left == 0 && !memory_in_use(handle)), "a context is released once, after its memory is freed");
    return SUCCESS;
}

static int CtxSetCurrent(Context *context) {
    current = context;
    return SUCCESS;
}

static int MemGetInfo(size_t *free_bytes, size_t *total) {
    *total = memory_total();
    *free_bytes = *total - memory_in_use(device());
    return health();
}

static int MemAlloc(uint64_t *address, size_t bytes) {
    kernel_time_begin(); // filling the memory with NaN is no work of the host's
    int result = health() ? health() : memory_allocate(device(), bytes, address);
    kernel_time_end();
    return result;
}
static int MemAllocHost(uint64_t *address, size_t bytes) {
    return health() ? health() : memory_allocate(-1, bytes, address);
}

static int MemFree(uint64_t address) {
    kernel_time_begin();
    memory_free(device(), address);
    kernel_time_end();
    return health();
}

static int MemFreeHost(uint64_t address) {
    memory_free(-1, address);
    return health();
}

static int StreamCreate(Stream **stream, unsigned flags) {
    insist(flags <= 1, "the stream's flags are known");
    *stream = calloc(1, sizeof(Stream));
    **stream = (Stream){device(), NULL, &(*stream)->first, 0};
    return health();
}

static int enqueue(Stream *stream, Work work) {
    insist(stream && stream->device == device(), "work goes on a stream of the current context");
    *stream->last = memcpy(malloc(sizeof work), &work, sizeof work);
    stream->last = &(*stream->last)->next;
    return health();
}

static int MemcpyHtoDAsync(uint64_t to, uint64_t from, size_t bytes, Stream *stream) {
    return enqueue(stream, (Work){.on_device = to, .on_host = from, .bytes = bytes, .upward = true});
}
static int MemcpyDtoHAsync(uint64_t to, uint64_t from, size_t bytes, Stream *stream) {
    return enqueue(stream, (Work){.on_device = from, .on_host = to, .bytes = bytes});
}

static int LaunchKernel(const Function *f, unsigned blocks, unsigned blocks_y, unsigned blocks_z, unsigned threads,
                        unsigned threads_y, unsigned threads_z, unsigned shared, Stream *stream, void **parameters,
                        void **extra) {
    insist(f->device == device() && blocks && threads && threads <= (unsigned)f->kernel->most_threads,
           "a launch fits its kernel and its context");
    insist(blocks_y * blocks_z * threads_y * threads_z == 1 && !shared && !extra,
           "launches are plain and one-dimensional");
    int result = memory_reserve_stacks(device(), f->kernel->stack_bytes);
    if (result) return result;
    bool starts_batch = !strcmp(f->kernel->name, "lagswarm_count"); // whose counts the host cannot do without
    stream->batches += starts_batch;
    if (starts_batch) log_line("host - %.6f", host_seconds());
    bool is_replayed = (stream->batches > 1 && !starts_batch) || !strcmp(f->kernel->name, "lagswarm_sort");
    if (is_replayed && setting("STANDIN_REPLAY", 0)) return health();
    Work work = {.function = f, .blocks = blocks, .threads = threads};
    for (int i = 0; i < f->kernel->parameter_count; i++)
        work.parameters[i] =
            memcpy(malloc((size_t)f->kernel->parameter_bytes[i]), parameters[i], (size_t)f->kernel->parameter_bytes[i]);
    return enqueue(stream, work);
}

static void perform(Work *work) {
    if (work->function) {
        if (++current->launches == setting("STANDIN_LOSE", 0) && device() == setting("STANDIN_DEVICES", 1) - 1)
            current->lost = true;
        else
            grid_run(work->function, work->blocks, work->threads, work->parameters);
        return;
    }
    void *on_device = memory_locate(device(), work->on_device, work->bytes),
         *on_host = memory_locate(-1, work->on_host, work->bytes);
    memcpy(work->upward ? on_device : on_host, work->upward ? on_host : on_device, work->bytes);
}

static int StreamSynchronize(Stream *stream) {
    insist(stream->device == device(), "a stream is synchronised in its own context");
    for (Work *work; (work = stream->first); free(work)) {
        stream->first = work->next;
        kernel_time_begin();
        if (!health()) perform(work);
        kernel_time_end();
        for (int i = 0; i < MOST_PARAMETERS; i++) free(work->parameters[i]);
    }
    stream->last = &stream->first;
    return health();
}

static int StreamDestroy(Stream *stream) {
    insist(!stream->first, "a stream is idle when it is destroyed");
    free(stream);
    return health();
}

// A module is its functions. Machine code cannot run here, so it is only checked and logged.
static int ModuleLoadData(Function **functions, const char *image) {
    bool machine_code = !strncmp(image, "\177ELF", 4);
    log_line("module %d %s", device(), machine_code ? "cubin" : "ptx");
    const Module *module = NULL;
    int result = setting("STANDIN_LOAD", 0) ? (int)setting("STANDIN_LOAD", 0)
                 : machine_code             ? NO_BINARY
                                            : module_load(image, &module);
    if (result || !module) return result;
    *functions = calloc(MOST_FUNCTIONS, sizeof(Function));
    for (int i = 0; module->kernels[i].name; i++) (*functions)[i] = (Function){module, &module->kernels[i], device()};
    return health();
}

static int ModuleUnload(Function *functions) {
    free(functions);
    return health();
}

static int ModuleGetFunction(Function **function, Function *functions, const char *name) {
    for (*function = functions; (*function)->kernel; ++*function)
        if (!strcmp((*function)->kernel->name, name)) return health();
    return NOT_FOUND;
}

// As in the real driver, an unknown name gives success and NULL.
int cuGetProcAddress_v2(const char *name, void **function, int version, uint64_t flags, void *status) {
#define ENTRY_FOR(name)                                                                                                \
    { "cu" #name, (void *)(name) }
    static const struct {
        const char *name;
        void *function;
    } table[] = {{"cuInit", (void *)cuInit},
                 ENTRY_FOR(DriverGetVersion),
                 ENTRY_FOR(GetErrorName),
                 ENTRY_FOR(DeviceGetCount),
                 ENTRY_FOR(DeviceGet),
                 ENTRY_FOR(DeviceGetName),
                 ENTRY_FOR(DeviceGetUuid),
                 ENTRY_FOR(DeviceGetAttribute),
                 ENTRY_FOR(DevicePrimaryCtxRetain),
                 ENTRY_FOR(DevicePrimaryCtxRelease),
                 ENTRY_FOR(CtxSetCurrent),
                 ENTRY_FOR(MemGetInfo),
                 ENTRY_FOR(MemAlloc),
                 ENTRY_FOR(MemFree),
                 ENTRY_FOR(MemAllocHost),
                 ENTRY_FOR(MemFreeHost),
                 ENTRY_FOR(MemcpyHtoDAsync),
                 ENTRY_FOR(MemcpyDtoHAsync),
                 ENTRY_FOR(StreamCreate),
                 ENTRY_FOR(StreamDestroy),
                 ENTRY_FOR(StreamSynchronize),
                 ENTRY_FOR(ModuleLoadData),
                 ENTRY_FOR(ModuleUnload),
                 ENTRY_FOR(ModuleGetFunction),
                 ENTRY_FOR(LaunchKernel)};
    insist(version == 12000 && !flags && !status, "functions are asked for at the version whose signatures these have");
    *function = NULL;
    for (size_t i = 0; i < sizeof table / sizeof *table; i++)
        if (!strcmp(table[i].name, name)) *function = table[i].function;
    return SUCCESS;
}
