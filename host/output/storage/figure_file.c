#include "output/storage/figure_file.h"
#include <math.h>
#include <string.h>

enum { VARIABLE_BYTES = 1000 }; // HDF5's own, for each

static int define_coordinate(Dataset *d, const char *role, nc_type type, int dimension, const char *name,
                             const char *meaning) {
    int id = dataset_define(d, name, type, &dimension, 1, false);
    dataset_set_text(d, id, "long_name", meaning);
    dataset_set_text(d, id, "role", role);
    return id;
}

// Format 1 has these only beside bands or Sobol indices, and then under their plain names.
static bool is_laid_out(const Outline *o, const char *role) {
    bool indices = outline_is_saltelli(o);
    return same(role, "sweep") ? o->times || indices : same(role, "quantile") ? o->times > 0 : indices;
}

static int factor_axis(Dataset *d, const Outline *o) {
    Field names;
    if (dataset_find_role(d, "factor_name", &names)) return dataset_dimension(d, names.dimensions[0], 0);
    int dimension = dataset_dimension(d, dataset_free_name(d, "factor"), o->factors.count),
        id = define_coordinate(d, "factor_name", NC_STRING, dimension, dataset_free_name(d, "factor_name"),
                               "name of the drawn parameter");
    field_write_strings(d, id, o->factors.at);
    return dimension;
}

// With `values` NULL, they count from 0.
static int numeric_axis(Dataset *d, const char *role, nc_type type, int64_t length, const double *values,
                        const char *meaning, const char *flags) {
    Field field;
    if (!dataset_find_role(d, role, &field)) {
        const char *name = dataset_free_name(d, role);
        int id = define_coordinate(d, role, type, dataset_dimension(d, name, length), name, meaning);
        if (flags)
            dataset_set_flags(d, id, flags);
        else
            dataset_set_text(d, id, "units", "1");
        field = dataset_field_at(d, id);
    }
    const Resource *mark = d->cx->newest;
    double *counted = NEW(d->cx, double, values ? 0 : length);
    for (int64_t i = 0; !values && i < length; i++) counted[i] = (double)i;
    field_write(d, &field, 0, length, values ? values : counted);
    context_release(d->cx, mark);
    return dataset_dimension(d, field.name, length);
}

int figure_axis(Dataset *d, const Outline *o, const char *role) {
    if (is_laid_out(o, role)) return dataset_dimension(d, role, 0);
    if (same(role, "factor")) return factor_axis(d, o);
    if (same(role, "quantile"))
        return numeric_axis(d, role, NC_DOUBLE, o->quantiles.count, o->quantiles.at, "level of the quantile", NULL);
    return numeric_axis(d, role, NC_INT64, o->members / o->per_point, NULL, "number of the sweep point", NULL);
}

typedef struct {
    Strings roles;
    LIST(int) dimensions;
} Axes;

static int axis_of(const FigureFile *f, Axes *axes, const char *role, const Figure *figure) {
    EACH (i, axes->dimensions.count)
        if (same(axes->roles.at[i], role)) return axes->dimensions.at[i];
    PUSH(f->d->cx, axes->roles, role);
    PUSH(f->d->cx, axes->dimensions,
         figure && figure->flags
             ? numeric_axis(f->d, role, NC_BYTE, (int64_t)figure->size, NULL, "kind of member", figure->flags)
             : figure_axis(f->d, f->outline, role));
    return axes->dimensions.at[axes->dimensions.count - 1];
}

static Field added_field(const FigureFile *f, Axes *axes, const Figure *figure) {
    Dataset *d = f->d;
    Field field;
    int dimensions[MOST_DIMENSIONS], rank = 0;
    if (f->outline->by_sweep) dimensions[rank++] = axis_of(f, axes, "sweep", NULL);
    if (figure->axis) dimensions[rank++] = axis_of(f, axes, figure->axis, figure);
    rank = dataset_add_axes(d, figure->shape, dimensions, rank);
    if (dataset_find_role(d, figure->name, &field)) return field;
    int id = dataset_define(d, dataset_free_name(d, figure->name), figure->counts ? NC_INT64 : NC_DOUBLE, dimensions,
                            rank, f->outline->shard.count > 0);
    dataset_set_text(d, id, "long_name", figure->meaning);
    dataset_set_text(d, id, "units", figure->units);
    dataset_set_text(d, id, "role", figure->name);
    return dataset_field_at(d, id);
}

static void require_size(const FigureFile *f, Dataset *d, const Field *field, const Figure *figure) {
    size_t pools = (size_t)(f->outline->members / outline_pool(f->outline));
    if (field->shape[0] * field->row_size != pools * figure->size || (f->outline->by_sweep && field->shape[0] != pools))
        fail(d->cx, LAGSWARM_BAD_INPUT, "%s has another shape of '%s'", d->name, shown(d->cx, field->name));
}

FigureFile *figure_file_open(Dataset *d, const Outline *outline, const Figures *figures) {
    FigureFile *f = NEW(d->cx, FigureFile, 1);
    *f = (FigureFile){.d = d, .outline = outline, .figures = figures, .fields = NEW(d->cx, Field, figures->list.count)};
    Axes axes = {0};
    EACH (i, figures->list.count) {
        const Figure *figure = &figures->list.at[i];
        if (figure->kind == FIGURE_PRIVATE) continue;
        f->fields[i] = figure->kind == FIGURE_ADDED ? added_field(f, &axes, figure) : dataset_field(d, figure->name);
        require_size(f, d, &f->fields[i], figure);
    }
    return f;
}

// The pools' rows of a figure's variable.
static Range rows_of(const FigureFile *f, const Field *field, Range pools) {
    return f->outline->by_sweep ? pools : (Range){0, (int64_t)field->shape[0]};
}

uint64_t figure_file_write(FigureFile *f, Range pools, const double *values) {
    size_t count = (size_t)range_length(pools);
    uint64_t checksum = 0;
    EACH (i, f->figures->list.count) {
        const Figure *figure = &f->figures->list.at[i];
        if (figure->kind == FIGURE_PRIVATE) continue;
        double *own = values_resize(f->d->cx, &f->scratch, count * figure->size);
        for (size_t pool = 0; pool < count; pool++)
            memcpy(own + pool * figure->size, values + pool * f->figures->size + figure->offset,
                   sizeof(double) * figure->size);
        Range rows = rows_of(f, &f->fields[i], pools);
        field_write(f->d, &f->fields[i], rows.first, range_length(rows), own);
        checksum += field_checksum(&f->fields[i], rows.first, range_length(rows), own);
    }
    return checksum;
}

uint64_t figure_file_checksum(FigureFile *f, Range pools) {
    uint64_t checksum = 0;
    EACH (i, f->figures->list.count)
        if (f->figures->list.at[i].kind != FIGURE_PRIVATE)
            checksum += field_read_checksum(f->d, &f->fields[i], pools.first, range_length(pools));
    return checksum;
}

void figure_file_read(FigureFile *f, Dataset *from, Range pools, double *values) {
    size_t count = (size_t)range_length(pools);
    EACH (i, f->figures->list.count) {
        const Figure *figure = &f->figures->list.at[i];
        if (figure->kind == FIGURE_PRIVATE || (figure->kind == FIGURE_ADDED && from->format == 1)) continue;
        Field field = dataset_field(from, f->fields[i].name);
        require_size(f, from, &field, figure);
        double *own = values_resize(f->d->cx, &f->scratch, count * figure->size);
        field_read(from, &field, pools.first, range_length(pools), own);
        for (size_t k = 0; k < count * figure->size; k++)
            if (!isnan(own[k]))
                values[k / figure->size * f->figures->size + figure->offset + k % figure->size] = own[k];
    }
}

double figure_file_bytes(const Outline *outline, const Figures *figures) {
    int64_t pools = outline->members / outline_pool(outline);
    double bytes = 0;
    EACH (i, figures->list.count)
        if (figures->list.at[i].kind == FIGURE_ADDED)
            bytes += VARIABLE_BYTES + 8.0 * (double)figures->list.at[i].size * (double)pools;
    return bytes;
}
