#include "output/storage/part.h"
#include "output/sinks/sketch.h"
#include "output/storage/migration.h"
#include "support/files.h"
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

static const char MAGIC[8] = {'l', 'a', 'g', 's', 'w', 'a', 'r', 'm'};
enum { LARGEST_PART = 1 << 24 };

void part_shape(Part *p, int64_t first, int count) {
    const Layout *layout = p->layout;
    const Model *model = layout->model;
    int64_t pool = layout_pool(layout);
    p->first = first;
    p->count = count;
    p->first_kept = kept_before(model, first);
    p->kept = (int)(kept_before(model, first + count) - p->first_kept);
    p->cells = model->output.times * layout->shown.count;
    p->density_values = (size_t)model->output.times * (size_t)model->densities.count * (size_t)layout->ages;
    p->first_pool = first / pool;
    p->pools = (int)((first + count - 1) / pool - p->first_pool + 1);
    p->first_pool_members = (int)MIN(pool - first % pool, count);
    p->pool_members = (int)MIN(pool, count);
    p->points = sketch_points(p->pool_members);
    size_t rows = (size_t)layout->rows * (size_t)count, series = (size_t)p->kept * (size_t)p->cells,
           densities = (size_t)p->kept * p->density_values;
    p->values = rows + series + densities + (size_t)p->pools * (size_t)p->cells * (size_t)(BAND_POINTS + p->points);
    if (p->values > p->room) {
        p->room = p->values + p->values / 2;
        p->rows = NEW(p->cx, double, p->room);
    }
    p->series = p->rows + rows;
    p->densities = p->series + series;
    p->bands = p->densities + densities;
}

const char *part_path(Context *cx, const char *folder, int64_t first) {
    return format(cx, "%s/%013lld.part", folder, (long long)first);
}

static uint64_t checksum_of(const Part *p, size_t values) {
    return hash_bytes(p->rows, values * sizeof(double), (uint64_t)p->first);
}

void part_save(const Part *p, const char *folder, const char *fingerprint) {
    const Resource *mark = p->cx->newest;
    PartHeader header = {.version = FORMAT_VERSION,
                         .first = p->first,
                         .count = p->count,
                         .values = (int64_t)p->values,
                         .checksum = checksum_of(p, p->values)};
    memcpy(header.magic, MAGIC, sizeof MAGIC);
    snprintf(header.fingerprint, sizeof header.fingerprint, "%s", fingerprint);
    file_publish(p->cx, part_path(p->cx, folder, p->first),
                 (Piece[]){{&header, sizeof header}, {p->rows, p->values * sizeof(double)}}, 2);
    context_release(p->cx, mark);
}

static size_t added_values(const Part *p) {
    return (size_t)(p->layout->rows - p->layout->format_1_rows) * (size_t)p->count;
}

static void migrate_from_format_1(Part *p) {
    const Layout *layout = p->layout;
    memmove(p->series, p->series - added_values(p), (size_t)(p->rows + p->values - p->series) * sizeof(double));
    const double *status = part_row(p, layout->status_row + ROW_STATUS);
    EACH (k, layout->variables.count) {
        const OutputVariable *v = &layout->variables.at[k];
        EACH (i, v->role ? p->count : 0) part_row(p, v->row)[i] = format_1_value(v->role, status[i]);
    }
}

static PartState read_part(Part *p, int descriptor, const char *fingerprint) {
    PartHeader header;
    if (!file_read_at(descriptor, &header, sizeof header, 0) || memcmp(header.magic, MAGIC, sizeof MAGIC) != 0)
        return PART_DAMAGED;
    if (header.version < 1 || header.version > FORMAT_VERSION ||
        strncmp(header.fingerprint, fingerprint, sizeof header.fingerprint) != 0)
        return PART_FOREIGN;
    if (header.first < 0 || header.count < 1 || header.count > LARGEST_PART ||
        header.first > p->layout->model->ensemble.members - header.count)
        return PART_DAMAGED;
    part_shape(p, header.first, (int)header.count);
    size_t values = p->values - (header.version == 1 ? added_values(p) : 0);
    if (header.values != (int64_t)values ||
        !file_read_at(descriptor, p->rows, values * sizeof(double), sizeof header) ||
        header.checksum != checksum_of(p, values))
        return PART_DAMAGED;
    if (header.version == 1) migrate_from_format_1(p);
    return PART_SOUND;
}

PartState part_load(Part *p, const char *path, const char *fingerprint) {
    int descriptor = open(path, O_RDONLY | O_CLOEXEC);
    if (descriptor < 0) return PART_MISSING;
    PartState state = read_part(p, descriptor, fingerprint);
    close(descriptor);
    return state;
}
