#include "output/storage/checkpoint.h"
#include "output/storage/dataset.h"
#include "support/files.h"
#include "support/hash.h"
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

static const char MAGIC[8] = {'l', 'a', 'g', 's', 'w', 'a', 'r', 'm'};
enum { DAMAGED_CHARACTERS = 12 }; // another run's fingerprint differs in about 30 of its 32

static uint64_t checksum_of(CheckpointHeader header, Values values) {
    header.checksum = 0;
    uint64_t seed = header.version == 1 ? (uint64_t)header.first : hash_bytes(&header, sizeof header, 0);
    return hash_bytes(values.at, sizeof(double) * values.count, seed);
}

void checkpoint_save(Context *cx, const char *path, const char *fingerprint, Values ledger) {
    const Resource *mark = cx->newest;
    CheckpointHeader header = {.version = FORMAT_VERSION, .values = (int64_t)ledger.count};
    memcpy(header.magic, MAGIC, sizeof MAGIC);
    snprintf(header.fingerprint, sizeof header.fingerprint, "%s", fingerprint);
    header.checksum = checksum_of(header, ledger);
    file_publish(cx, path, (Piece[]){{&header, sizeof header}, {ledger.at, sizeof(double) * ledger.count}}, 2);
    context_release(cx, mark);
}

// A file that cannot be read may be sound, so that is an error and not damage.
static bool read_whole(Context *cx, const char *path, Checkpoint *c) {
    struct stat status;
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    bool readable = descriptor >= 0 && !fstat(descriptor, &status),
         has_size = readable && status.st_size > (off_t)sizeof c->header && status.st_size % (off_t)sizeof(double) == 0;
    if (has_size) {
        size_t bytes = (size_t)status.st_size - sizeof c->header;
        readable =
            file_read_at(descriptor, &c->header, sizeof c->header, 0) &&
            file_read_at(descriptor, values_resize(cx, &c->values, bytes / sizeof(double)), bytes, sizeof c->header);
    }
    int cause = errno;
    if (descriptor >= 0) close(descriptor);
    if (!readable) fail(cx, LAGSWARM_FAILED, "cannot read the checkpoint %s: %s", shown(cx, path), strerror(cause));
    return has_size && c->header.values == (int64_t)c->values.count;
}

// Format 1 does not cover its header, so there a fingerprint that is nearly right has been damaged.
CheckpointState checkpoint_load(Context *cx, const char *path, const char *fingerprint, Checkpoint *c) {
    const CheckpointHeader *header = &c->header;
    if (!read_whole(cx, path, c) || memcmp(header->magic, MAGIC, sizeof MAGIC) != 0 || header->version < 1 ||
        header->checksum != checksum_of(*header, c->values))
        return CHECKPOINT_DAMAGED;
    if (header->version > FORMAT_VERSION) return CHECKPOINT_TOO_NEW;
    int differing = 0;
    EACH (i, (int)MIN(strlen(fingerprint), sizeof header->fingerprint))
        differing += header->fingerprint[i] != fingerprint[i];
    return !differing ? CHECKPOINT_SOUND : differing <= DAMAGED_CHARACTERS ? CHECKPOINT_DAMAGED : CHECKPOINT_FOREIGN;
}
