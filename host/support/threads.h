// Threads that each have a context of their own.
#pragma once
#include "support/context.h"
#include <pthread.h>
#include <stdatomic.h>

enum { THREAD_STACK_BYTES = 64 << 20 }; // a model's stages live on the stack

typedef struct {
    pthread_t handle;
    Context cx;
    void (*body)(Context *, void *);
    void *data;
    atomic_bool done, failed;
    bool joined;
} Thread;

// The thread is joined, at the latest, when cx is released.
Thread *thread_start(Context *cx, void (*body)(Context *, void *), void *data);
// Waits for the thread, and fails as it did.
void thread_join(Context *cx, Thread *thread);
// Returns when the function has. A stack that is NULL could not be allocated.
void call_on_stack(Context *cx, void *stack, size_t bytes, void *(*function)(void *), void *data);
// The cores that affinity and the control group's quota allow.
int usable_cores(void);

// Fails if another thread has asked for the work to stop. The flag may be NULL.
void check_cancelled(Context *cx, const atomic_bool *cancelled);
