// Loading kernels onto a GPU, once for all of its workers.
#include "backend/cuda/engine.h"

CUfunction gpu_function(Context *cx, CudaEngine *e, Gpu *gpu, Module module, const char *name) {
    pthread_mutex_lock(&e->lock);
    bool loaded = gpu->modules[module] != NULL;
    pthread_mutex_unlock(&e->lock);
    // Compiling may fail, so it is not done under the lock.
    const void *image =
        loaded ? NULL : gpu_compile(cx, e->engine.program, module, &gpu->target, e->engine.cancelled).data;
    CUfunction function = NULL;
    pthread_mutex_lock(&e->lock);
    CUresult result = gpu->modules[module] ? CUDA_SUCCESS : e->driver->ModuleLoadData(&gpu->modules[module], image);
    if (result == CUDA_SUCCESS) result = e->driver->ModuleGetFunction(&function, gpu->modules[module], name);
    pthread_mutex_unlock(&e->lock);
    driver_check(cx, e->driver, result, "loading a kernel");
    return function;
}
