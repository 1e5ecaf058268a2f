// The GPUs of a run, and the modules loaded on each.
#pragma once
#include "backend/cuda/driver.h"
#include "backend/cuda/nvrtc.h"
#include "backend/device.h"
#include <pthread.h>

typedef struct {
    CUdevice handle;
    char name[128];
    Uuid uuid;
    int ordinal, arch, processors, threads; // threads: the most that a multiprocessor holds
    GpuTarget target;
    CUcontext context;
    CUmodule modules[MODULE_COUNT];
} Gpu;

typedef struct {
    Engine engine;
    const Driver *driver;
    LIST(Gpu) gpus;
    pthread_mutex_t lock;
} CudaEngine;

// The GPU's context must be current.
CUfunction gpu_function(Context *cx, CudaEngine *engine, Gpu *gpu, Module module, const char *name);
Device *cuda_device_open(Context *cx, Engine *engine, int worker);
