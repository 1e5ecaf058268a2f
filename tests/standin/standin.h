// A stand-in for libcuda.so.1 that runs real PTX on the CPU, and aborts where a driver would fail or misbehave.
//
// STANDIN_DEVICES   how many GPUs (1)            STANDIN_FIRST    the number in the first one's UUID (0)
// STANDIN_ARCH      their compute capability. NVRTC knows neither 81, the default, which gets sm_80's PTX, nor 990,
//                   which gets that of its other optimiser.
// STANDIN_A100      1 gives each 108 multiprocessors and 80 GB, in place of 1 and 1 GB
// STANDIN_VERSION   the driver's (13000)         STANDIN_INIT     what cuInit returns (0)
// STANDIN_MEMORY    bytes that can be allocated, though more are reported free
// STANDIN_BUSY      a GPU that another process holds
// STANDIN_LOAD      what loading a module returns (0)
// STANDIN_LOSE      the launch at which the last GPU is lost
// STANDIN_LOG       a file that gets a line for each module and launch, and at each batch the host's own CPU time
// STANDIN_COUNT     1 adds each launch's instructions and busy lanes to the log, and 2 its memory traffic too
// STANDIN_REPLAY    1 skips the kernels after a stream's first batch, whose results then stay in memory and serve again
// STANDIN_UNCHECKED 1 does not look for threads that touch each other's memory, which takes as much memory again
//
// If it is also preloaded, the monotonic clock stands still while a kernel runs, as if that took no time.
#pragma once
#include "machine.h"
#include <stdbool.h>

enum {
    SUCCESS = 0,
    OUT_OF_MEMORY = 2,
    DEVICE_UNAVAILABLE = 46,
    INVALID_DEVICE = 101,
    NO_BINARY = 209,
    INVALID_PTX = 218,
    NOT_FOUND = 500,
    LAUNCH_FAILED = 719
};

typedef struct {
    const Module *module;
    const Kernel *kernel;
    int device;
} Function;

long setting(const char *name, long otherwise);
void log_line(const char *format, ...) __attribute__((format(printf, 1, 2)));
_Noreturn void broken(const char *rule);
enum { PROCESSOR_THREADS = 2048 };
#define insist(condition, rule) ((condition) ? (void)0 : broken(rule))
static inline int processors(void) { return setting("STANDIN_A100", 0) ? 108 : 1; }

// memory.c. A device of -1 means pinned host memory.
int memory_allocate(int device, size_t bytes, uint64_t *address);
void memory_free(int device, uint64_t address);
void *memory_locate(int device, uint64_t address, size_t bytes);
// For a kernel's thread. Threads are numbered through all launches, and this launch's start at `first`.
void *memory_access(int device, uint64_t address, size_t bytes, Access access, uint32_t thread, uint32_t first);
// The driver keeps a stack of the largest size so far for every thread that the GPU can hold.
int memory_reserve_stacks(int device, size_t bytes);
size_t memory_total(void);
bool memory_is_device(uint64_t address);
size_t memory_in_use(int device);

// clock.c. A thread's time between these calls is the GPU's, and not the host's.
void kernel_time_begin(void);
void kernel_time_end(void);
double host_seconds(void);

// grid.c
int module_load(const char *ptx, const Module **module);
void grid_run(const Function *function, unsigned blocks, unsigned threads, unsigned char **parameters);
