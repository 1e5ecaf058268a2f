// Paths, and files that appear whole or not at all.
#pragma once
#include "support/text.h"
#include <sys/types.h>

const char *path_folder(Context *cx, const char *path);
const char *path_from(Context *cx, const char *folder, const char *path); // an absolute path stays as it is
// Where symbolic links lead, whether or not anything is there.
const char *path_target(Context *cx, const char *path);
const char *own_path(Context *cx); // of the program or the library that this code is in
bool path_exists(const char *path);
bool path_is_folder(const char *path);
bool folders_make(Context *cx, const char *path, mode_t mode);
Strings folder_list(Context *cx, const char *path);            // names, in no order; empty if there is no such folder
void folder_remove(const char *path);                          // with the files directly in it
const char *folder_temporary(Context *cx, const char *parent); // removed with the context; NULL parent: TMPDIR

// The descriptor is closed with the context. Returns -1, with errno set, on failure.
int file_open(Context *cx, const char *path, int flags);
void file_close_later(Context *cx, int descriptor);
int file_anonymous(Context *cx);
Text file_read(Context *cx, const char *path);
bool file_read_at(int descriptor, void *bytes, size_t size, int64_t offset);
bool file_write_all(int descriptor, const void *bytes, size_t size);

// For a temporary name. Process numbers repeat across the nodes of a cluster.
unsigned long long unique_number(void);

typedef struct {
    const void *bytes;
    size_t size;
} Piece;
// Writes under a temporary name, then renames.
void file_publish(Context *cx, const char *path, const Piece *pieces, int count);
