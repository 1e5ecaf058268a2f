// The variables that have a row for each kept member or trajectory: from a batch to a delivery, and on to the file.
#pragma once
#include "backend/mover.h"
#include "output/delivery.h"
#include "output/layout.h"

// The most of a spread that a batch can hold.
int spread_most(Spread spread, int capacity);
// Lists the places in a batch of those that it holds, and returns their number.
int spread_list(Spread spread, Range members, int *places);

typedef struct {
    const Layout *layout;
    Mover mover;
    const int *cells;
    int *listed;
} RowPacker;

RowPacker row_packer_new(Device *device, const Layout *layout, int capacity);
// As [stored row][kept member].
Values rows_pack(const RowPacker *packer, Sheet table, Range members);

typedef struct {
    Dataset *d;
    const Layout *layout;
    Range members; // of this file
    Field *fields; // by the layout's variables, for those that have rows
    Values scratch;
} RowFile;

RowFile row_file_open(Dataset *d, const Layout *layout, Range members);
// Both return the checksum of what the file holds for those members.
uint64_t row_file_write(RowFile *file, const Delivery *delivery);
uint64_t row_file_checksum(const RowFile *file, Range members);
