// A finished batch, in memory and as a checkpoint: a closed file that is renamed into place.
//
// The file is the header, then doubles: the layout's rows, the kept members' series and densities, and a band for
// each cell of each pool. It is not NetCDF, so that every thread and rank can write its own at once.
#pragma once
#include "output/layout.h"
#include "output/storage/outline.h"
#include "support/hash.h"

typedef struct {
    char magic[8];
    int64_t version, first, count, values;
    uint64_t checksum; // of the doubles
    char fingerprint[48];
} PartHeader;

typedef struct {
    Context *cx;
    const Layout *layout;
    int64_t first, first_kept, first_pool;
    int count, kept, cells, pools, first_pool_members, pool_members, points;
    size_t density_values, values, room; // density_values: of one kept member
    double *rows, *series, *densities, *bands;
} Part;

// Sizes the part for these members, keeping its memory where that is enough.
void part_shape(Part *part, int64_t first, int count);
static inline double *part_row(const Part *part, int row) { return part->rows + (size_t)row * (size_t)part->count; }
const char *part_path(Context *cx, const char *folder, int64_t first);
void part_save(const Part *part, const char *folder, const char *fingerprint);

typedef enum { PART_SOUND, PART_MISSING, PART_DAMAGED, PART_FOREIGN } PartState;
PartState part_load(Part *part, const char *path, const char *fingerprint);
