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

static const char *cache_path(Context *cx) {
    if (environment("LAGSWARM_CACHE")) return environment("LAGSWARM_CACHE");
    if (environment("XDG_CACHE_HOME")) return format(cx, "%s/lagswarm", environment("XDG_CACHE_HOME"));
    return environment("HOME") ? format(cx, "%s/.cache/lagswarm", environment("HOME")) : NULL;
}

// Entries are code that gets run, so a folder that others can write to is never read.
static const char *private_folder(Context *cx) {
    const char *path = cache_path(cx);
    struct stat status;
    bool sound = path && folders_make(cx, path, 0700) && stat(path, &status) == 0 &&
                 (status.st_uid == geteuid() || status.st_uid == 0) && !(status.st_mode & 022);
    return sound ? path : NULL;
}

void cache_check(Context *cx) {
    if (!private_folder(cx))
        note(cx,
             "warning: kernels are not cached, because %s cannot be made or others can write to it; set LAGSWARM_CACHE "
             "to a private folder",
             cache_path(cx) ? cache_path(cx) : "the folder");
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

// The lock only saves work: without it each job compiles, and the renames are still safe.
static int wait_for_turn(Context *cx, const char *path, const atomic_bool *cancelled) {
    int lock = file_open(cx, format(cx, "%s.lock", path), O_RDWR | O_CREAT);
    for (double since = seconds_now();
         lock >= 0 && flock(lock, LOCK_EX | LOCK_NB) && errno == EWOULDBLOCK && seconds_now() - since < LONGEST_WAIT;) {
        check_cancelled(cx, cancelled);
        sleep_seconds(0.02);
    }
    return lock;
}

static void write_entry(Context *cx, void *data) {
    const CacheEntry *entry = data;
    uint64_t checksum = hash_bytes(entry->bytes.data, entry->bytes.size, 0);
    file_publish(cx, entry->path, (Piece[]){{entry->bytes.data, entry->bytes.size}, {&checksum, sizeof checksum}}, 2);
}

CacheEntry cache_fetch(Context *cx, const CacheRequest *request) {
    const char *folder = private_folder(cx),
               *key = format(cx, "%s", digest_of(format(cx, "%s\n%s", request->target, request->source)).hex);
    const char *path =
        folder ? format(cx, "%s/%s-%.12s", folder, key, digest_of(request->compiler ? request->compiler : "").hex)
               : NULL;
    CacheEntry entry = {0};
    if (path && (request->compiler ? read_entry(cx, path, &entry) : read_any_compilers(cx, folder, key, &entry)))
        return entry;
    int lock = path && request->compiler ? wait_for_turn(cx, path, request->cancelled) : -1;
    if (lock < 0 || !read_entry(cx, path, &entry)) {
        entry = (CacheEntry){path, request->compile(cx, request)};
        if (!path || !context_try(cx, write_entry, &entry)) { // a cache that is full or read-only must not stop the run
            entry.path = format(cx, "%s/%s", folder_temporary(cx, NULL), key);
            write_entry(cx, &entry);
        }
    }
    if (lock >= 0) {
        unlink(format(cx, "%s.lock", path));
        flock(lock, LOCK_UN);
    }
    return entry;
}
