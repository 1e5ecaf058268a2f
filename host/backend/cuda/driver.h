// The CUDA driver, opened at run time so that one binary serves machines with and without a GPU.
#pragma once
#include "support/text.h"
#include <cuda.h>

// Each entry is the function's name without "cu", with its signature at API version 12.0.
#define DRIVER_FUNCTIONS(X)                                                                                            \
    X(DriverGetVersion, int *)                                                                                         \
    X(GetErrorName, CUresult, const char **)                                                                           \
    X(DeviceGetCount, int *)                                                                                           \
    X(DeviceGet, CUdevice *, int)                                                                                      \
    X(DeviceGetName, char *, int, CUdevice)                                                                            \
    X(DeviceGetUuid, CUuuid *, CUdevice)                                                                               \
    X(DeviceGetAttribute, int *, CUdevice_attribute, CUdevice)                                                         \
    X(DevicePrimaryCtxRetain, CUcontext *, CUdevice)                                                                   \
    X(DevicePrimaryCtxRelease, CUdevice)                                                                               \
    X(CtxSetCurrent, CUcontext)                                                                                        \
    X(MemGetInfo, size_t *, size_t *)                                                                                  \
    X(MemAlloc, CUdeviceptr *, size_t)                                                                                 \
    X(MemFree, CUdeviceptr)                                                                                            \
    X(MemAllocHost, void **, size_t)                                                                                   \
    X(MemFreeHost, void *)                                                                                             \
    X(MemcpyHtoDAsync, CUdeviceptr, const void *, size_t, CUstream)                                                    \
    X(MemcpyDtoHAsync, void *, CUdeviceptr, size_t, CUstream)                                                          \
    X(StreamCreate, CUstream *, unsigned)                                                                              \
    X(StreamDestroy, CUstream)                                                                                         \
    X(StreamSynchronize, CUstream)                                                                                     \
    X(ModuleLoadData, CUmodule *, const void *)                                                                        \
    X(ModuleUnload, CUmodule)                                                                                          \
    X(ModuleGetFunction, CUfunction *, CUmodule, const char *)                                                         \
    X(LaunchKernel, CUfunction, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, unsigned, CUstream,        \
      void **, void **)

typedef struct {
#define DECLARE(name, ...) CUresult (*name)(__VA_ARGS__); // NOLINT(bugprone-macro-parentheses)
    DRIVER_FUNCTIONS(DECLARE)
#undef DECLARE
    int version, devices;
} Driver;

// Returns NULL with the reason. `absent` is set if there is no driver or no GPU at all.
const Driver *driver_open(Context *cx, const char **reason, bool *absent);
// Fails with what to do about the error.
void driver_check(Context *cx, const Driver *driver, CUresult result, const char *doing);
const char *driver_explain(Context *cx, const Driver *driver, CUresult result);
