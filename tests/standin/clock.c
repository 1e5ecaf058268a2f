// Keeps the time of the kernels, and of the copies, apart from the host's own.
#include "standin.h"
#include <pthread.h>
#include <sys/syscall.h>
#include <time.h>
#include <unistd.h>

static const int64_t SECOND = 1000000000;
static _Atomic int64_t stood_still, still_since;
static _Atomic int running;

// The CPU time of finished kernels, and the threads that are in one now.
typedef struct Runner {
    clockid_t clock;
    int64_t began;
    struct Runner *next;
} Runner;
static pthread_mutex_t lock = PTHREAD_MUTEX_INITIALIZER;
static int64_t kernel_cpu_time;
static Runner *runners;
static _Thread_local Runner own;

static int64_t nanoseconds(clockid_t clock) {
    struct timespec now;
    syscall(SYS_clock_gettime, clock, &now);
    return now.tv_sec * SECOND + now.tv_nsec;
}

void kernel_time_begin(void) {
    if (!running++) still_since = nanoseconds(CLOCK_MONOTONIC);
    pthread_mutex_lock(&lock);
    pthread_getcpuclockid(pthread_self(), &own.clock);
    own.began = nanoseconds(own.clock);
    own.next = runners;
    runners = &own;
    pthread_mutex_unlock(&lock);
}

void kernel_time_end(void) {
    pthread_mutex_lock(&lock);
    kernel_cpu_time += nanoseconds(own.clock) - own.began;
    Runner **link = &runners;
    while (*link && *link != &own) link = &(*link)->next;
    *link = own.next;
    pthread_mutex_unlock(&lock);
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

double host_seconds(void) {
    pthread_mutex_lock(&lock);
    int64_t time = -kernel_cpu_time;
    for (const Runner *runner = runners; runner; runner = runner->next)
        time -= nanoseconds(runner->clock) - runner->began;
    time += nanoseconds(CLOCK_PROCESS_CPUTIME_ID);
    pthread_mutex_unlock(&lock);
    return (double)time / (double)SECOND;
}
