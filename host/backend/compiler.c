#include "backend/compiler.h"
#include "support/files.h"
#include "support/threads.h"
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <signal.h>
#include <spawn.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

// Contraction is off because kernels fuse their multiply-adds themselves.
#define COMMON_FLAGS "-std=gnu11 -O2 -ffp-contract=off -fno-math-errno -fno-tree-vectorize -fPIC -shared -pipe -w"

// These passes take two fifths of GCC's time, and make no kernel faster. GCC 8 knows them all.
#define GCC_FLAGS                                                                                                      \
    "--param ggc-min-heapsize=400000 -fno-tree-vrp -fno-tree-pre -fno-tree-pta -fno-tree-dse -fno-dse -fno-gcse "      \
    "-fno-code-hoisting -fno-ipa-icf -fno-schedule-insns2 -fno-rerun-cse-after-loop -fno-expensive-optimizations "     \
    "-fno-thread-jumps -fno-tree-ccp -fno-tree-reassoc -fno-tree-sink -fno-tree-slsr -fno-if-conversion2 "             \
    "-fno-crossjumping -fno-tree-tail-merge -fira-region=one -ftrack-macro-expansion=0"

// With a named target, Zig uses the C headers that it carries, since a machine with no compiler has none.
#ifdef __aarch64__
#define ZIG_TARGET "--target=aarch64-linux-gnu"
#else
#define ZIG_TARGET "--target=x86_64-linux-gnu"
#endif

// Named sets rather than -march=native, so that a cache filled on one machine serves another.
static const CpuTarget TARGETS[] = {
#if defined(__x86_64__)
    {"avx512", "-mavx512f -mavx512dq -mavx512vl -mfma -mbmi", {64, false}},
    {"avx2", "-mavx2 -mfma -mbmi -mtune=skylake", {32, false}},
    {"sse2", "", {16, false}},
#elif defined(__aarch64__)
    {"neon", "", {16, false}},
#else
    {"generic", "", {16, false}},
#endif
};

bool cpu_runs(const CpuTarget *target) {
#ifdef __x86_64__
    if (strstr(target->flags, "-DEMULATED_VECTORS")) return true; // SIMDe stands in for the instructions
    if (target->vectors.bytes == 64) return __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
    if (target->vectors.bytes == 32)
        return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi");
#endif
    return target->vectors.bytes == 16;
}

static const char *vector_library(void) {
    static const char *const names[] = {"libmvec.so.1", "libsleefgnuabi.so.3"};
    EACH (i, LENGTH(names)) {
        void *library = dlopen(names[i], RTLD_LAZY | RTLD_GLOBAL);
        bool complete = library && (dlsym(library, "_ZGVbN2vv_pow") || dlsym(library, "_ZGVnN2vv_pow"));
        if (complete) return names[i]; // it stays open, for kernels that a compiler could not link with it
        if (library) dlclose(library);
    }
    return NULL;
}

CpuTarget cpu_target(Context *cx) {
    const char *wanted = environment("LAGSWARM_TARGET"), *library = vector_library();
    Strings names = {0};
    EACH (i, LENGTH(TARGETS)) {
        CpuTarget target = TARGETS[i];
        PUSH(cx, names, target.name);
        if (wanted ? !same(wanted, target.name) : !cpu_runs(&target)) continue;
        const char *extra = getenv("LAGSWARM_CFLAGS");
        target.vectors.vector_library = library != NULL;
        target.flags = format(cx, "%s %s %s %s%s -lm", COMMON_FLAGS, target.flags, extra ? extra : "",
                              library ? "-l:" : "", library ? library : "");
        return target;
    }
    fail(cx, LAGSWARM_BAD_INPUT, "LAGSWARM_TARGET must be one of %s", join(cx, names.at, names.count, ", "));
}

static const char *find_program(Context *cx, const char *name) {
    if (strchr(name, '/')) return access(name, X_OK) ? NULL : name;
    const char *search = getenv("PATH");
    Strings folders = split_words(cx, search ? search : "/usr/bin:/bin", ":");
    EACH (i, folders.count) {
        const char *path = format(cx, "%s/%s", folders.at[i], name);
        if (!access(path, X_OK) && !path_is_folder(path)) return path;
    }
    return NULL;
}

const char *compiler_find(Context *cx) {
    const char *chosen = environment("LAGSWARM_CC"), *names[] = {environment("CC"), "cc", "gcc", "clang"}, *path = NULL;
    if (chosen) return find_program(cx, chosen);
    EACH (i, LENGTH(names))
        if (!path && names[i]) path = find_program(cx, names[i]);
    // pip puts the package ziglang beside lagswarm's own.
    return path ? path : find_program(cx, format(cx, "%s/../../ziglang/zig", path_folder(cx, own_path(cx))));
}

// In a process group of its own, so that cancelling ends all of the compiler's stages.
static pid_t spawn(Context *cx, Strings arguments, const char *log) {
    posix_spawn_file_actions_t actions;
    posix_spawnattr_t attributes;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
    posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, log, O_WRONLY | O_CREAT, 0600);
    posix_spawn_file_actions_adddup2(&actions, STDOUT_FILENO, STDERR_FILENO);
    posix_spawnattr_init(&attributes);
    posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
    pid_t child = 0;
    int error = posix_spawn(&child, arguments.at[0], &actions, &attributes, (char *const *)arguments.at, environ);
    posix_spawnattr_destroy(&attributes);
    posix_spawn_file_actions_destroy(&actions);
    if (error) fail(cx, LAGSWARM_FAILED, "cannot start the compiler %s: %s", arguments.at[0], strerror(error));
    return child;
}

static Strings command_for(Context *cx, const char *compiler, const char *flags, const char *source,
                           const char *library) {
    char resolved[PATH_MAX];
    const char *name = strrchr(realpath(compiler, resolved) ? resolved : compiler, '/');
    bool is_zig = same(name, "/zig");
    const char *own = is_zig ? "cc " ZIG_TARGET : strstr(name, "gcc") ? GCC_FLAGS : "";
    Strings arguments = {0}, first = split_words(cx, own, " "), last = split_words(cx, flags, " ");
    PUSH(cx, arguments, compiler);
    EACH (i, first.count) PUSH(cx, arguments, first.at[i]);
    PUSH(cx, arguments, source);
    PUSH(cx, arguments, "-o");
    PUSH(cx, arguments, library);
    EACH (i, last.count)
        if (!is_zig || strncmp(last.at[i], "-l:", 3) != 0) PUSH(cx, arguments, last.at[i]);
    PUSH(cx, arguments, NULL);
    return arguments;
}

typedef struct {
    const char *compiler, *next_source;
    const CpuTarget *target;
    atomic_bool *is_over; // which cancels the next source
} Order;

// On Linux a priority is the thread's own, and its children's.
static void compile_next(Context *cx, void *data) {
    const Order *order = data;
    setpriority(PRIO_PROCESS, 0, PRIO_MAX);
    compile_library(cx, order->next_source, NULL, order->target, order->is_over);
}

static void end_order(void *is_over) { *(atomic_bool *)is_over = true; }

static Text compile(Context *cx, const CacheRequest *request) {
    const Order *order = request->data;
    const char *compiler = order->compiler;
    if (!compiler)
        fail(cx, LAGSWARM_FAILED,
             "this model's kernel is not in the cache, and there is no C compiler: install gcc or clang (or with pip, "
             "lagswarm[compiler]), set LAGSWARM_CC, or fill the cache with 'lagswarm prepare' on a machine that has "
             "one");
    const char *folder = folder_temporary(cx, NULL), *source = path_from(cx, folder, "kernel.c"),
               *library = path_from(cx, folder, "kernel.so"), *log = path_from(cx, folder, "log");
    file_publish(cx, source, &(Piece){request->source, strlen(request->source)}, 1);
    if (order->next_source) thread_start(cx, compile_next, memcpy(NEW(cx, Order, 1), order, sizeof *order));
    context_defer(cx, end_order, order->is_over);
    pid_t child = spawn(cx, command_for(cx, compiler, request->target, source, library), log);
    int status = 0;
    while (!waitpid(child, &status, WNOHANG)) {
        if (request->cancelled && *request->cancelled) kill(-child, SIGTERM);
        sleep_seconds(0.002);
    }
    end_order(order->is_over);
    check_cancelled(cx, request->cancelled);
    if (status || !path_exists(library))
        fail(cx, LAGSWARM_FAILED, "the compiler %s failed on the kernel:\n%.3000s", compiler, file_read(cx, log).data);
    return file_read(cx, library);
}

const char *compile_library(Context *cx, const char *source, const char *next_source, const CpuTarget *target,
                            const atomic_bool *cancelled) {
    const char *compiler = compiler_find(cx);
    struct stat status;
    const char *identity =
        compiler && !stat(compiler, &status)
            ? format(cx, "%s %lld %lld", compiler, (long long)status.st_size, (long long)status.st_mtime)
            : NULL;
    Order order = {compiler, next_source, target, NEW(cx, atomic_bool, 1)};
    return cache_fetch(cx, &(CacheRequest){source, target->flags, identity, compile, &order, cancelled}).path;
}
