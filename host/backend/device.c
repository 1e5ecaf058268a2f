#include "backend/device.h"

const char *const ENTRY_NAMES[ENTRY_COUNT] = {"lagswarm_sizes", "lagswarm_start",    "lagswarm_adaptive",
                                              "lagswarm_grid",  "lagswarm_implicit", "lagswarm_grow",
                                              "lagswarm_report"};

typedef struct {
    Device *device;
    Buffer buffer;
} Owned;

static void release_buffer(void *data) {
    const Owned *owned = data;
    if (owned->buffer.at) owned->device->methods->release(owned->device, owned->buffer.at);
    if (owned->buffer.host) owned->device->methods->release_pinned(owned->device, owned->buffer.host);
}

Buffer buffer_new(Device *d, size_t bytes, size_t host_bytes) {
    if (!d->is_gpu) {
        char *memory = NEW(d->cx, char, bytes);
        return (Buffer){memory, memory};
    }
    Owned *owned = NEW(d->cx, Owned, 1);
    owned->device = d;
    context_defer(d->cx, release_buffer, owned);
    if (bytes) owned->buffer.at = d->methods->allocate(d, bytes);
    if (host_bytes) owned->buffer.host = d->methods->allocate_pinned(d, host_bytes);
    d->ran_short = (bytes && !owned->buffer.at) || (host_bytes && !owned->buffer.host);
    if (d->ran_short)
        fail(d->cx, LAGSWARM_FAILED,
             "the GPU is out of memory even for the smallest batch; stop other jobs on it, or choose another with "
             "--devices");
    return owned->buffer;
}

void buffer_put(Device *d, Buffer buffer, size_t bytes) {
    if (d->is_gpu && bytes) d->methods->copy(d, buffer, bytes, false);
}

void *buffer_get(Device *d, Buffer buffer, size_t bytes) {
    if (d->is_gpu && bytes) d->methods->copy(d, buffer, bytes, true);
    return buffer.host;
}

const void *device_share(Device *d, const void *bytes, size_t size) {
    if (!d->is_gpu || !size) return bytes;
    Buffer buffer = buffer_new(d, size, size);
    memcpy(buffer.host, bytes, size);
    buffer_put(d, buffer, size);
    return buffer.at;
}

void device_pass(Device *d, Pass pass, const void *arguments, int64_t items) {
    if (items > INT32_MAX) fail(d->cx, LAGSWARM_FAILED, "a batch has too many values; ask for fewer output times");
    if (items) d->methods->pass(d, pass, arguments, (int)items);
}

Sheet device_strips(Device *d, int cells, int capacity) {
    int strip = d->is_gpu ? WARP : CPU_STRIP;
    size_t padded = ((size_t)cells + (size_t)strip - 1) / (size_t)strip * (size_t)strip;
    return (Sheet){DEVICE_ARRAY(d, double, padded *(size_t)capacity), capacity, strip};
}
