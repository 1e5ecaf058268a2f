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

const char *destination_folder(Context *cx, const char *path) { return format(cx, "%s.parts", path_target(cx, path)); }

bool is_same_file(const char *a, const char *b) {
    struct stat first, second;
    return !stat(a, &first) && !stat(b, &second) && first.st_dev == second.st_dev && first.st_ino == second.st_ino;
}

void destination_check(Context *cx, const char *path, bool replace) {
    struct stat status;
    const char *name = shown(cx, path);
    path = path_target(cx, path);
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

static const char DRAFT[] = "output.draft", LOCK[] = "lock";

typedef struct {
    int checkpoints, others;
} Left;

// Removes only what a run puts there, in case the folder is someone's own. The output's draft goes with the
// checkpoints.
static Left sweep(const char *path, bool checkpoints_too) {
    Left left = {0};
    DIR *folder = opendir(path);
    for (const struct dirent *entry; folder && (entry = readdir(folder));) {
        const char *name = entry->d_name;
        if (same(name, ".") || same(name, "..") || same(name, LOCK) || same(name, DRAFT)) continue;
        if (ends_with(name, ".draft") || (checkpoints_too && ends_with(name, ".part")))
            unlinkat(dirfd(folder), name, 0);
        else
            ++*(ends_with(name, ".part") ? &left.checkpoints : &left.others);
    }
    if (folder && !left.checkpoints) unlinkat(dirfd(folder), DRAFT, 0);
    if (folder) closedir(folder);
    return left;
}

typedef struct {
    Destination destination;
    const char *lock, *leaving; // the second is the folder's name while it is removed
    int descriptor;
} Held;

// NFS leaves litter for a file that is removed while it is open. But once the lock is closed another run could take it,
// so the folder is moved out of the way first.
static void let_go(void *data) {
    const Held *held = data;
    if (held->descriptor < 0) return;
    Left left = sweep(held->destination.folder, held->destination.committed);
    bool leaves = !left.checkpoints && !left.others && !rename(held->destination.folder, held->leaving);
    close(held->descriptor);
    if (leaves) folder_remove(held->leaving);
}

static void refuse_second_run(Context *cx, const char *path) {
    const char *tasks = environment("SLURM_STEP_NUM_TASKS");
    fail(cx, LAGSWARM_BAD_INPUT, "another run is already writing %s; %s", shown(cx, path),
         tasks && !same(tasks, "1") ? "srun started several tasks that each think they are alone: use lagswarm-mpi "
                                      "with srun --mpi=pmix, or --shard"
                                    : "wait for it, or choose another name");
}

// The lock file may be taken away by its last holder between our opening and locking it.
static bool try_lock(Context *cx, Held *held) {
    const Destination *d = &held->destination;
    if (mkdir(d->folder, 0777) && errno != EEXIST)
        fail(cx, LAGSWARM_FAILED, "cannot write beside %s: %s", shown(cx, d->path), strerror(errno));
    int descriptor = open(held->lock, O_RDWR | O_CREAT | O_CLOEXEC, 0666);
    if (descriptor < 0 && errno == ENOENT) return false;
    if (descriptor < 0) fail(cx, LAGSWARM_FAILED, "cannot write in %s: %s", shown(cx, d->folder), strerror(errno));
    int cause = flock(descriptor, LOCK_EX | LOCK_NB) ? errno : 0;
    struct stat opened, named;
    if (cause != EWOULDBLOCK && !fstat(descriptor, &opened) && !stat(held->lock, &named) &&
        opened.st_ino == named.st_ino)
        held->descriptor = descriptor;
    else
        close(descriptor);
    if (cause == EWOULDBLOCK) refuse_second_run(cx, d->path);
    if (cause)
        note(cx, "warning: this file system has no locks, so start only one run at a time on %s", shown(cx, d->path));
    return held->descriptor >= 0;
}

Destination *destination_take(Context *cx, const char *path, bool replace) {
    Held *held = NEW(cx, Held, 1);
    const char *folder = destination_folder(cx, path);
    *held = (Held){{cx, path_target(cx, path), folder, path_from(cx, folder, DRAFT), replace, false},
                   path_from(cx, folder, LOCK),
                   path_from(cx, path_folder(cx, folder), format(cx, ".lagswarm-%llx", unique_number())),
                   -1};
    context_defer(cx, let_go, held);
    for (int tries = 0; !try_lock(cx, held); tries++)
        if (tries == 100) fail(cx, LAGSWARM_FAILED, "cannot lock %s", shown(cx, folder));
    sweep(folder, false);
    return &held->destination;
}

void destination_clear(const Destination *d) { sweep(d->folder, true); }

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
    if (linked) unlink(d->draft);
    if (safe && !linked) destination_check(d->cx, d->path, d->replace);
    if (!safe || (!linked && rename(d->draft, d->path)))
        fail(d->cx, LAGSWARM_FAILED, "cannot write %s: %s", shown(d->cx, d->path), strerror(errno));
    d->committed = true;
}
