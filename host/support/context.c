#include "support/context.h"
#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { VECTOR_ALIGNMENT = 128 };

struct Resource {
    Resource *older;
    void (*cleanup)(void *);
    void *data;
    max_align_t payload[];
};

static bool run_body(Context *cx, void (*body)(Context *, void *), void *data) {
    jmp_buf escape;
    jmp_buf *const outer = cx->escape;
    cx->escape = &escape;
    if (setjmp(escape)) {
        cx->escape = outer;
        return false;
    }
    body(cx, data);
    cx->escape = outer;
    return true;
}

bool context_try(Context *cx, void (*body)(Context *, void *), void *data) {
    // The calling program's locale may read and write decimal commas.
    locale_t plain = newlocale(LC_ALL_MASK, "C", (locale_t)0);
    locale_t previous = uselocale(plain);
    bool finished = run_body(cx, body, data);
    uselocale(previous);
    if (plain) freelocale(plain);
    return finished;
}

typedef struct {
    Context *outer;
    void (*body)(Context *, void *);
    void *data;
} Apart;

static void run_apart(Context *own, void *data) {
    const Apart *apart = data;
    apart->outer->escape = own->escape;
    apart->body(own, apart->data);
}

void context_apart(Context *cx, void (*body)(Context *, void *), void *data) {
    Context own = {.on_note = cx->on_note, .note_data = cx->note_data};
    jmp_buf *escape = cx->escape;
    bool done = context_try(&own, run_apart, &(Apart){cx, body, data});
    cx->escape = escape;
    context_release(&own, NULL);
    if (!done && own.status) fail(cx, own.status, "%s", own.message);
    if (!done) fail_again(cx);
}

static Resource *take(Context *cx, size_t bytes) {
    Resource *resource = calloc(1, sizeof(Resource) + bytes);
    if (resource) {
        resource->older = cx->newest;
        cx->newest = resource;
    }
    return resource;
}

void context_defer(Context *cx, void (*cleanup)(void *), void *data) {
    Resource *resource = take(cx, 0);
    if (!resource) {
        cleanup(data);
        fail(cx, LAGSWARM_FAILED, "out of memory");
    }
    resource->cleanup = cleanup;
    resource->data = data;
}

void context_release(Context *cx, const Resource *mark) {
    while (cx->newest != mark) {
        Resource *resource = cx->newest;
        cx->newest = resource->older;
        if (resource->cleanup) resource->cleanup(resource->data);
        free(resource);
    }
}

void context_release_handles(Context *cx) {
    for (Resource *resource = cx->newest; resource; resource = resource->older) {
        if (resource->cleanup) resource->cleanup(resource->data);
        resource->cleanup = NULL;
    }
}

void fail(Context *cx, lagswarm_status status, const char *format, ...) {
    char message[sizeof cx->message]; // an argument may be the previous message
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    memcpy(cx->message, message, strlen(message) + 1);
    cx->status = status;
    fail_again(cx);
}

void fail_again(Context *cx) { longjmp(*cx->escape, 1); }

void note(Context *cx, const char *format, ...) {
    char message[sizeof cx->message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    if (cx->on_note) cx->on_note(message, cx->note_data);
}

void *allocate(Context *cx, size_t count, size_t size) {
    size_t bytes = 0;
    bool absurd = __builtin_mul_overflow(count, size, &bytes) || bytes > SIZE_MAX / 4;
    size_t slack = bytes >= VECTOR_ALIGNMENT ? VECTOR_ALIGNMENT : 0;
    Resource *resource = absurd ? NULL : take(cx, bytes + slack);
    if (!resource) fail(cx, LAGSWARM_FAILED, "out of memory (asked for %.0f MB)", (double)count * (double)size / 1e6);
    char *memory = (char *)resource->payload;
    return slack ? memory + (slack - (uintptr_t)memory % slack) : memory;
}

void *list_grow(Context *cx, void *items, int count, int *capacity, size_t size) {
    if (count < *capacity) return items;
    *capacity = 2 * count + 4;
    void *grown = allocate(cx, (size_t)*capacity, size);
    if (count) memcpy(grown, items, (size_t)count * size);
    return grown;
}

double seconds_now(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

void sleep_seconds(double seconds) {
    struct timespec span = {(time_t)seconds, (long)(1e9 * (seconds - (double)(time_t)seconds))};
    nanosleep(&span, NULL);
}
