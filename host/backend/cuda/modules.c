// Loading kernels onto a GPU, once for all of its workers.
#include "backend/cuda/engine.h"
#include "support/embedded.h"

static const void *image_of(Context *cx, const CudaEngine *e, const Gpu *gpu, int module) {
    if (module == DRAW_MODULE) return embedded_find(gpu->target.ptx ? "draw.ptx" : "draw.fatbin")->data;
    const char *source = program_source(cx, e->engine.program, (Module)module, (Vectors){0});
    return gpu_compile(cx, source, &gpu->target, e->engine.cancelled).data;
}

CUfunction gpu_function(Context *cx, CudaEngine *e, Gpu *gpu, int module, const char *name) {
    pthread_mutex_lock(&e->lock);
    bool loaded = gpu->modules[module] != NULL;
    pthread_mutex_unlock(&e->lock);
    const void *image = loaded ? NULL : image_of(cx, e, gpu, module); // may fail, so not under the lock
    CUfunction function = NULL;
    pthread_mutex_lock(&e->lock);
    CUresult result = gpu->modules[module] ? CUDA_SUCCESS : e->driver->ModuleLoadData(&gpu->modules[module], image);
    if (result == CUDA_SUCCESS) result = e->driver->ModuleGetFunction(&function, gpu->modules[module], name);
    pthread_mutex_unlock(&e->lock);
    driver_check(cx, e->driver, result, "loading a kernel");
    return function;
}
