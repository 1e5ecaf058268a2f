// An output's path while it is being made: a locked folder beside it (or beside its target, if it is a symbolic link)
// holds the checkpoints and the draft.
#pragma once
#include "support/text.h"

typedef struct {
    Context *cx;
    const char *path, *folder, *draft;
    bool replace, committed;
} Destination;

const char *destination_folder(Context *cx, const char *path);
// Refuses a path that can't take the output. An existing file is refused unless it may be replaced.
void destination_check(Context *cx, const char *path, bool replace);
// Takes the lock until the context is released; the folder then goes, unless it holds checkpoints.
Destination *destination_take(Context *cx, const char *path, bool replace);
Strings destination_checkpoints(const Destination *d); // paths, in the order of their names
void destination_clear(const Destination *d);          // of checkpoints and the draft
// Puts the closed draft in the output's place, and lets the checkpoints go.
void destination_commit(Destination *d);
bool is_same_file(const char *a, const char *b);
