// Where kernels run. An engine holds a program's compiled kernels, and a device is one thread's access to them and to
// their memory.
#pragma once
#include "codegen/source.h"
#include "passes.h"
#include "support/threads.h"

typedef enum { BACKEND_AUTO, BACKEND_CPU, BACKEND_CUDA } Backend;
enum { MAX_GPUS = 64, WORKERS_PER_GPU = 2 }; // one worker copies and delivers while the other computes
enum { PASS_BLOCK = 128 };                   // the items that the host takes at a time

typedef struct {
    unsigned char bytes[16];
} Uuid;

typedef struct {
    int count;
    Uuid of[MAX_GPUS];
} Uuids;

typedef struct {
    Backend backend;
    int threads;                   // 0: every core that the process may use
    int gpus[MAX_GPUS], gpu_count; // none listed: all
    int node_rank, node_ranks;     // among the processes that share this machine
    const Uuids *node_gpus;        // what each of those sees
} Resources;

// kernels/launch.h gives their order.
typedef enum {
    ENTRY_SIZES,
    ENTRY_START,
    ENTRY_ADAPTIVE,
    ENTRY_GRID,
    ENTRY_IMPLICIT,
    ENTRY_GROW,
    ENTRY_REPORT,
    ENTRY_COUNT
} KernelEntry;
extern const char *const ENTRY_NAMES[ENTRY_COUNT];
static inline Module entry_module(KernelEntry entry) {
    return entry == ENTRY_GRID ? MODULE_GRID : entry == ENTRY_IMPLICIT ? MODULE_IMPLICIT : MODULE_MAIN;
}

#define PASS_NUMBER(name, Arguments) PASS_##name,
typedef enum { PASSES(PASS_NUMBER) PASS_COUNT } Pass;

// Memory that kernels reach at `at`. The host reaches a copy of its front at `host`, which on a CPU is the same place.
typedef struct {
    void *at, *host;
} Buffer;

typedef struct Device Device;
typedef struct {
    // Kernels run in the order of these calls, but may still be running when one returns.
    void (*call)(Device *d, KernelEntry entry, const Launch *launch);
    void (*pass)(Device *d, Pass pass, const void *arguments, int items);
    void *(*allocate)(Device *d, size_t bytes); // in the kernels' memory; NULL if that is short
    void (*release)(Device *d, void *memory);
    // Only a GPU has the rest. A copy waits for the kernels before it, and is done when it returns.
    void *(*allocate_pinned)(Device *d, size_t bytes);
    void (*release_pinned)(Device *d, void *memory);
    void (*copy)(Device *d, Buffer buffer, size_t bytes, bool to_host);
} DeviceMethods;

typedef struct Engine Engine;
struct Device {
    const DeviceMethods *methods;
    Context *cx;
    Engine *engine; // NULL if it runs only passes
    bool is_gpu;
    bool ran_short;         // of memory: that is why the last call failed
    int most_groups;        // in one launch
    size_t stack_bytes;     // that the kernels need
    size_t workspace_limit; // in bytes, for the groups; as much again may go to rings that grow
};

struct Engine {
    const Program *program;
    Backend backend;
    const char *description;
    int workers, lanes;
    int largest_batch, resident; // members; the second is how many run at once
    int first_rounds;            // for a launch of a small model, on that many members
    // What one worker's batch may take of the host's memory, and of a GPU's; what its workspace and rings may take.
    int64_t batch_bytes, gpu_batch_bytes, growth_bytes;
    double double_rate; // of its GPUs: instructions in double precision a second, by their specifications
    const atomic_bool *cancelled;
    Device *(*open)(Context *cx, Engine *engine, int worker); // it closes with the context
    void (*prepare)(Context *cx, Engine *engine);             // compiles every module into the cache
};

// Of one member; one that needs more fails as `memory`.
static inline size_t largest_ring_bytes(size_t record_bytes) { return MAX((size_t)64 << 20, 1024 * record_bytes); }

// It is released with the device's context.
Buffer buffer_new(Device *d, size_t bytes, size_t host_bytes);
#define BUFFER(d, type, count) buffer_new(d, sizeof(type) * (size_t)(count), sizeof(type) * (size_t)(count))
#define DEVICE_ARRAY(d, type, count) ((type *)buffer_new(d, sizeof(type) * (size_t)(count), 0).at)
void buffer_put(Device *d, Buffer buffer, size_t bytes);
void *buffer_get(Device *d, Buffer buffer, size_t bytes);
// Where kernels can read these bytes, which must last and stay as they are.
const void *device_share(Device *d, const void *bytes, size_t size);
#define SHARED_LIST(d, list) device_share(d, (list).at, sizeof *(list).at *(size_t)(list).count)
void device_pass(Device *d, Pass pass, const void *arguments, int64_t items);
// Room for a sheet in the strips that the device sorts.
Sheet device_strips(Device *d, int cells, int capacity);

// host_device.c: the passes as the host was built with them.
Device *host_device(Context *cx);

Engine *cpu_engine(Context *cx, const Program *program, const Resources *resources);
Engine *cuda_engine(Context *cx, const Resources *resources);
// The number of GPUs that can run, or 0 with the reason. `absent` is set if the machine simply has none.
int cuda_probe(Context *cx, Text *listing, const char **reason, bool *absent);
Uuids cuda_uuids(Context *cx);
Text cuda_compile_for(Context *cx, const char *source, const char *arch, bool ptx);
// Compiles every module into the cache, for a kind of GPU that need not be here.
void cuda_prepare_for(Context *cx, const Program *program, const char *arch);
