// Ownership and failure. A context owns memory and handles; a failure unwinds to the nearest context_try,
// and releasing the context frees whatever was taken on the way. A context belongs to one thread.
#pragma once
#include "lagswarm.h"
#include <setjmp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define PRINTF_LIKE(position) __attribute__((format(printf, position, (position) + 1)))
#define LENGTH(array) ((int)(sizeof(array) / sizeof((array)[0])))
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))

typedef struct Resource Resource;

typedef struct {
    Resource *newest;
    jmp_buf *escape;
    lagswarm_status status;
    char message[4096];
    lagswarm_note_callback on_note;
    void *note_data;
} Context;

// Returns false if body failed; the context then holds the status and the message.
bool context_try(Context *cx, void (*body)(Context *cx, void *data), void *data);
// Runs body in a context of its own, which is released afterward. A failure in either context comes out in `cx`.
void context_apart(Context *cx, void (*body)(Context *own, void *data), void *data);
void context_defer(Context *cx, void (*cleanup)(void *), void *data);
// Frees, newest first, all that was taken since cx->newest was `mark`. NULL frees everything.
void context_release(Context *cx, const Resource *mark);
// Runs every cleanup, newest first, but keeps the memory.
void context_release_handles(Context *cx);

_Noreturn void fail(Context *cx, lagswarm_status status, const char *format, ...) PRINTF_LIKE(3);
_Noreturn void fail_again(Context *cx);
void note(Context *cx, const char *format, ...) PRINTF_LIKE(2);

// Zeroed, and aligned for any vector type when it is large enough to hold one.
void *allocate(Context *cx, size_t count, size_t size);
#define NEW(cx, type, count) ((type *)allocate(cx, (size_t)(count), sizeof(type)))

#define LIST(type)                                                                                                     \
    struct {                                                                                                           \
        type *at;                                                                                                      \
        int count, capacity;                                                                                           \
    }
void *list_grow(Context *cx, void *items, int count, int *capacity, size_t size);
// The value is computed first, because computing it may push onto the same list.
#define PUSH(cx, list, ...)                                                                                            \
    do {                                                                                                               \
        __typeof__(*(list).at) pushed = __VA_ARGS__;                                                                   \
        (list).at = list_grow(cx, (list).at, (list).count, &(list).capacity, sizeof(__typeof__(pushed)));              \
        (list).at[(list).count++] = pushed;                                                                            \
    } while (0)
#define EACH(index, count) for (int index = 0; (index) < (count); (index)++) // NOLINT(bugprone-macro-parentheses)

double seconds_now(void);
void sleep_seconds(double seconds);
