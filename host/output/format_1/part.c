#include "output/format_1/part.h"
#include "output/collector.h"
#include "output/format_1/replay.h"

enum { LARGEST_PART = 1 << 24 };
static const char SOURCE[] = "lagswarm 0.1.0"; // the only version with this format, which did not record its back end

// Where each array starts among the values.
typedef struct {
    Range members;
    size_t series, densities, bands, end, pools;
    int points;
} PartShape;

static PartShape shape_of(const CheckpointHeader *header, const Layout *layout, const Outline *outline) {
    int64_t pool = outline_pool(outline);
    PartShape s = {.members = {header->first, header->first + header->count}};
    size_t kept = (size_t)range_length(spread_within(layout->trajectories, s.members)),
           cells = (size_t)layout_cells(layout);
    s.pools = (size_t)((s.members.end - 1) / pool - s.members.first / pool + 1);
    s.points = (int)MIN(MIN(pool, header->count), FORMAT_1_POINTS);
    s.series = (size_t)layout->format_1_rows * (size_t)header->count;
    s.densities = s.series + kept * cells;
    s.bands = s.densities + kept * (size_t)layout_density_values(layout);
    s.end = s.bands + s.pools * cells * (size_t)(FORMAT_1_MOMENTS + s.points);
    return s;
}

bool part_fits(const Checkpoint *part, const Layout *layout, const Outline *outline) {
    const CheckpointHeader *header = &part->header;
    Range own = shard_range(outline->shard, outline->members);
    return header->first >= own.first && header->count >= 1 && header->count <= LARGEST_PART &&
           header->first <= own.end - header->count && shape_of(header, layout, outline).end == part->values.count;
}

static Sheet table_of(Context *cx, const Checkpoint *part, const Layout *layout) {
    int count = (int)part->header.count;
    Sheet table = {NEW(cx, double, (size_t)layout->rows *(size_t)count), count, 1};
    memcpy(table.at, part->values.at, sizeof(double) * (size_t)layout->format_1_rows * (size_t)count);
    const double *status = sheet_column(table, layout->status_row + ROW_STATUS);
    EACH (k, layout->variables.count) {
        const OutputVariable *v = &layout->variables.at[k];
        EACH (i, v->role && v->row >= 0 ? count : 0)
            sheet_column(table, v->row)[i] = format_1_value(v->role, status[i]);
    }
    return table;
}

void part_replay(Context *cx, const Checkpoint *part, Writer *writer) {
    const Layout *layout = writer->rows.layout;
    const Outline *outline = writer->ledger->outline;
    PartShape s = shape_of(&part->header, layout, outline);
    Device *device = host_device(cx);
    Sheet table = table_of(cx, part, layout);
    RowPacker packer = row_packer_new(device, layout, table.capacity);
    writer_add(writer, &(Delivery){.written = s.members,
                                   .rows = rows_pack(&packer, table, s.members),
                                   .series = values_view(part->values.at + s.series, s.densities - s.series),
                                   .densities = values_view(part->values.at + s.densities, s.bands - s.densities)});
    ledger_note_source(writer->ledger, SOURCE);
    Collector *collector = collector_new(device, outline, layout_column_rows(cx, layout, outline), table.capacity);
    size_t cells = (size_t)layout_cells(layout);
    int64_t pool = outline_pool(outline);
    for (Range left = s.members, batch; left.first < left.end; left.first = batch.end) {
        batch = outline_cut(outline, left, table.capacity);
        size_t before = (size_t)(batch.first / pool - s.members.first / pool),
               pools = (size_t)MAX(range_length(batch) / pool, 1);
        const double *bands = part->values.at + s.bands + before * cells * (size_t)(FORMAT_1_MOMENTS + s.points);
        Sheet own = {table.at + (batch.first - s.members.first), table.capacity, 1};
        Delivery delivery = {.written = batch};
        collector_add(collector,
                      (Batch){.table = own,
                              .members = batch,
                              .bands = format_1_sketches(cx, outline, bands, pools * cells, s.points)},
                      &delivery);
        collector_take(collector, &delivery);
        ledger_add(writer->ledger, &delivery);
    }
}
