#include "output/storage/destination.h"
#include "support/files.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

const char *destination_folder(Context *cx, const char *path) { return format(cx, "%s.parts", path); }

bool is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return !stat(a, &first) && !stat(b, &second) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

void destination_check(Context *cx, const char *path, bool replace) {
    struct stat status;
    const char *name = shown(cx, path);
    if (!*path) fail(cx, LAGSWARM_BAD_INPUT, "the output's path is empty");
    if (!path_is_folder(path_folder(cx, path)))
        fail(cx, LAGSWARM_BAD_INPUT, "cannot write %s: the folder %s does not exist", name,
             shown(cx, path_folder(cx, path)));
    if (!stat(path, &status) && !S_ISREG(status.st_mode))
        fail(cx, LAGSWARM_BAD_INPUT, "cannot write %s: it is %s, not a file", name,
             S_ISDIR(status.st_mode) ? "a folder" : "a device or a pipe");
    if (!replace && path_exists(path))
        fail(cx, LAGSWARM_BAD_INPUT, "%s already exists; add --force to replace it, or choose another name", name);
}

static bool ends_with(const char *name, const char *ending) {
    return strlen(name) >= strlen(ending) && same(name + strlen(name) - strlen(ending), ending);
}

// Removes only what a run puts there, in case the folder is someone's own. Returns how many files stay.
static int sweep(const char *path, bool checkpoints_too) {
    int left = 0;
    DIR *folder = opendir(path);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        if (ends_with(entry->d_name, ".draft") || (checkpoints_too && ends_with(entry->d_name, ".part")))
            unlinkat(dirfd(folder), entry->d_name, 0);
        else
            left += !same(entry->d_name, ".") && !same(entry->d_name, "..") && !same(entry->d_name, "lock");
    }
    if (folder) closedir(folder);
    return left;
}

typedef struct {
    Destination destination;
    const char *lock;
} Held;

static void let_go(void *data) {
    const Held *held = data;
    if (sweep(held->destination.folder, held->destination.committed)) return;
    unlink(held->lock);
    rmdir(held->destination.folder);
}

// The lock file may be removed by its last holder between our opening and locking it.
static bool try_lock(Context *cx, const Held *held) {
    const Destination *d = &held->destination;
    if (mkdir(d->folder, 0777) && errno != EEXIST)
        fail(cx, LAGSWARM_FAILED, "cannot write beside %s: %s", shown(cx, d->path), strerror(errno));
    int descriptor = file_open(cx, held->lock, O_RDWR | O_CREAT);
    if (descriptor < 0 && errno == ENOENT) return false;
    if (descriptor < 0) fail(cx, LAGSWARM_FAILED, "cannot write in %s: %s", shown(cx, d->folder), strerror(errno));
    if (flock(descriptor, LOCK_EX | LOCK_NB)) {
        if (errno == EWOULDBLOCK)
            fail(cx, LAGSWARM_BAD_INPUT, "another run is already writing %s; wait for it, or choose another name",
                 shown(cx, d->path));
        note(cx, "warning: this file system has no locks, so start only one run at a time on %s", shown(cx, d->path));
    }
    struct stat opened, named;
    return !fstat(descriptor, &opened) && !stat(held->lock, &named) && opened.st_ino == named.st_ino;
}

Destination *destination_take(Context *cx, const char *path, bool replace) {
    Held *held = NEW(cx, Held, 1);
    const char *folder = destination_folder(cx, path);
    *held = (Held){{cx, path, folder, path_from(cx, folder, "output.draft"), replace, false},
                   path_from(cx, folder, "lock")};
    for (int tries = 0; !try_lock(cx, held); tries++)
        if (tries == 100) fail(cx, LAGSWARM_FAILED, "cannot lock %s", shown(cx, folder));
    context_defer(cx, let_go, held);
    sweep(folder, false);
    return &held->destination;
}

static int alphabetically(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

Strings destination_checkpoints(const Destination *d) {
    Strings names = folder_list(d->cx, d->folder), paths = {0};
    EACH (i, names.count)
        if (ends_with(names.at[i], ".part")) PUSH(d->cx, paths, path_from(d->cx, d->folder, names.at[i]));
    if (paths.count) qsort(paths.at, (size_t)paths.count, sizeof(const char *), alphabetically);
    return paths;
}

void destination_commit(Destination *d) {
    // The checkpoints go next, so the output must be on the disk first. Truncating returns the room that was not used.
    int draft = file_open(d->cx, d->draft, O_WRONLY);
    bool safe = draft >= 0 && !ftruncate(draft, lseek(draft, 0, SEEK_END)) && !fsync(draft);
    bool linked = safe && !d->replace && !link(d->draft, d->path);
    if (safe && !linked) destination_check(d->cx, d->path, d->replace);
    if (!safe || (!linked && rename(d->draft, d->path)))
        fail(d->cx, LAGSWARM_FAILED, "cannot write %s: %s", shown(d->cx, d->path), strerror(errno));
    d->committed = true;
}
