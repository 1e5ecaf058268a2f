// What the stand-in driver and the C translated from PTX share.
#pragma once
#include <stddef.h>
#include <stdint.h>

typedef union {
    uint64_t u64;
    int64_t s64;
    uint32_t u32;
    int32_t s32;
    uint16_t u16;
    int16_t s16;
    uint8_t u8, pred;
    int8_t s8;
    double f64;
    float f32;
} Register;

typedef enum { SPACE_GLOBAL, SPACE_LOCAL, SPACE_PARAM, SPACE_SHARED, SPACE_GENERIC } Space;
typedef enum { ACCESS_READ, ACCESS_WRITE, ACCESS_ATOMIC } Access;
enum { MOST_PARAMETERS = 8, MOST_OPCODES = 512 };

typedef struct Thread Thread;
struct Thread {
    uint32_t tid, ctaid, ntid;
    // Checks an access and returns where it lies in the host's memory. `site` numbers the instruction.
    void *(*locate)(Thread *thread, uint64_t address, unsigned bytes, Space space, Access access, int site);
    void (*trap)(void);
    uint64_t *executed, instructions; // by opcode, and in all, if the module was translated to count
};

typedef struct {
    const char *name;
    void (*run)(Thread *thread, unsigned char **parameters);
    int parameter_count, parameter_bytes[MOST_PARAMETERS], most_threads;
    size_t stack_bytes; // with those of the functions that it may call
} Kernel;

// Exported by a translated module as `module`.
typedef struct {
    const Kernel *kernels; // ends with a NULL name
    const void *data;
    size_t data_bytes;
    const char *const *opcodes; // ends with NULL
    int sites;
} Module;
