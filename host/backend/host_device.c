// The passes, on the calling thread. They need no compiler, so they also serve where nothing is integrated.
#include "backend/device.h"
#include <stdlib.h>

enum { ALIGNMENT = 256 };

// Sorting gains much from wider vectors. No result depends on them.
#if defined(__x86_64__) && defined(__GLIBC__)
#define ON_BEST_VECTORS __attribute__((target_clones("avx2", "default")))
#else
#define ON_BEST_VECTORS
#endif

#define DEFINE_PASS(name, Arguments)                                                                                   \
    ON_BEST_VECTORS static void run_##name(const void *arguments, int first, int end) {                                \
        const Arguments own = *(const Arguments *)arguments; /* which no store can then change */                      \
        name##_pass(&own, first, end);                                                                                 \
    }
PASSES(DEFINE_PASS)

static void run_pass(Device *d, Pass pass, const void *arguments, int items) {
    (void)d;
    for (int first = 0; first < items; first += PASS_BLOCK) {
#define RUN_PASS(name, Arguments)                                                                                      \
    case PASS_##name: run_##name(arguments, first, MIN(first + PASS_BLOCK, items)); break;
        switch (pass) {
            PASSES(RUN_PASS)
        case PASS_COUNT: break;
        }
    }
}

static void *allocate_memory(Device *d, size_t bytes) {
    (void)d;
    return aligned_alloc(ALIGNMENT, (bytes + ALIGNMENT - 1) / ALIGNMENT * ALIGNMENT);
}

static void release_memory(Device *d, void *memory) {
    (void)d;
    free(memory);
}

Device *host_device(Context *cx) {
    static const DeviceMethods methods = {.pass = run_pass, .allocate = allocate_memory, .release = release_memory};
    Device *d = NEW(cx, Device, 1);
    *d = (Device){.methods = &methods, .cx = cx};
    return d;
}
