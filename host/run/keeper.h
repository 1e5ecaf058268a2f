// Keeps a run's checkpoints, and takes up those of an earlier run. There are at most two, each named for the members
// that it has counted, so that a damaged one costs only the work since the other.
#pragma once
#include "output/storage/checkpoint.h"
#include "output/storage/destination.h"
#include "output/writer.h"

typedef struct {
    Context *cx;
    const Destination *destination;
    const char *name; // of the output, as the user knows it
    const Layout *layout;
    const Outline *outline;
    void (*tick)(void *data); // called often during long work; it may fail, to cancel
    void *data;

    Writer *writer;
    const char *fingerprint; // of this shard of this study; NULL if it keeps no checkpoints
    double further_bytes;    // that the output needs beyond its layout
    Checkpoint checkpoint;
    char *paths[2]; // the older and the newer, or ""
    double began, saved_at, least_pause;
    bool has_news; // members have been counted since the last checkpoint
} Keeper;

// Opens the writer, with all that earlier checkpoints hold if `resume`. The keeper needs its fields up to `data`.
void keeper_start(Keeper *keeper, bool resume, bool force);
void keeper_start_without_checkpoints(Keeper *keeper, double further_bytes);
// Both do nothing unless the keeper `has_news`.
void keeper_save(Keeper *keeper);
void keeper_save_if_due(Keeper *keeper);
// True if the destination's checkpoints are those of this run.
bool keeper_owns_checkpoints(Keeper *keeper);

// For any kind of checkpoint. The second clears the destination unless it resumes, but only if it is forced to.
const char *checkpoint_fingerprint(Context *cx, const Outline *outline);
Strings checkpoints_to_resume(const Destination *d, bool resume, bool force);
void checkpoints_refuse_unless_ours(const Destination *d, const char *path, CheckpointState state);
