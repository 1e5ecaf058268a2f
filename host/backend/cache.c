#include "backend/cache.h"
#include "support/files.h"
#include "support/hash.h"
#include "support/threads.h"
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static const double LONGEST_WAIT = 300; // seconds, for another job's compiler

static atomic_int compilers_at_work;

bool cache_is_compiling(void) { return compilers_at_work > 0; }

static const char *cache_path(Context *cx) {
    if (environment("LAGSWARM_CACHE")) return environment("LAGSWARM_CACHE");
    if (environment("XDG_CACHE_HOME")) return format(cx, "%s/lagswarm", environment("XDG_CACHE_HOME"));
    return environment("HOME") ? format(cx, "%s/.cache/lagswarm", environment("HOME")) : NULL;
}

// Entries are code that gets run, so a folder that someone else controls is never read. Returns why, or NULL.
static const char *objection(Context *cx, const char *path) {
    struct stat status;
    if (!path) return "there is no home folder";
    if (!folders_make(cx, path, 0700) || stat(path, &status))
        return format(cx, "%s cannot be made (%s)", shown(cx, path), strerror(errno));
    if (status.st_uid != geteuid() && status.st_uid != 0)
        return format(cx, "%s belongs to another user (uid %u), whose code it would run", shown(cx, path),
                      status.st_uid);
    return status.st_mode & 022 ? format(cx, "others can write to %s", shown(cx, path)) : NULL;
}

static const char *private_folder(Context *cx) { return objection(cx, cache_path(cx)) ? NULL : cache_path(cx); }

void cache_check(Context *cx) {
    const char *reason = objection(cx, cache_path(cx));
    if (reason)
        note(cx,
             "warning: the kernel cache is not used, because %s; set LAGSWARM_CACHE to a private folder, or to "
             "your own copy of that one",
             reason);
}

// An entry ends in its checksum: loading a damaged library would crash.
static bool read_entry(Context *cx, const char *path, CacheEntry *entry) {
    uint64_t checksum;
    if (access(path, R_OK) != 0) return false;
    *entry = (CacheEntry){path, file_read(cx, path)};
    if (entry->bytes.size <= sizeof checksum) return false;
    entry->bytes.size -= sizeof checksum;
    memcpy(&checksum, entry->bytes.data + entry->bytes.size, sizeof checksum);
    entry->bytes.data[entry->bytes.size] = 0;
    return checksum == hash_bytes(entry->bytes.data, entry->bytes.size, 0);
}

static bool read_any_compilers(Context *cx, const char *folder, const char *key, CacheEntry *entry) {
    Strings names = folder_list(cx, folder);
    EACH (i, names.count)
        if (!strncmp(names.at[i], key, strlen(key)) && read_entry(cx, path_from(cx, folder, names.at[i]), entry))
            return true;
    return false;
}

typedef struct {
    const char *path;
    int descriptor;
} Turn;

// It is closed first, since NFS leaves litter for a file that is removed while it is open.
static void end_turn(void *data) {
    Turn *turn = data;
    if (turn->descriptor < 0) return;
    close(turn->descriptor);
    unlink(turn->path);
    turn->descriptor = -1;
}

// The lock only saves work: without it each job compiles, and the renames are still safe.
static void wait_for_turn(Context *cx, Turn *turn, const char *path, const atomic_bool *cancelled) {
    turn->path = format(cx, "%s.lock", path);
    turn->descriptor = open(turn->path, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    context_defer(cx, end_turn, turn);
    for (double since = seconds_now(); turn->descriptor >= 0 && flock(turn->descriptor, LOCK_EX | LOCK_NB) &&
                                       errno == EWOULDBLOCK && seconds_now() - since < LONGEST_WAIT;) {
        check_cancelled(cx, cancelled);
        sleep_seconds(0.02);
    }
}

typedef struct {
    const CacheRequest *request;
    CacheEntry entry;
} Making;

static void compile_entry(Context *cx, void *data) {
    Making *m = data;
    if (m->request->compiler) note(cx, "%s", COMPILING_NOTE);
    m->entry.bytes = m->request->compile(cx, m->request);
}

static void write_entry(Context *cx, void *data) {
    const CacheEntry *entry = data;
    uint64_t checksum = hash_bytes(entry->bytes.data, entry->bytes.size, 0);
    file_publish(cx, entry->path, (Piece[]){{entry->bytes.data, entry->bytes.size}, {&checksum, sizeof checksum}}, 2);
}

// Where this compiler fails, another's entry serves.
static CacheEntry make_entry(Context *cx, const CacheRequest *request, const char *folder, const char *key,
                             const char *path) {
    Making m = {request, {.path = path}};
    compilers_at_work++;
    bool compiled = context_try(cx, compile_entry, &m);
    compilers_at_work--;
    if (!compiled) {
        if (cx->status == LAGSWARM_CANCELLED || !folder || !read_any_compilers(cx, folder, key, &m.entry))
            fail_again(cx);
        if (request->compiler) note(cx, "warning: the compiler does not work, so cached kernels of another are used");
    } else if (!path || !context_try(cx, write_entry, &m.entry)) { // a full or read-only cache must not stop the run
        m.entry.path = format(cx, "%s/%s", folder_temporary(cx, NULL), key);
        write_entry(cx, &m.entry);
    }
    return m.entry;
}

CacheEntry cache_fetch(Context *cx, const CacheRequest *request) {
    const char *folder = private_folder(cx),
               *key = format(cx, "%s", digest_of(format(cx, "%s\n%s", request->target, request->source)).hex),
               *path = folder && request->compiler
                           ? format(cx, "%s/%s-%.12s", folder, key, digest_of(request->compiler).hex)
                           : NULL;
    CacheEntry entry = {0};
    if (!path) return make_entry(cx, request, folder, key, NULL);
    if (read_entry(cx, path, &entry)) return entry;
    Turn *turn = NEW(cx, Turn, 1);
    wait_for_turn(cx, turn, path, request->cancelled);
    if (!read_entry(cx, path, &entry)) entry = make_entry(cx, request, folder, key, path);
    end_turn(turn);
    return entry;
}
