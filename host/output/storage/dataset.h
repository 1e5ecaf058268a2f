// NetCDF files, with errors that name the file. The library is not thread-safe, so a lock covers every call.
#pragma once
#include "support/shape.h"
#include <netcdf.h>

enum { FORMAT_VERSION = 2, MOST_DIMENSIONS = 3 + MOST_SUBSCRIPTS };

typedef struct {
    Context *cx;
    const char *name; // as the user knows it
    int id, format;
    int descriptor; // of a file that is being written
    bool open, writing;
} Dataset;

typedef struct {
    int id, rank;
    nc_type type;
    char name[NC_MAX_NAME + 1], dimensions[MOST_DIMENSIONS][NC_MAX_NAME + 1];
    size_t shape[MOST_DIMENSIONS], row_size; // row_size: the values under one index of the first dimension
} Field;

void netcdf_lock(void);
void netcdf_unlock(void);
void dataset_check(Dataset *d, int status);
#define NETCDF(d, call) dataset_check(d, (netcdf_lock(), call))

// Both close with the context. A file that is being written is whole only after dataset_close.
Dataset *dataset_open(Context *cx, const char *path);
// Takes `bytes` of disk at once, since HDF5 does not recover from a failed write.
Dataset *dataset_create(Context *cx, const char *path, const char *name, double bytes);
// Goes on writing a file that an earlier run left.
Dataset *dataset_reopen(Context *cx, const char *path, const char *name);
// Sets the disk to work on what has been written, or it would have it all to do at the end.
void dataset_start_flushing(Dataset *d);
void dataset_close(Dataset *d);

int dataset_field_count(Dataset *d);
Field dataset_field_at(Dataset *d, int id);
bool dataset_has(Dataset *d, const char *name);
Field dataset_field(Dataset *d, const char *name);
static inline bool field_is_along(const Field *field, const char *dimension) {
    return field->rank && same(field->dimensions[0], dimension);
}
// What formats after the first have added is found by its `role` attribute, which is its plain name, since a user's
// name may have pushed its own aside.
bool dataset_find_role(Dataset *d, const char *role, Field *field);
// The plain name, with `lagswarm_` before it as often as it takes to be no variable's and no dimension's.
const char *dataset_free_name(Dataset *d, const char *role);
int64_t dataset_length(Dataset *d, const char *coordinate); // 0 if there is none
// How many rows to take at a time.
static inline int64_t field_block(const Field *field) { return (1 << 17) / (int64_t)MAX(field->row_size, 1) + 1; }
// Rows along the first dimension. A scalar has one.
void field_read(Dataset *d, const Field *field, int64_t first, int64_t rows, double *values);
void field_write(Dataset *d, const Field *field, int64_t first, int64_t rows, const double *values);
const char **field_read_strings(Dataset *d, const Field *field);
void field_write_strings(Dataset *d, int variable, const char *const *strings);
// The checksums of different rows and variables add up, in any order.
uint64_t field_checksum(const Field *field, int64_t first, int64_t rows, const double *values);
uint64_t field_read_checksum(Dataset *d, const Field *field, int64_t first, int64_t rows);

const char *dataset_text(Dataset *d, int variable, const char *name); // "" if there is none
Strings dataset_words(Dataset *d, int variable, const char *name);
int64_t dataset_count(Dataset *d, const char *name, int64_t otherwise);
void dataset_set_text(Dataset *d, int variable, const char *name, const char *text); // NULL sets nothing
void dataset_set_flags(Dataset *d, int variable, const char *meanings);
void dataset_set_count(Dataset *d, const char *name, int64_t value);
int dataset_dimension(Dataset *d, const char *name, int64_t length); // defines it if it is new
// Appends the dimensions of an array, and returns the new rank.
int dataset_add_axes(Dataset *d, Shape shape, int *dimensions, int rank);
// `filled`: unwritten values read as NaN, or as NetCDF's fill value for whole numbers.
int dataset_define(Dataset *d, const char *name, nc_type type, const int *dimensions, int rank, bool filled);
