// Keeps the time of the kernels, and of the copies, apart from the host's own.
#include "standin.h"
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static const int64_t SECOND = 1000000000;
static _Atomic int64_t kernel_cpu_time, stood_still, still_since;
static _Atomic int running;
static _Thread_local int64_t began;

static int64_t nanoseconds(clockid_t clock) {
    struct timespec now;
    syscall(SYS_clock_gettime, clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

void kernel_time_begin(void) {
    if (!running++) still_since = nanoseconds(CLOCK_MONOTONIC);
    began = nanoseconds(CLOCK_THREAD_CPUTIME_ID);
}

void kernel_time_end(void) {
    kernel_cpu_time += nanoseconds(CLOCK_THREAD_CPUTIME_ID) - began;
    int64_t since = still_since;
    if (!--running) stood_still += nanoseconds(CLOCK_MONOTONIC) - since;
}

int clock_gettime(clockid_t clock,
                  struct timespec *time) { // NOLINT(readability-inconsistent-declaration-parameter-name)
    int64_t now =
        clock != CLOCK_MONOTONIC ? nanoseconds(clock) : (running ? still_since : nanoseconds(clock)) - stood_still;
    *time = (struct timespec){now / SECOND, now % SECOND};
    return 0;
}

// What another thread's kernel has used so far counts too, until that ends.
double host_seconds(void) { return (double)(nanoseconds(CLOCK_PROCESS_CPUTIME_ID) - kernel_cpu_time) / (double)SECOND; }
