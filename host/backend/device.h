// Where kernels run. An engine holds a program's compiled kernels; a device is one thread's buffers on it.
#pragma once
#include "codegen/source.h"
#include "support/threads.h"

typedef enum { BACKEND_AUTO, BACKEND_CPU, BACKEND_CUDA } Backend;
enum { MAX_GPUS = 64, WORKERS_PER_GPU = 2 }; // one worker copies and writes while the other computes
enum { LARGEST_RING_BYTES = 64 << 20 };      // of one member; one that needs more fails as `memory`

typedef struct {
    Backend backend;
    int threads;                   // 0: every core that the process may use
    int gpus[MAX_GPUS], gpu_count; // none listed: all
    int node_rank, node_ranks;     // among the processes that share this machine's GPUs
} Resources;

// kernels/launch.h gives their order.
typedef enum { ENTRY_SIZES, ENTRY_START, ENTRY_ADAPTIVE, ENTRY_GRID, ENTRY_GROW, ENTRY_REPORT, ENTRY_COUNT } Entry;
extern const char *const ENTRY_NAMES[ENTRY_COUNT];
static inline Module entry_module(Entry entry) { return entry == ENTRY_GRID ? MODULE_GRID : MODULE_MAIN; }

typedef struct Device Device;
typedef struct {
    void (*begin)(Device *d, int members); // the constants are filled in
    // Runs an entry on the first launch.group_count groups. `start` and `grow` read the host's tasks and groups, and
    // `report` leaves its verdicts. The others leave theirs only if a member needs room.
    void (*call)(Device *d, Entry entry);
    void (*collect)(Device *d, int members); // makes the results and densities readable
    void (*read_series)(Device *d, int member, double *cells);
    void (*write_series)(Device *d, int member, const double *cells);
    void (*reduce)(Device *d, Reduction reduction); // `counted` and `bands` are in host memory; spoils the series
    void (*draw)(void *d, uint64_t seed, uint64_t stream, int64_t first, int count, double *uniforms); // or NULL
    char *(*allocate)(Device *d, size_t bytes); // in the kernels' memory; NULL if that is short
    void (*release)(Device *d, char *memory);
} DeviceMethods;

typedef struct Engine Engine;
struct Device {
    const DeviceMethods *methods;
    Context *cx;
    Engine *engine;
    int capacity, lanes, most_groups;
    Launch launch;
    size_t workspace_limit; // in bytes, for the groups; as much again may go to rings that grow
    int first_rounds;       // for a launch of a small model
    // The host's side of the launch's arrays.
    double *constants, *results, *densities;
    Task *tasks;
    Group *groups;
    Verdict *verdicts;
    Sizes *sizes;
    Needs *needs;
};

struct Engine {
    const Program *program;
    Backend backend;
    const char *description;
    int workers, lanes;
    int largest_batch;
    int64_t batch_bytes;  // the host memory that one worker's batch may take
    int64_t growth_bytes; // and its workspace and rings, at most
    const atomic_bool *cancelled;
    // The device may have less room than `capacity`. It closes with the context.
    Device *(*open)(Context *cx, Engine *engine, int worker, Launch settings, int capacity);
    void (*prepare)(Context *cx, Engine *engine); // compiles every module into the cache
};

int64_t series_bytes(const Program *program, int lanes, int capacity);
int64_t density_values(const Program *program, const Launch *launch);
// A member's cells from strips that lie `stride` values apart.
void series_unpack(const Program *program, const void *strips, size_t stride, int lanes, double *cells);
void series_pack(const Program *program, void *strips, size_t stride, int lanes, const double *cells);

Engine *cpu_engine(Context *cx, const Program *program, const Resources *resources);
Engine *cuda_engine(Context *cx, const Resources *resources);
// The number of GPUs that can run, or 0 with the reason. `absent` is set if the machine simply has none.
int cuda_probe(Context *cx, Text *listing, const char **reason, bool *absent);
Text cuda_compile_for(Context *cx, const char *source, const char *arch, bool ptx);
