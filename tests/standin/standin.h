// A stand-in for libcuda.so.1 that runs real PTX on the CPU, and aborts where a driver would fail or misbehave.
//
// STANDIN_DEVICES   how many GPUs (1)            STANDIN_ARCH     their compute capability (990: newer than NVRTC)
// STANDIN_VERSION   the driver's (13000)         STANDIN_INIT     what cuInit returns (0)
// STANDIN_MEMORY    bytes that can be allocated, though more are reported free
// STANDIN_LOAD      what loading a module returns (0)
// STANDIN_LOSE      the launch at which the last GPU is lost
// STANDIN_LOG       a file that gets a line for each module and launch
// STANDIN_COUNT     1 adds each launch's instructions and memory traffic to the log
#pragma once
#include "machine.h"
#include <stdbool.h>

enum {
    SUCCESS = 0,
    OUT_OF_MEMORY = 2,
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
#define insist(condition, rule) ((condition) ? (void)0 : broken(rule))

// memory.c. A device of -1 means pinned host memory.
int memory_allocate(int device, size_t bytes, uint64_t *address);
void memory_free(int device, uint64_t address);
void *memory_locate(int device, uint64_t address, size_t bytes);
bool memory_is_device(uint64_t address);
size_t memory_in_use(int device);

// grid.c
int module_load(const char *ptx, const Module **module);
void grid_run(const Function *function, unsigned blocks, unsigned threads, unsigned char **parameters);
