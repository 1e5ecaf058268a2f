#include "support/threads.h"
#include <errno.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

static void *run_thread(void *data) {
    Thread *thread = data;
    thread->failed = !context_try(&thread->cx, thread->body, thread->data);
    context_release(&thread->cx, NULL);
    thread->done = true;
    return NULL;
}

static void wait_for(void *data) {
    Thread *thread = data;
    if (!thread->joined) pthread_join(thread->handle, NULL);
    thread->joined = true;
}

Thread *thread_start(Context *cx, void (*body)(Context *, void *), void *data) {
    Thread *thread = NEW(cx, Thread, 1);
    thread->body = body;
    thread->data = data;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, THREAD_STACK_BYTES);
    int error = pthread_create(&thread->handle, &attributes, run_thread, thread);
    pthread_attr_destroy(&attributes);
    if (error) fail(cx, LAGSWARM_FAILED, "cannot start a thread: %s (try fewer --threads)", strerror(error));
    context_defer(cx, wait_for, thread);
    return thread;
}

void thread_join(Context *cx, Thread *thread) {
    wait_for(thread);
    if (thread->failed) fail(cx, thread->cx.status, "%s", thread->cx.message);
}

void call_on_stack(Context *cx, void *stack, size_t bytes, void *(*function)(void *), void *data) {
    pthread_attr_t attributes;
    pthread_t handle;
    pthread_attr_init(&attributes);
    int error = stack ? pthread_attr_setstack(&attributes, stack, bytes) : ENOMEM;
    if (!error) error = pthread_create(&handle, &attributes, function, data);
    pthread_attr_destroy(&attributes);
    if (error) fail(cx, LAGSWARM_FAILED, "cannot start a thread: %s (try fewer --threads)", strerror(error));
    pthread_join(handle, NULL);
}

int usable_cores(void) {
    cpu_set_t allowed;
    long cores = sched_getaffinity(0, sizeof allowed, &allowed) ? sysconf(_SC_NPROCESSORS_ONLN) : CPU_COUNT(&allowed);
    FILE *limits = fopen("/sys/fs/cgroup/cpu.max", "re");
    char line[64], *rest = NULL;
    if (limits && fgets(line, sizeof line, limits)) {
        long quota = strtol(line, &rest, 10), period = strtol(rest, NULL, 10);
        if (quota > 0 && period > 0) cores = MIN(cores, (quota + period - 1) / period);
    }
    if (limits) fclose(limits);
    return (int)MAX(cores, 1);
}

void check_cancelled(Context *cx, const atomic_bool *cancelled) {
    if (cancelled && *cancelled) fail(cx, LAGSWARM_CANCELLED, "interrupted");
}
