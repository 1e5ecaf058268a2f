#include "support/files.h"
#include <dirent.h>
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <unistd.h>

const char *path_folder(Context *cx, const char *path) {
    const char *slash = strrchr(path, '/');
    return slash ? format(cx, "%.*s", (int)MAX(slash - path, 1), path) : ".";
}

const char *path_from(Context *cx, const char *folder, const char *path) {
    return path[0] == '/' || same(folder, ".") ? path : format(cx, "%s/%s", folder, path);
}

const char *path_target(Context *cx, const char *path) {
    enum { MOST_LINKS = 40 }; // as in Linux
    char target[PATH_MAX];
    EACH (link, MOST_LINKS) {
        ssize_t length = readlink(path, target, sizeof target);
        if (length <= 0) return path;
        path = path_from(cx, path_folder(cx, path), format(cx, "%.*s", (int)length, target));
    }
    fail(cx, LAGSWARM_BAD_INPUT, "%s is a loop of symbolic links", shown(cx, path));
}

const char *own_path(Context *cx) {
    static const char inside = 0;
    Dl_info found = {0};
    bool in_library = dladdr(&inside, &found) && found.dli_fname && strstr(found.dli_fname, "liblagswarm.so");
    char *path = realpath(in_library ? found.dli_fname : "/proc/self/exe", NULL);
    context_defer(cx, free, path);
    return format(cx, "%s", path ? path : "/");
}

bool path_exists(const char *path) {
    struct stat status;
    return lstat(path, &status) == 0;
}

bool path_is_folder(const char *path) {
    struct stat status;
    return stat(path, &status) == 0 && S_ISDIR(status.st_mode);
}

bool folders_make(Context *cx, const char *path, mode_t mode) {
    if (path_is_folder(path)) return true;
    const char *parent = path_folder(cx, path);
    if (!same(parent, path)) folders_make(cx, parent, mode);
    return mkdir(path, mode) == 0 || path_is_folder(path);
}

static void close_folder(void *folder) { closedir(folder); }

Strings folder_list(Context *cx, const char *path) {
    Strings names = {0};
    DIR *folder = opendir(path);
    if (!folder) return names;
    context_defer(cx, close_folder, folder);
    for (struct dirent *entry; (entry = readdir(folder));)
        if (!same(entry->d_name, ".") && !same(entry->d_name, "..")) PUSH(cx, names, format(cx, "%s", entry->d_name));
    return names;
}

void folder_remove(const char *path) {
    DIR *folder = opendir(path);
    if (!folder) return;
    for (struct dirent *entry; (entry = readdir(folder));) unlinkat(dirfd(folder), entry->d_name, 0);
    closedir(folder);
    rmdir(path);
}

static const char *temporary_root(void) {
    const char *root = environment("TMPDIR");
    return root ? root : "/tmp";
}

static void remove_folder(void *path) { folder_remove(path); }

const char *folder_temporary(Context *cx, const char *parent) {
    parent = parent ? parent : temporary_root();
    char *path = format(cx, "%s/lagswarm-XXXXXX", parent);
    if (!mkdtemp(path)) fail(cx, LAGSWARM_FAILED, "cannot make a folder in %s: %s", parent, strerror(errno));
    context_defer(cx, remove_folder, path);
    return path;
}

static void close_descriptor(void *descriptor) { close(*(int *)descriptor); }

void file_close_later(Context *cx, int descriptor) {
    int *kept = NEW(cx, int, 1);
    *kept = descriptor;
    context_defer(cx, close_descriptor, kept);
}

int file_open(Context *cx, const char *path, int flags) {
    int descriptor = open(path, flags | O_CLOEXEC, 0666);
    if (descriptor >= 0) file_close_later(cx, descriptor);
    return descriptor;
}

int file_anonymous(Context *cx) {
    char *path = format(cx, "%s/lagswarm-XXXXXX", temporary_root());
    int descriptor = mkostemp(path, O_CLOEXEC);
    if (descriptor < 0)
        fail(cx, LAGSWARM_FAILED, "cannot make a file in %s: %s (set TMPDIR)", temporary_root(), strerror(errno));
    unlink(path);
    file_close_later(cx, descriptor);
    return descriptor;
}

Text file_read(Context *cx, const char *path) {
    Text text = {.cx = cx};
    int descriptor = file_open(cx, path, O_RDONLY);
    char block[1 << 14];
    ssize_t size = -1;
    while (descriptor >= 0 && (size = read(descriptor, block, sizeof block)) > 0)
        text_append(&text, block, (size_t)size);
    if (size < 0) fail(cx, LAGSWARM_FAILED, "cannot read %s: %s", path, strerror(errno));
    text_append(&text, "", 0);
    return text;
}

bool file_read_at(int descriptor, void *bytes, size_t size, int64_t offset) {
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(descriptor, (char *)bytes + done, size - done, offset + (int64_t)done);
        if (got == 0 || (got < 0 && errno != EINTR)) return false;
        done += (size_t)MAX(got, 0);
    }
    return true;
}

bool file_write_all(int descriptor, const void *bytes, size_t size) {
    for (size_t done = 0; done < size;) {
        ssize_t put = write(descriptor, (const char *)bytes + done, size - done);
        if (put < 0 && errno != EINTR) return false;
        done += (size_t)MAX(put, 0);
    }
    return true;
}

unsigned long long unique_number(void) {
    unsigned long long unique = 0;
    return getrandom(&unique, sizeof unique, 0) < 0 ? (unsigned long long)(1e9 * seconds_now()) : unique;
}

void file_publish(Context *cx, const char *path, const Piece *pieces, int count) {
    const char *draft = format(cx, "%s.%llx.draft", path, unique_number());
    int descriptor = open(draft, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0666);
    bool written = descriptor >= 0;
    EACH (i, count) written = written && file_write_all(descriptor, pieces[i].bytes, pieces[i].size);
    int cause = errno;
    bool closed = descriptor >= 0 && close(descriptor) == 0;
    if (written && closed && rename(draft, path) == 0) return;
    cause = written ? errno : cause;
    unlink(draft);
    fail(cx, LAGSWARM_FAILED, "cannot write %s: %s", path, strerror(cause));
}
