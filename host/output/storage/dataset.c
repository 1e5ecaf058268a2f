#include "output/storage/dataset.h"
#include "support/files.h"
#include "support/hash.h"
#include <errno.h>
#include <fcntl.h>
#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/statvfs.h>
#include <unistd.h>

// HDF5 reads this when it starts. Its own locks fail on NFS and on Cray's file systems, and add nothing to ours.
__attribute__((constructor)) static void turn_off_hdf5_locks(void) { setenv("HDF5_USE_FILE_LOCKING", "FALSE", 0); }

static pthread_mutex_t library_lock = PTHREAD_MUTEX_INITIALIZER;
void netcdf_lock(void) { pthread_mutex_lock(&library_lock); }
void netcdf_unlock(void) { pthread_mutex_unlock(&library_lock); }

void dataset_check(Dataset *d, int status) {
    int cause = errno;
    netcdf_unlock();
    if (status == NC_NOERR) return;
    if (!d->writing)
        fail(d->cx, LAGSWARM_BAD_INPUT, "cannot read %s as a lagswarm output: %s", d->name, nc_strerror(status));
    d->open = d->open && status != NC_EHDFERR; // closing after a failed write can crash
    bool full = status == NC_EHDFERR && (cause == ENOSPC || cause == EDQUOT || cause == EFBIG);
    fail(d->cx, LAGSWARM_FAILED, "cannot write %s: %s", d->name, full ? strerror(cause) : nc_strerror(status));
}

static void close_if_open(void *data) {
    Dataset *d = data;
    netcdf_lock();
    if (d->open) nc_close(d->id);
    netcdf_unlock();
}

static Dataset *dataset_new(Context *cx, const char *name, bool writing) {
    Dataset *d = NEW(cx, Dataset, 1);
    *d = (Dataset){.cx = cx, .name = shown(cx, name), .format = FORMAT_VERSION, .writing = writing};
    context_defer(cx, close_if_open, d);
    return d;
}

// NetCDF takes some names for URLs and rewrites backslashes, so it is given a descriptor's path instead.
static const char *plain_path(Dataset *d, const char *path, int flags) {
    int descriptor = file_open(d->cx, path, flags);
    if (descriptor < 0)
        fail(d->cx, d->writing ? LAGSWARM_FAILED : LAGSWARM_BAD_INPUT, "cannot open %s: %s", shown(d->cx, path),
             strerror(errno));
    return format(d->cx, "/proc/self/fd/%d", descriptor);
}

Dataset *dataset_open(Context *cx, const char *path) {
    Dataset *d = dataset_new(cx, path, false);
    const char *own = plain_path(d, path, O_RDONLY);
    NETCDF(d, nc_open(own, NC_NOWRITE, &d->id));
    d->open = true;
    int64_t version = dataset_count(d, "lagswarm_format", 0);
    if (version < 1) fail(cx, LAGSWARM_BAD_INPUT, "%s is not a lagswarm output", d->name);
    if (version > FORMAT_VERSION)
        fail(cx, LAGSWARM_BAD_INPUT, "%s has format %lld, from a later lagswarm; update to read it", d->name,
             (long long)version);
    d->format = (int)version;
    return d;
}

Dataset *dataset_reopen(Context *cx, const char *path, const char *name) {
    Dataset *d = dataset_new(cx, name, true);
    const char *own = plain_path(d, path, O_RDWR);
    d->descriptor = file_open(cx, path, O_WRONLY);
    NETCDF(d, nc_open(own, NC_WRITE, &d->id));
    d->open = true;
    return d;
}

Dataset *dataset_create(Context *cx, const char *path, const char *name, double bytes) {
    Dataset *d = dataset_new(cx, name, true);
    const char *folder = path_folder(cx, path),
               *own = format(cx, "%s%s", plain_path(d, folder, O_RDONLY), strrchr(path, '/'));
    struct rlimit limit;
    struct statvfs disk;
    int cause = !getrlimit(RLIMIT_FSIZE, &limit) && (double)limit.rlim_cur < bytes ? EFBIG : 0;
    if (!statvfs(folder, &disk) && disk.f_blocks && (double)disk.f_bavail * (double)disk.f_frsize < bytes)
        cause = ENOSPC;
    if (!cause) {
        NETCDF(d, nc_create(own, NC_NETCDF4 | NC_NOCLOBBER, &d->id));
        d->open = true;
        if (fallocate(d->descriptor = file_open(cx, path, O_WRONLY), FALLOC_FL_KEEP_SIZE, 0, (off_t)bytes) &&
            (errno == ENOSPC || errno == EDQUOT))
            cause = errno;
    }
    if (cause)
        fail(cx, LAGSWARM_FAILED, "cannot write %s, which needs %s: %s", d->name, format_bytes(cx, bytes),
             strerror(cause));
    return d;
}

void dataset_start_flushing(Dataset *d) { sync_file_range(d->descriptor, 0, 0, SYNC_FILE_RANGE_WRITE); }

void dataset_close(Dataset *d) {
    d->open = false;
    NETCDF(d, nc_close(d->id));
}

int dataset_field_count(Dataset *d) {
    int count = 0;
    NETCDF(d, nc_inq_nvars(d->id, &count));
    return count;
}

Field dataset_field_at(Dataset *d, int id) {
    Field field = {.id = id, .row_size = 1, .shape = {1}};
    int dimensions[NC_MAX_VAR_DIMS];
    NETCDF(d, nc_inq_var(d->id, id, field.name, &field.type, &field.rank, dimensions, NULL));
    if (field.rank > MOST_DIMENSIONS)
        fail(d->cx, LAGSWARM_BAD_INPUT, "%s has a variable that lagswarm did not write: %s", d->name,
             shown(d->cx, field.name));
    EACH (i, field.rank) {
        NETCDF(d, nc_inq_dim(d->id, dimensions[i], field.dimensions[i], &field.shape[i]));
        field.row_size *= i ? field.shape[i] : 1;
    }
    return field;
}

static int variable_id(Dataset *d, const char *name) {
    int id = -1;
    netcdf_lock();
    int status = nc_inq_varid(d->id, name, &id);
    netcdf_unlock();
    return status == NC_NOERR ? id : -1;
}

static bool has_dimension(Dataset *d, const char *name) {
    int id = -1;
    netcdf_lock();
    int status = nc_inq_dimid(d->id, name, &id);
    netcdf_unlock();
    return status == NC_NOERR;
}

bool dataset_has(Dataset *d, const char *name) { return variable_id(d, name) >= 0; }

Field dataset_field(Dataset *d, const char *name) {
    if (!dataset_has(d, name)) fail(d->cx, LAGSWARM_BAD_INPUT, "%s has no variable '%s'", d->name, shown(d->cx, name));
    return dataset_field_at(d, variable_id(d, name));
}

bool dataset_find_role(Dataset *d, const char *role, Field *field) {
    for (const char *name = role; strlen(name) <= NC_MAX_NAME; name = format(d->cx, "lagswarm_%s", name)) {
        int id = variable_id(d, name);
        if (id < 0 && !has_dimension(d, name)) return false;
        if (id < 0 || !same(dataset_text(d, id, "role"), role)) continue;
        *field = dataset_field_at(d, id);
        return true;
    }
    return false;
}

const char *dataset_free_name(Dataset *d, const char *role) {
    while (dataset_has(d, role) || has_dimension(d, role)) role = format(d->cx, "lagswarm_%s", role);
    return role;
}

typedef struct {
    size_t start[MOST_DIMENSIONS], count[MOST_DIMENSIONS];
} Slab;

static Slab slab_of(const Field *field, int64_t first, int64_t rows) {
    Slab slab = {{(size_t)first}, {(size_t)rows}};
    for (int k = 1; k < field->rank; k++) slab.count[k] = field->shape[k];
    return slab;
}

void field_read(Dataset *d, const Field *field, int64_t first, int64_t rows, double *values) {
    Slab slab = slab_of(field, first, rows);
    if (rows) NETCDF(d, nc_get_vara_double(d->id, field->id, slab.start, slab.count, values));
}

void field_write(Dataset *d, const Field *field, int64_t first, int64_t rows, const double *values) {
    Slab slab = slab_of(field, first, rows);
    if (rows) NETCDF(d, nc_put_vara_double(d->id, field->id, slab.start, slab.count, values));
}

const char **field_read_strings(Dataset *d, const Field *field) {
    size_t count = field->shape[0] * field->row_size;
    char **own = NEW(d->cx, char *, count);
    const char **strings = NEW(d->cx, const char *, count);
    NETCDF(d, nc_get_var_string(d->id, field->id, own));
    for (size_t i = 0; i < count; i++) strings[i] = format(d->cx, "%s", own[i] ? own[i] : "");
    NETCDF(d, nc_free_string(count, own));
    return strings;
}

void field_write_strings(Dataset *d, int variable, const char *const *strings) {
    NETCDF(d, nc_put_var_string(d->id, variable, (const char **)strings));
}

// HDF5's Fletcher-32 would not do: a chunk that is zeroed whole passes it.
uint64_t field_checksum(const Field *field, int64_t first, int64_t rows, const double *values) {
    const uint64_t odd = 0x9e3779b97f4a7c15U;
    uint64_t key = hash_bytes(field->name, strlen(field->name), 0) + (uint64_t)first * field->row_size * odd, sum = 0;
    for (size_t i = 0; i < (size_t)rows * field->row_size; i++, key += odd) {
        uint64_t bits;
        memcpy(&bits, &values[i], sizeof bits);
        bits += key;
        bits = (bits ^ bits >> 32) * 0xbf58476d1ce4e5b9U;
        sum += bits ^ bits >> 29;
    }
    return sum;
}

uint64_t field_read_checksum(Dataset *d, const Field *field, int64_t first, int64_t rows) {
    const Resource *mark = d->cx->newest;
    int64_t block = field_block(field);
    double *values = NEW(d->cx, double, (size_t)MIN(block, rows) * field->row_size);
    uint64_t sum = 0;
    for (int64_t done = 0; done < rows; done += block) {
        field_read(d, field, first + done, MIN(block, rows - done), values);
        sum += field_checksum(field, first + done, MIN(block, rows - done), values);
    }
    context_release(d->cx, mark);
    return sum;
}

static size_t attribute_length(Dataset *d, int variable, const char *name, bool text) {
    size_t length = 0;
    nc_type type = NC_NAT;
    netcdf_lock();
    int status = nc_inq_att(d->id, variable, name, &type, &length);
    netcdf_unlock();
    return status == NC_NOERR && (type == NC_CHAR) == text ? length : 0;
}

const char *dataset_text(Dataset *d, int variable, const char *name) {
    size_t length = attribute_length(d, variable, name, true);
    char *text = NEW(d->cx, char, length + 1);
    if (length) NETCDF(d, nc_get_att_text(d->id, variable, name, text));
    return text;
}

Strings dataset_words(Dataset *d, int variable, const char *name) {
    return split_words(d->cx, dataset_text(d, variable, name), " ");
}

int64_t dataset_count(Dataset *d, const char *name, int64_t otherwise) {
    long long value = otherwise;
    if (attribute_length(d, NC_GLOBAL, name, false) == 1)
        NETCDF(d, nc_get_att_longlong(d->id, NC_GLOBAL, name, &value));
    return value;
}

void dataset_set_text(Dataset *d, int variable, const char *name, const char *text) {
    if (text && *text) NETCDF(d, nc_put_att_text(d->id, variable, name, strlen(text), text));
}

void dataset_set_flags(Dataset *d, int variable, const char *meanings) {
    signed char values[INT8_MAX];
    EACH (i, LENGTH(values)) values[i] = (signed char)i;
    size_t count = (size_t)MIN(split_words(d->cx, meanings, " ").count, LENGTH(values));
    NETCDF(d, nc_put_att_schar(d->id, variable, "flag_values", NC_BYTE, count, values));
    dataset_set_text(d, variable, "flag_meanings", meanings);
}

void dataset_set_count(Dataset *d, const char *name, int64_t value) {
    NETCDF(d, nc_put_att_longlong(d->id, NC_GLOBAL, name, llabs(value) < INT32_MAX ? NC_INT : NC_INT64, 1,
                                  &(long long){value}));
}

int dataset_dimension(Dataset *d, const char *name, int64_t length) {
    int id = 0;
    NETCDF(d, nc_inq_dimid(d->id, name, &id) == NC_NOERR ? NC_NOERR : nc_def_dim(d->id, name, (size_t)length, &id));
    return id;
}

int dataset_add_axes(Dataset *d, Shape shape, int *dimensions, int rank) {
    EACH (k, shape.rank)
        dimensions[rank++] = dataset_dimension(d, shape.dimensions[k]->name, shape.dimensions[k]->length);
    return rank;
}

int dataset_define(Dataset *d, const char *name, nc_type type, const int *dimensions, int rank, bool filled) {
    int id = 0;
    NETCDF(d, nc_def_var(d->id, name, type, rank, dimensions, &id));
    bool coordinate = has_dimension(d, name);
    if (type != NC_STRING && type != NC_CHAR)
        NETCDF(d, nc_def_var_fill(d->id, id, !filled, filled && type == NC_DOUBLE ? &(double){NAN} : NULL));
    if (type == NC_DOUBLE && !filled && !coordinate)
        NETCDF(d, nc_put_att_double(d->id, id, "_FillValue", NC_DOUBLE, 1, &(double){NAN}));
    return id;
}

int64_t dataset_length(Dataset *d, const char *coordinate) {
    Field field = dataset_has(d, coordinate) ? dataset_field(d, coordinate) : (Field){0};
    return field_is_along(&field, coordinate) ? (int64_t)field.shape[0] : 0;
}
