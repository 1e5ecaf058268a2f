// NVRTC, opened at run time.
#pragma once
#include "backend/cache.h"
#include "codegen/source.h"

typedef struct Nvrtc Nvrtc;

// How kernels are compiled for one kind of GPU.
typedef struct {
    const Nvrtc *nvrtc;
    int arch; // 80 for sm_80
    bool ptx; // the GPU is not one that this NVRTC knows, so the driver finishes the job
} GpuTarget;

// Returns NULL, or why no NVRTC here can serve that GPU under that driver.
const char *gpu_target(Context *cx, int arch, int driver_version, GpuTarget *target);
Text gpu_compile(Context *cx, const Program *program, Module module, const GpuTarget *target,
                 const atomic_bool *cancelled);
// Compiles every module of the program into the cache.
void gpu_prepare(Context *cx, const Program *program, const GpuTarget *target, const atomic_bool *cancelled);
