#include "backend/cuda/nvrtc.h"
#include "backend/cuda/toolkit.h"
#include "backend/device.h"
#include <dlfcn.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>

typedef void *Unit; // nvrtcProgram
#define NVRTC_FUNCTIONS(X)                                                                                             \
    X(Version, int *, int *)                                                                                           \
    X(GetNumSupportedArchs, int *)                                                                                     \
    X(GetSupportedArchs, int *)                                                                                        \
    X(CreateProgram, Unit *, const char *, const char *, int, const char *const *, const char *const *)                \
    X(DestroyProgram, Unit *)                                                                                          \
    X(CompileProgram, Unit, int, const char *const *)                                                                  \
    X(GetProgramLogSize, Unit, size_t *)                                                                               \
    X(GetProgramLog, Unit, char *)                                                                                     \
    X(GetPTXSize, Unit, size_t *)                                                                                      \
    X(GetPTX, Unit, char *)                                                                                            \
    X(GetCUBINSize, Unit, size_t *)                                                                                    \
    X(GetCUBIN, Unit, char *)

struct Nvrtc {
#define DECLARE(name, ...) int (*name)(__VA_ARGS__); // NOLINT(bugprone-macro-parentheses)
    NVRTC_FUNCTIONS(DECLARE)
    int major, minor;
};

static const Nvrtc *open_nvrtc(Context *cx, int major) {
    void *library = toolkit_open_nvrtc(cx, major);
    Nvrtc *nvrtc = NEW(cx, Nvrtc, 1);
    if (!library) return NULL;
#define LOAD(name, ...)                                                                                                \
    *(void **)&nvrtc->name = dlsym(library, "nvrtc" #name);                                                            \
    if (!nvrtc->name) return NULL;
    NVRTC_FUNCTIONS(LOAD)
    nvrtc->Version(&nvrtc->major, &nvrtc->minor);
    return nvrtc;
}

// The newest architecture that it knows and the GPU can run, or 0.
static int nearest_arch(Context *cx, const Nvrtc *nvrtc, int arch) {
    int count = 0, nearest = 0;
    nvrtc->GetNumSupportedArchs(&count);
    int *known = NEW(cx, int, count);
    nvrtc->GetSupportedArchs(known);
    EACH (i, count)
        if (known[i] <= arch) nearest = MAX(nearest, known[i]);
    return nearest;
}

const char *gpu_target(Context *cx, int arch, int driver_version, GpuTarget *target) {
    if (arch < 70) return format(cx, "this GPU (sm_%d) is not supported: the oldest that is, is sm_70", arch);
    const char *reason = "NVRTC (libnvrtc.so.13 or .12) was not found; install the CUDA toolkit, pip's "
                         "nvidia-cuda-nvrtc or conda's cuda-nvrtc, or set CUDA_HOME";
    for (int major = 13; major >= 12; major--) {
        const Nvrtc *nvrtc = open_nvrtc(cx, major);
        if (!nvrtc) continue;
        *target = (GpuTarget){nvrtc, nearest_arch(cx, nvrtc, arch), false};
        target->ptx = target->arch != arch;
        if (!target->arch)
            reason =
                format(cx, "this GPU (sm_%d) is not supported by CUDA %d; install the CUDA 12 toolkit", arch, major);
        else if (major > driver_version / 1000)
            reason = format(cx,
                            "the NVIDIA driver (CUDA %d) is too old for the toolkit (CUDA %d); update the driver, or "
                            "install the CUDA %d toolkit",
                            driver_version / 1000, major, driver_version / 1000);
        else
            return NULL;
    }
    return reason;
}

static Text fetch(Context *cx, Unit unit, int (*size_of)(Unit, size_t *), int (*copy)(Unit, char *)) {
    Text text = {.cx = cx};
    size_of(unit, &text.size);
    text.data = NEW(cx, char, text.size + 1);
    copy(unit, text.data);
    return text;
}

typedef struct {
    const GpuTarget *target;
    bool draws; // the source is that of the passes
} Order;

// Returns NVRTC's error, and leaves the code or else the log.
static int try_compiling(Context *cx, const CacheRequest *request, Strings curand, Text *text) {
    const GpuTarget *target = ((const Order *)request->data)->target;
    const Nvrtc *nvrtc = target->nvrtc;
    Strings options = {0};
    PUSH(cx, options, request->target);
    PUSH(cx, options, "--fmad=false"); // kernels fuse their multiply-adds themselves
    PUSH(cx, options, "--disable-warnings");
    PUSH(cx, options, "--device-as-default-execution-space"); // or it omits the implicit destructors that arrays need
    if (100 * nvrtc->major + nvrtc->minor >= 1209) PUSH(cx, options, "--no-cache"); // or it opens the driver on its own
    if (curand.count) PUSH(cx, options, "-DHAS_CURAND=1");
    EACH (i, curand.count) PUSH(cx, options, format(cx, "--include-path=%s", curand.at[i]));
    Unit unit = NULL;
    int error = nvrtc->CreateProgram(&unit, request->source, "kernel.cu", 0, NULL, NULL);
    if (error) fail(cx, LAGSWARM_FAILED, "NVRTC cannot start (error %d)", error);
    error = nvrtc->CompileProgram(unit, options.count, options.at);
    *text = error         ? fetch(cx, unit, nvrtc->GetProgramLogSize, nvrtc->GetProgramLog)
            : target->ptx ? fetch(cx, unit, nvrtc->GetPTXSize, nvrtc->GetPTX)
                          : fetch(cx, unit, nvrtc->GetCUBINSize, nvrtc->GetCUBIN);
    nvrtc->DestroyProgram(&unit);
    if (target->ptx) text->size = strlen(text->data);
    return error;
}

// A header of cuRAND's that this NVRTC cannot compile is done without. The draws are the same.
static Text compile(Context *cx, const CacheRequest *request) {
    Strings curand = ((const Order *)request->data)->draws ? toolkit_curand_folders(cx) : (Strings){0};
    Text text;
    int error = try_compiling(cx, request, curand, &text);
    if (error && curand.count) error = try_compiling(cx, request, (Strings){0}, &text);
    if (error) fail(cx, LAGSWARM_FAILED, "NVRTC failed on the kernel (error %d):\n%.3000s", error, text.data);
    return text;
}

static CacheRequest request_for(Context *cx, const char *source, const Order *order, const atomic_bool *cancelled) {
    const GpuTarget *target = order->target;
    const char *flag = format(cx, "--gpu-architecture=%s_%d", target->ptx ? "compute" : "sm", target->arch);
    return (CacheRequest){source,  flag,  format(cx, "nvrtc %d.%d", target->nvrtc->major, target->nvrtc->minor),
                          compile, order, cancelled};
}

Text gpu_compile(Context *cx, const Program *program, Module module, const GpuTarget *target,
                 const atomic_bool *cancelled) {
    Order order = {target, module == MODULE_PASSES};
    CacheRequest request = request_for(cx, program_source(cx, program, module, (Vectors){0}), &order, cancelled);
    return cache_fetch(cx, &request).bytes;
}

void gpu_prepare(Context *cx, const Program *program, const GpuTarget *target, const atomic_bool *cancelled) {
    EACH (module, MODULE_COUNT)
        if (program_has(program, (Module)module)) gpu_compile(cx, program, (Module)module, target, cancelled);
}

static GpuTarget named_target(Context *cx, const char *arch) {
    char *end = NULL;
    long number = strncmp(arch, "sm_", 3) ? 0 : strtol(arch + 3, &end, 10);
    if (number < 10 || number > 9999 || *end)
        fail(cx, LAGSWARM_BAD_INPUT, "--arch takes a name such as sm_80, not '%s'", shown(cx, arch));
    GpuTarget target = {0};
    const char *reason = gpu_target(cx, (int)number, INT_MAX, &target);
    if (reason || !target.nvrtc)
        fail(cx, target.nvrtc || number < 70 ? LAGSWARM_BAD_INPUT : LAGSWARM_FAILED, "%s", reason);
    if (target.ptx)
        fail(cx, LAGSWARM_BAD_INPUT, "this NVRTC does not know %s; the nearest below is sm_%d", arch, target.arch);
    return target;
}

Text cuda_compile_for(Context *cx, const char *source, const char *arch, bool ptx) {
    GpuTarget target = named_target(cx, arch);
    target.ptx = ptx;
    Order order = {&target, false};
    CacheRequest request = request_for(cx, source, &order, NULL);
    return compile(cx, &request);
}

void cuda_prepare_for(Context *cx, const Program *program, const char *arch) {
    GpuTarget target = named_target(cx, arch);
    cache_check(cx);
    gpu_prepare(cx, program, &target, NULL);
}
