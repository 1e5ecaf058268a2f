#include "run/keeper.h"
#include "output/format_1/part.h"
#include "support/files.h"
#include "support/hash.h"
#include <stdio.h>
#include <unistd.h>

// Checkpoints come often at first, and then a tenth of the run apart. Writing them takes about a fiftieth of the time.
static const double LEAST_PAUSE = 0.02, LONGEST_PAUSE = 20, SHARE_OF_RUN = 0.1, BYTES_PER_SECOND = 2e7;
static const double LARGE_BYTES = 4e6;

const char *checkpoint_fingerprint(Context *cx, const Outline *o) {
    return format(
        cx, "%s",
        digest_of(format(cx, "%s %lld/%lld", o->fingerprint, (long long)o->shard.index, (long long)o->shard.count))
            .hex);
}

void checkpoints_refuse_unless_ours(const Destination *d, const char *path, CheckpointState state) {
    if (state == CHECKPOINT_TOO_NEW)
        fail(d->cx, LAGSWARM_BAD_INPUT, "cannot resume: %s is from a later lagswarm; update to go on from it",
             shown(d->cx, path));
    if (state == CHECKPOINT_FOREIGN)
        fail(d->cx, LAGSWARM_BAD_INPUT,
             "cannot resume: the model, a table, the seed or the shard has changed since the checkpoints in %s "
             "were made; undo the change, or use --force without --resume to start afresh",
             shown(d->cx, d->folder));
}

Strings checkpoints_to_resume(const Destination *d, bool resume, bool force) {
    Strings paths = destination_checkpoints(d);
    if (paths.count && !resume && !force)
        fail(d->cx, LAGSWARM_BAD_INPUT,
             "%s holds the checkpoints of an unfinished run; add --resume to go on from them, or --force to discard "
             "them",
             shown(d->cx, d->folder));
    if (!resume) destination_clear(d);
    return resume ? paths : (Strings){0};
}

static CheckpointState load(Keeper *k, const char *path) {
    k->tick(k->data);
    CheckpointState state = checkpoint_load(k->cx, path, k->fingerprint, &k->checkpoint);
    bool is_part = state == CHECKPOINT_SOUND && k->checkpoint.header.version == 1;
    return is_part && !part_fits(&k->checkpoint, k->layout, k->outline) ? CHECKPOINT_DAMAGED : state;
}

bool keeper_owns_checkpoints(Keeper *k) {
    Strings paths = destination_checkpoints(k->destination);
    k->fingerprint = checkpoint_fingerprint(k->cx, k->outline);
    return paths.count && load(k, paths.at[0]) == CHECKPOINT_SOUND;
}

typedef struct {
    Strings ledgers, parts, damaged; // the second are of format 1
} Stock;

// Nothing is changed until all are known to be this run's.
static Stock take_stock(Keeper *k, Strings paths) {
    Context *cx = k->cx;
    Stock stock = {0};
    EACH (i, paths.count) {
        CheckpointState state = load(k, paths.at[i]);
        checkpoints_refuse_unless_ours(k->destination, paths.at[i], state);
        Strings *list = state == CHECKPOINT_DAMAGED         ? &stock.damaged
                        : k->checkpoint.header.version == 1 ? &stock.parts
                                                            : &stock.ledgers;
        PUSH(cx, *list, paths.at[i]);
    }
    EACH (i, stock.damaged.count) {
        note(cx, "warning: the checkpoint %s is damaged, so any members that only it held are run again",
             shown(cx, stock.damaged.at[i]));
        unlink(stock.damaged.at[i]);
    }
    return stock;
}

static void open_writer(Keeper *k, bool reopen) {
    if (!reopen) unlink(k->destination->draft);
    k->writer = writer_open(k->cx, k->destination->draft, k->name, k->layout, k->outline, reopen, k->further_bytes);
}

// Forgets the stretches that the file does not hold as they were written. A new file holds only empty ones.
static void drop_damaged(Keeper *k, bool is_new) {
    Ledger *ledger = k->writer->ledger;
    int64_t pool = k->outline->per_point, dropped = 0;
    Coverage *coverages[] = {&ledger->rows, &ledger->finished_pools};
    EACH (c, LENGTH(coverages))
        for (int i = coverages[c]->count; i--;) {
            Stretch stretch = coverages[c]->at[i];
            k->tick(k->data);
            uint64_t found = is_new ? 0
                             : c    ? figure_file_checksum(
                                          ledger->file, (Range){stretch.members.first / pool, stretch.members.end / pool})
                                 : row_file_checksum(&k->writer->rows, stretch.members);
            if (found == stretch.checksum) continue;
            dropped += range_length(stretch.members);
            coverage_remove(coverages[c], i);
        }
    if (dropped)
        note(k->cx, "warning: the checkpoint %s is damaged, so the members whose results it lost are run again",
             shown(k->cx, k->destination->draft));
}

static void take_up_ledger(Keeper *k, bool reopen) {
    open_writer(k, reopen);
    if (!ledger_unpack(k->writer->ledger, k->checkpoint.values))
        fail(k->cx, LAGSWARM_BAD_INPUT,
             "cannot resume: the checkpoints in %s do not fit this run; use --force without --resume to start afresh",
             shown(k->cx, k->destination->folder));
    drop_damaged(k, !reopen);
}

static void take_up_draft(Context *cx, void *keeper) {
    (void)cx;
    take_up_ledger(keeper, true);
}

// Only a draft that HDF5 cannot make sense of is given up. One that the system will not open may be sound.
static void resume_from(Keeper *k, const char *path) {
    load(k, path);
    const Resource *mark = k->cx->newest;
    const char *draft = k->destination->draft;
    if (context_try(k->cx, take_up_draft, k)) return;
    if (k->cx->status == LAGSWARM_CANCELLED || (path_exists(draft) && access(draft, R_OK | W_OK))) fail_again(k->cx);
    context_release(k->cx, mark);
    take_up_ledger(k, false);
}

static void replay_part(Context *scratch, void *data) {
    Keeper *k = data;
    Range members = {k->checkpoint.header.first, k->checkpoint.header.first + k->checkpoint.header.count};
    const Ledger *ledger = k->writer->ledger;
    Range gap = ledger_next_gap(ledger, members);
    if (gap.first == members.first && gap.end == members.end) part_replay(scratch, &k->checkpoint, k->writer);
}

// They go only once a ledger holds their members.
static void take_up_parts(Keeper *k, Strings parts) {
    EACH (i, parts.count)
        if (load(k, parts.at[i]) == CHECKPOINT_SOUND) context_apart(k->cx, replay_part, k);
    k->has_news = true;
    keeper_save(k);
    EACH (i, parts.count)
        if (!same(parts.at[i], k->paths[1])) unlink(parts.at[i]);
}

static size_t path_room(const Keeper *k) { return strlen(k->destination->folder) + 32; }

// Checkpoints that would far outweigh the rows that they protect wait until much work is at stake.
static double least_pause(const Keeper *k) {
    double bytes = ledger_bytes(k->writer->ledger);
    bool outweighs = k->outline->rows && bytes > LARGE_BYTES && bytes > writer_bytes(k->layout, k->writer->ledger);
    return outweighs ? LONGEST_PAUSE : fmax(bytes / BYTES_PER_SECOND, LEAST_PAUSE);
}

void keeper_start(Keeper *k, bool resume, bool force) {
    Context *cx = k->cx;
    k->fingerprint = checkpoint_fingerprint(k->cx, k->outline);
    Stock stock = take_stock(k, checkpoints_to_resume(k->destination, resume, force));
    EACH (i, LENGTH(k->paths)) {
        int index = stock.ledgers.count - LENGTH(k->paths) + i;
        snprintf(k->paths[i] = NEW(cx, char, path_room(k)), path_room(k), "%s",
                 index < 0 ? "" : stock.ledgers.at[index]);
    }
    if (stock.ledgers.count)
        resume_from(k, k->paths[1]);
    else
        open_writer(k, false);
    if (stock.parts.count) take_up_parts(k, stock.parts);
    k->began = k->saved_at = seconds_now();
    k->least_pause = least_pause(k);
}

void keeper_start_without_checkpoints(Keeper *k, double further_bytes) {
    k->further_bytes = further_bytes;
    open_writer(k, false);
}

void keeper_save(Keeper *k) {
    Ledger *ledger = k->writer->ledger;
    if (!k->fingerprint || !k->has_news || !ledger->whole.counted.count) return;
    writer_sync(k->writer);
    ledger_pack(ledger, &k->checkpoint.values);
    char *path = k->paths[0];
    if (!same(path, k->paths[1])) unlink(path);
    snprintf(path, path_room(k), "%s/%013lld.part", k->destination->folder,
             (long long)coverage_members(&ledger->whole.counted));
    checkpoint_save(k->cx, path, k->fingerprint, k->checkpoint.values);
    k->paths[0] = k->paths[1];
    k->paths[1] = path;
    k->saved_at = seconds_now();
    k->has_news = false;
}

void keeper_save_if_due(Keeper *k) {
    double now = seconds_now();
    if (now - k->saved_at >= fmin(fmax(k->least_pause, SHARE_OF_RUN * (now - k->began)), LONGEST_PAUSE)) keeper_save(k);
}
