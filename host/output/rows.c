#include "output/rows.h"

int spread_most(Spread spread, int capacity) {
    double most = ceil((double)capacity * (double)spread.count / (double)spread.members) + 2;
    return (int)fmin(most, (double)MIN(capacity, spread.count));
}

int spread_list(Spread spread, Range members, int *places) {
    Range own = spread_within(spread, members);
    EACH (k, range_length(own)) places[k] = (int)(spread_member(spread, own.first + k) - members.first);
    return (int)range_length(own);
}

RowPacker row_packer_new(Device *device, const Layout *layout, int capacity) {
    int most = spread_most(layout->kept_rows, capacity);
    return (RowPacker){layout, mover_new(device, most, layout->stored_rows.count, true),
                       SHARED_LIST(device, layout->stored_rows), NEW(device->cx, int, most)};
}

Values rows_pack(const RowPacker *p, Sheet table, Range members) {
    Spread spread = p->layout->kept_rows;
    bool all = spread.count == spread.members;
    int count = all ? (int)range_length(members) : spread_list(spread, members, p->listed);
    return values_view(mover_fetch(&p->mover, (Selection){table, all ? NULL : p->listed, p->cells, 0}, count),
                       (size_t)count * (size_t)p->mover.width);
}

static Spread spread_of(const Layout *layout, const OutputVariable *v) {
    if (!(v->dimensions & (BY_MEMBER | BY_TRAJECTORY))) return (Spread){0, 1};
    return v->dimensions & BY_MEMBER ? layout->kept_rows : layout->trajectories;
}

RowFile row_file_open(Dataset *d, const Layout *layout, Range members) {
    RowFile f = {.d = d, .layout = layout, .members = members, .fields = NEW(d->cx, Field, layout->variables.count)};
    EACH (i, layout->variables.count)
        if (spread_of(layout, &layout->variables.at[i]).count)
            f.fields[i] = dataset_field(d, layout->variables.at[i].name);
    return f;
}

// The variable's values for the kept members `own`, in the file's order.
static const double *values_of(RowFile *f, const OutputVariable *v, size_t width, const Delivery *delivery, Range own) {
    const Layout *layout = f->layout;
    size_t count = (size_t)range_length(own);
    if (v->row >= 0 && v->dimensions & BY_MEMBER && width == 1) return delivery->rows.at + (size_t)v->place * count;
    double *values = values_resize(f->d->cx, &f->scratch, count * width);
    if (v->row < 0) {
        Spread spread = spread_of(layout, v);
        for (int64_t i = own.first; i < own.end; i++)
            values[i - own.first] = (double)(spread.count == spread.members ? i : spread_member(spread, i));
    } else if (v->dimensions & BY_MEMBER) {
        for (size_t i = 0; i < count * width; i++)
            values[i] = delivery->rows.at[((size_t)v->place + i % width) * count + i / width];
    } else {
        bool by_age = v->dimensions & BY_AGE;
        size_t run = by_age ? (size_t)layout->ages : 1,
               kinds = (size_t)(by_age ? layout->model->densities.count : layout->selected.size),
               elements = (size_t)shape_size(v->shape);
        const double *source = by_age ? delivery->densities.at : delivery->series.at;
        for (size_t i = 0; i < count * width; i++)
            values[i] = source[(i / elements / run * kinds + (size_t)v->row + i % elements) * run + i / elements % run];
    }
    return values;
}

uint64_t row_file_write(RowFile *f, const Delivery *delivery) {
    uint64_t checksum = 0;
    EACH (i, f->layout->variables.count) {
        const OutputVariable *v = &f->layout->variables.at[i];
        Spread spread = spread_of(f->layout, v);
        Range own = spread_within(spread, delivery->written);
        if (!range_length(own)) continue;
        int64_t first = own.first - spread_within(spread, f->members).first;
        const double *values = values_of(f, v, f->fields[i].row_size, delivery, own);
        field_write(f->d, &f->fields[i], first, range_length(own), values);
        checksum += field_checksum(&f->fields[i], first, range_length(own), values);
    }
    return checksum;
}

uint64_t row_file_checksum(const RowFile *f, Range members) {
    uint64_t checksum = 0;
    EACH (i, f->layout->variables.count) {
        Spread spread = spread_of(f->layout, &f->layout->variables.at[i]);
        Range own = spread_within(spread, members);
        if (range_length(own))
            checksum += field_read_checksum(f->d, &f->fields[i], own.first - spread_within(spread, f->members).first,
                                            range_length(own));
    }
    return checksum;
}
