// A checkpoint's file: a header, then doubles in the machine's byte order. They are a packed ledger, or in format 1 one
// finished batch.
#pragma once
#include "support/values.h"

typedef struct {
    char magic[8];
    int64_t version;
    int64_t first, count; // in format 1, the batch's members
    int64_t values;
    uint64_t checksum; // of the doubles, and from format 2 of the header too
    char fingerprint[48];
} CheckpointHeader;

typedef enum { CHECKPOINT_SOUND, CHECKPOINT_DAMAGED, CHECKPOINT_FOREIGN, CHECKPOINT_TOO_NEW } CheckpointState;

typedef struct {
    CheckpointHeader header;
    Values values;
} Checkpoint;

void checkpoint_save(Context *cx, const char *path, const char *fingerprint, Values ledger);
CheckpointState checkpoint_load(Context *cx, const char *path, const char *fingerprint, Checkpoint *checkpoint);
