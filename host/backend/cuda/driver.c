#include "backend/cuda/driver.h"
#include <dlfcn.h>
#include <string.h>

enum { API_VERSION = 12000 }; // at later versions some of these functions change their signatures
static const char TOO_OLD[] = "the NVIDIA driver is too old: CUDA 12 needs version 525 or later; update the driver";

static const char *advice(CUresult result) {
    switch (result) {
    case CUDA_ERROR_STUB_LIBRARY:
        return "libcuda.so.1 is the toolkit's stub, not a driver; take the 'stubs' folder out of LD_LIBRARY_PATH, or "
               "install the NVIDIA driver";
    case CUDA_ERROR_NO_DEVICE: return "the driver sees no GPU; check nvidia-smi and CUDA_VISIBLE_DEVICES";
    case CUDA_ERROR_SYSTEM_DRIVER_MISMATCH:
        return "the driver's library and its kernel module differ; reboot after the driver's update";
    case CUDA_ERROR_OUT_OF_MEMORY:
        return "the GPU is out of memory even for the smallest batch; stop other jobs on it, or choose another with "
               "--devices";
    case CUDA_ERROR_UNSUPPORTED_PTX_VERSION:
    case CUDA_ERROR_INVALID_PTX:
    case CUDA_ERROR_INVALID_IMAGE:
    case CUDA_ERROR_NO_BINARY_FOR_GPU:
        return "the NVIDIA driver is too old for this CUDA toolkit; update the driver, or use an older toolkit";
    case CUDA_ERROR_DEVICE_UNAVAILABLE:
        return "the GPU is busy or reserved for another process; choose another with --devices";
    case CUDA_ERROR_LAUNCH_TIMEOUT:
        return "the GPU was lost to the display's watchdog; use a GPU that drives no display";
    default: return "the GPU was lost or has failed; check nvidia-smi and the system log, or use --backend cpu";
    }
}

const char *driver_explain(Context *cx, const Driver *driver, CUresult result) {
    const char *name = NULL; // the stub leaves it unset
    if (driver->GetErrorName) driver->GetErrorName(result, &name);
    return format(cx, "%s (%s %d)", advice(result), name ? name : "CUDA error", (int)result);
}

void driver_check(Context *cx, const Driver *driver, CUresult result, const char *doing) {
    if (result != CUDA_SUCCESS) fail(cx, LAGSWARM_FAILED, "while %s: %s", doing, driver_explain(cx, driver, result));
}

static const char *load_functions(Context *cx, void *library, Driver *driver, bool *absent) {
    CUresult (*find)(const char *, void **, int, cuuint64_t, void *), (*start)(unsigned);
    *(void **)&find = dlsym(library, "cuGetProcAddress_v2");
    *(void **)&start = dlsym(library, "cuInit");
    CUresult result = start ? start(0) : CUDA_SUCCESS;
    *absent = result == CUDA_ERROR_NO_DEVICE || result == CUDA_ERROR_STUB_LIBRARY;
    if (result != CUDA_SUCCESS) return driver_explain(cx, driver, result);
    if (!find) return TOO_OLD;
#define LOAD(name, ...)                                                                                                \
    if (find("cu" #name, (void **)&driver->name, API_VERSION, 0, NULL) != CUDA_SUCCESS || !driver->name) return TOO_OLD;
    DRIVER_FUNCTIONS(LOAD)
    if (driver->DriverGetVersion(&driver->version) != CUDA_SUCCESS || driver->version < API_VERSION) return TOO_OLD;
    result = driver->DeviceGetCount(&driver->devices);
    *absent = result == CUDA_SUCCESS && !driver->devices;
    return result != CUDA_SUCCESS || *absent ? driver_explain(cx, driver, *absent ? CUDA_ERROR_NO_DEVICE : result)
                                             : NULL;
}

const Driver *driver_open(Context *cx, const char **reason, bool *absent) {
    void *library = dlopen("libcuda.so.1", RTLD_NOW); // never closed: the driver starts threads
    Driver *driver = NEW(cx, Driver, 1);
    *absent = !library;
    *reason = library ? load_functions(cx, library, driver, absent)
                      : "there is no NVIDIA driver (libcuda.so.1 was not found); install it on a machine with a GPU";
    return *reason ? NULL : driver;
}
