#include "output/storage/shard.h"
#include <inttypes.h>

static const char TALLIES[] = "_tallies";

static const char *checksum_of(Dataset *d) {
    uint64_t sum = 0;
    EACH (id, dataset_field_count(d)) {
        Field field = dataset_field_at(d, id);
        if (field.type != NC_STRING) sum += field_read_checksum(d, &field, 0, (int64_t)field.shape[0]);
    }
    return format(d->cx, "%016" PRIx64, sum);
}

void shard_seal(Dataset *d, Values tallies) {
    Field field;
    if (!dataset_find_role(d, TALLIES, &field)) {
        const char *name = dataset_free_name(d, TALLIES);
        int dimension = dataset_dimension(d, dataset_free_name(d, "_tallied"), (int64_t)tallies.count),
            id = dataset_define(d, name, NC_DOUBLE, &dimension, 1, false);
        dataset_set_text(d, id, "long_name", "state of the figures, for lagswarm merge");
        dataset_set_text(d, id, "role", TALLIES);
        field = dataset_field_at(d, id);
    }
    field_write(d, &field, 0, (int64_t)tallies.count, tallies.at);
    dataset_set_text(d, NC_GLOBAL, "lagswarm_checksum", checksum_of(d));
}

Values shard_unseal(Dataset *d) {
    Field field;
    if (!dataset_find_role(d, TALLIES, &field) ||
        !same(checksum_of(d), dataset_text(d, NC_GLOBAL, "lagswarm_checksum")))
        fail(d->cx, LAGSWARM_BAD_INPUT,
             "%s is damaged: its values do not match their checksum; run that shard again, with --force", d->name);
    Values tallies = {0};
    field_read(d, &field, 0, (int64_t)field.shape[0], values_resize(d->cx, &tallies, field.shape[0] * field.row_size));
    return tallies;
}

bool shard_is_private(Dataset *d, const Field *field) {
    return d->format == 1 ? same(field->name, FORMAT_1_BANDS) : same(dataset_text(d, field->id, "role"), TALLIES);
}
