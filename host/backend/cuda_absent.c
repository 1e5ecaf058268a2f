// Stands in for the CUDA back end in a build without the toolkit.
#include "backend/device.h"

static const char REASON[] =
    "lagswarm was built without the CUDA toolkit; install it, put nvcc on PATH and build again";

int cuda_probe(Context *cx, Text *listing, const char **reason, bool *absent) {
    (void)cx;
    (void)listing;
    *reason = REASON;
    *absent = true;
    return 0;
}

Engine *cuda_engine(Context *cx, const Resources *resources) {
    (void)resources;
    fail(cx, LAGSWARM_FAILED, "%s", REASON);
}

Text cuda_compile_for(Context *cx, const char *source, const char *arch, bool ptx) {
    (void)source;
    fail(cx, LAGSWARM_FAILED, "cannot make %s for %s: %s", ptx ? "PTX" : "a CUBIN", arch, REASON);
}

Uuids cuda_uuids(Context *cx) {
    (void)cx;
    return (Uuids){0};
}

void cuda_prepare_for(Context *cx, const Program *program, const char *arch) {
    (void)program;
    cuda_compile_for(cx, "", arch, false);
}
